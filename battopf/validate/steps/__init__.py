"""The second opinion on re-dispatch: each step's limits and cost, and whether it is guarded."""
