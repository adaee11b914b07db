"""The result of `find_shapes`, its tables and its files."""
