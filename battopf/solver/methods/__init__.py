"""How it is solved: one module or folder for each algorithm. `strategy.Method` lists how they nest.

`best_plan` is the way in, and `cutting_planes` is the paper's loop at the bottom. A method changes a master
only through `Changes`, which restores it.
"""
