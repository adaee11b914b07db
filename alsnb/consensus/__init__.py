"""Which points belong to one shape among outliers, from random minimal samples."""
