"""Distances to the zero set of any polynomial, and the curves and meshes that draw it."""
