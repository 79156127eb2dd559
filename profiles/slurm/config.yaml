# snakemake --workflow-profile slurm
# Name your partition and account with --default-resources slurm_partition=... slurm_account=...
executor: slurm
jobs: 100
latency-wait: 60  # a shared file system shows new files late
retries: 1  # for a node that fails; a solve that fails is a result and is not repeated
scheduler: greedy
rerun-incomplete: true
keep-going: true
show-failed-logs: true
