"""The public functions: short recipes over the other rooms."""
