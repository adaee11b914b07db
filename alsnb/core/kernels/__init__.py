"""The same sums and eigenproblems for large inputs: in blocks, in threads, and compiled."""
