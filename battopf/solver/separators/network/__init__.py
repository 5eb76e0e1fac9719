"""Limits on flows, in the intact grid and after outages."""
