"""The robust solve: a master, one separator for each family of constraints, and the loop between them."""
