"""The assumptions of a fit, one to a file. Each `examine` turns a solution into a finding."""
