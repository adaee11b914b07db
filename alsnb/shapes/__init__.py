"""One file for each shape: its parameters, its measures, its family and how it is drawn."""
