"""Users' files → sites' output, loads and generators' data on a time line."""
