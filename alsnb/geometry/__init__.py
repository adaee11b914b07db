"""Shapes, distances, curves to draw and surfaces to mesh."""
