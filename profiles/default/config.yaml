# Snakemake reads this profile unless another --workflow-profile is named.
scheduler: greedy  # follows priorities exactly, and solves no integer program between jobs
rerun-incomplete: true
keep-going: true
show-failed-logs: true
