"""Fit implicit curves and surfaces to noisy points, by adjusted least squares.

The names in ``__init__.pyi`` are the public interface, and each loads on first use. Everything
else is private, and may change.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
