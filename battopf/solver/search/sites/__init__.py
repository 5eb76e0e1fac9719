"""Many candidate sites: most stay out of the master, until its duals show that one would pay."""
