"""Step 2: unions of pieces, fitted from the sums of their moments."""
