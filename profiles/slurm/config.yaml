# snakemake --profile profiles/slurm TARGET        needs the `slurm` extra
#
# Each rule asks for the memory and time that its case needs, and for twice as much at each retry.
executor: slurm
jobs: 100
retries: 2
# Seconds to wait for a job's files to appear on a shared file system.
latency-wait: 60
# Most jobs take seconds, so look sooner than the plugin's 40.
slurm-init-seconds-before-status-checks: 5

# Where your cluster needs them:
# default-resources:
#   slurm_account: my-account
#   slurm_partition: my-partition
