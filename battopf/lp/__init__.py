"""A growing linear program, its solvers and the checks on them, with no knowledge of power systems."""
