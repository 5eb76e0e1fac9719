"""The robust solve. Start with `solve.py`, which leads through the other parts in this order:

problem       the study as frozen arrays
strategy      which methods run on it, and why
plan          what they give back, as plain data
formulation   what is solved: the master LP, one block for each thing in the grid
methods       how it is solved: the paper's cutting planes, and the algorithms around them
results       plans as tables, and what is said of a study that has none
"""
