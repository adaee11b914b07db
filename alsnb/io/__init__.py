"""Points in, from arrays, tables and files. Nothing here knows about fits."""
