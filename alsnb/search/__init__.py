"""All the shapes in a picture or a scan."""
