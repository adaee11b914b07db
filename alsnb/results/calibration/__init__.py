"""The result of `calibrate`, its code for a device and its file."""

import lazy_loader

# The reference gives the class under this name. Loading it late keeps the imports one way.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"result": ["FittedCalibration"]})[0]
