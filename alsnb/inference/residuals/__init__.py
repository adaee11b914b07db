"""What a fit's residuals show: their size, their patterns, and what neighbours share."""
