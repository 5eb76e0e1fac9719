"""Re-dispatch: each period's cheapest set-points from which the certified plan still holds.

outturn    what the farms could give and the load took, and what is expected next
guard      the outputs and charges from which the plan's rule keeps every limit
window     the next few hours as a problem with no errors
step       the program that a step solves
aims       what a window should leave for the periods beyond it
operation  the steps of one horizon, one after the other
carry      the state that one day leaves for the next
tables     plans in, and set-points out
sides      the way in: for a certified plan, and for the rivals that a backtest compares it with
"""
