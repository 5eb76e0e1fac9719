"""A folder of results: which files it holds, and what they say of the run."""
