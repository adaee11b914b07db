"""The paper on plain arrays: polynomials, moments, Hermite shifts and the eigenproblems."""
