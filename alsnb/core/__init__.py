"""The paper: moments, Hermite shifts, quasi-Hankel matrices and the eigenproblems."""
