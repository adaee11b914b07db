"""The results of many fits, as a Dataset and as a flat table."""
