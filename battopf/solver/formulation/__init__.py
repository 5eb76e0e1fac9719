"""What is solved: the master LP, with one block for each thing in the grid. `model.Model` lists them.

A block owns its columns, rows, cuts and cost. A robust limit holds for every error in W, which is infinitely
many rows, so the block starts with few of them and adds those that a candidate violates.
"""
