"""Step 4: points go to shapes once all candidates are known."""
