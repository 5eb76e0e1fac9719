"""Studies made of Python's own values, and results shown in a notebook."""
