"""The second opinion on a plan: its own flows, battery step and worst cases, from the result files alone.

Nothing here is shared with the solver, so that one mistake cannot pass both.
"""
