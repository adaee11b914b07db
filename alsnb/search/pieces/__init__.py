"""Step 1: small pieces that each lie on one smooth part, and their moments."""
