"""The result of `find_shapes`, its tables and its files."""

import lazy_loader

# The reference gives the class under this name. Loading it late keeps the imports one way.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"result": ["Found"]})[0]
