"""`Fit`, its report and its storage."""
