# All that a job's command needs besides battopf's own Python, for --software-deployment-method conda.
# The Python packages are not here: jobs must use the very installation that was fingerprinted.
channels: [conda-forge, nodefaults]
dependencies: [coreutils]
