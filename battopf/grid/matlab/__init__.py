"""The part of MATLAB in which case files are written, interpreted without running any of it."""
