"""Which points and which model: consensus among outliers, and the choice of a model."""
