"""The master problem's columns, and its solutions in the plan's terms."""
