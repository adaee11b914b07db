"""``fit`` and ``Fit``, with each further estimator in a file of its own."""
