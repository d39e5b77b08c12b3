# The cluster profile: snakemake --profile slurm. See docs/cluster.md.
executor: slurm
jobs: 200               # queued or running at once
retries: 3              # each with twice the time, and more memory
keep-going: true
latency-wait: 60        # a shared file system may be slow to show a file
local-cores: 2          # for tables and figures, which are made on the login node
slurm-status-command: squeue

# Leave these out if a site profile of yours has them: one profile's would hide the other's.
default-resources:
  # slurm_account: my_project
  # slurm_partition: compute
