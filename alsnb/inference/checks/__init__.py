"""The assumptions of a fit, one to a file. Each `examine` turns the evidence into a finding."""
