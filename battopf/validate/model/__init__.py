"""Validation's own model of the network, the storage, the set, a plan and its cost."""
