"""Scripts for the project's upkeep; the Makefile runs them."""
