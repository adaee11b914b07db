"""From the checks' findings to their cause, its remedy, and the verdict."""
