"""The covariance of one fit, and the errors and intervals that follow from it."""
