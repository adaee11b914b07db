"""Whether a candidate is more than chance."""
