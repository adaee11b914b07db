"""Benchmarks of speed, accuracy and the panel. Run one with ``python -m benchmarks.NAME``."""
