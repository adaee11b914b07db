"""ALS, OLS, efficient and geometric: a family and a cloud in, an estimate out."""
