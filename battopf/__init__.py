"""Robust multi-period DC optimal power flow with wind and nonconvex batteries."""

__version__ = "0.1.0"
