"""The points of one fit with their moments: in memory, in chunks, in Dask, or as many sets."""
