# Settings of the workflow. What a study computes is in its own file, under studies/.

# The reports that are built when no target is named.
studies: [polish_T12]

# The most threads that one validation uses. Results do not depend on it.
validate_threads: 4

# A backtest deals its held-out days out among this many jobs.
backtest_batches: 8
# Plan at most this many days, spread evenly over those held out; null plans them all.
backtest_days: null

# Sizing for a year plans this many days, on this many threads. Its backtest follows the two keys above.
sizing_days: 12
sizing_threads: 4
