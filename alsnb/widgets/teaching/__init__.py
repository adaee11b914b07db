"""The panels that the lessons on theory use."""
