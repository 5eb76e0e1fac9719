# snakemake --profile profiles/generic TARGET      needs the `generic` extra
#
# For any scheduler whose submit command takes a script and prints the job's id. The line below suits PBS Pro.
#   Grid Engine: qsub -terse -V -cwd -pe smp {threads} -l mem_free={resources.mem_mb}M -l h_rt=0:{resources.runtime}:0
#   LSF:         bsub -n {threads} -M {resources.mem_mb}MB -W {resources.runtime}
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime={resources.runtime}:00
cluster-generic-cancel-cmd: qdel
# Without a status command, a job that the scheduler kills is waited for and not retried. Give one that
# takes a job's id and prints running, success or failed:
# cluster-generic-status-cmd: ./job-status
jobs: 100
retries: 2
latency-wait: 60
