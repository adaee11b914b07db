"""The same standard errors, for many small fits at once."""
