"""Tables that are already in memory, from whichever library."""
