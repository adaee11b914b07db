"""Reference features for errors of form: the minimum zone, the inscribed and the circumscribed."""
