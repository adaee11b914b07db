"""From points and options to a `Solution`: the clouds, the estimators and their pipeline."""
