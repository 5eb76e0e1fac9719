"""The network: balance, and limits on flows in the intact grid and after each N-1 contingency."""
