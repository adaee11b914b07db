"""What can be fitted: `Family`, and each named model."""
