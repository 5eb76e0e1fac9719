"""Case file → tables → network → shift factors."""
