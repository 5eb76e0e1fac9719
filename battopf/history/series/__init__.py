"""Files of loads and generators' data → values for each period of a study."""
