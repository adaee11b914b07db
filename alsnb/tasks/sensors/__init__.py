"""`calibrate`, with its advice, and how a sensor's log is told from other points."""
