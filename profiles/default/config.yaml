# Snakemake applies this to every run, ahead of any --profile, so it holds nothing that a cluster would set.

# One broken study does not stop the others.
keep-going: true
# A run that was killed goes on where it stopped.
rerun-incomplete: true
# Judge the tables that stages pass on by their content, so that a new time stamp re-runs nothing.
max-checksum-file-size: 200MB
# The graph is small, and the default scheduler would start an integer solver to order it.
scheduler: greedy
# A job's reason lists dozens of files. `--quiet host` shows it.
quiet: [host, reason]
