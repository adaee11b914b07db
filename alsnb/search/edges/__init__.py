"""From pixels to edge points, at every scale."""
