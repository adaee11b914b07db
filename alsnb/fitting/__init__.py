"""Every fit's pipeline: choose the model, leave out the outliers, and estimate."""
