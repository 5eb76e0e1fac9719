"""Outages as a study or its file names them, matched to the rows of the case."""
