"""Plans as tables, and what is said of a study that has no plan."""
