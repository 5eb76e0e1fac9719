"""The local search for output caps: linear steps that propose them, and exact solves that judge them."""
