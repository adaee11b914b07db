"""Tables and logs in text: lines into cells, cells into points."""
