"""The study as the arrays that the solver works on."""
