"""Batteries: their energy range and their charge-dependent power limits, with a schedule and without.

block        the columns, the convex limits, and which of the others a model uses
taper        with no schedule: the either-or of a power limit that the charge may or may not reach
trajectory   with one: a path of the charge, as columns
envelope     the highest and lowest paths, which bound all others
drift        bounds on the distance from the planned path, for a time-coupled set
schedule     the binaries that make those paths exact
"""
