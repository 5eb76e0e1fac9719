"""Reading users' files and writing ours, with no knowledge of power systems."""
