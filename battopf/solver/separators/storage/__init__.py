"""The separators for batteries: their range and speed, with a schedule and without."""
