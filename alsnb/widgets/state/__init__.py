"""What the fitting panel holds and asks of the library. None of it knows a widget."""
