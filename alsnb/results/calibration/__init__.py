"""The result of `calibrate`, its code for a device and its file."""
