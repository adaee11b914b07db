"""The table of file formats, and a reader for each that is not a text table."""
