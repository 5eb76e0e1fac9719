# Snakemake applies this to every run, ahead of any --profile, so it holds nothing that a cluster would set.

# One broken study does not stop the others.
keep-going: true
# battopf's own locks keep runs apart, and need no --unlock after a run was killed.
nolock: true
# Its stamps say which results are whole and current, also where Snakemake did not see the job end.
ignore-incomplete: true
rerun-triggers: mtime
# For --report and the like, which look for unfinished jobs regardless.
rerun-incomplete: true
# Judge the tables that stages pass on by their content, so that a new time stamp re-runs nothing.
max-checksum-file-size: 200MB
# The graph is small, and the default scheduler would start an integer solver to order it.
scheduler: greedy
# A job's reason lists dozens of files. `--quiet host` shows it.
quiet: [host, reason]
