"""`fit_many`, with its batches and its work on Dask."""
