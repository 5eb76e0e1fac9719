"""The sections of a study's report. Each takes the results, and gives a section or None."""
