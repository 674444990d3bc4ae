# Submits each job to SLURM: snakemake --workflow-profile slurm. See docs/cluster.md.
executor: slurm
jobs: 50
# For the light rules. The heavy ones state their own memory (MB) and run time (minutes).
default-resources:
  mem_mb: 1000
  runtime: 10
# A shared file system can show a node's output late.
latency-wait: 60
# Redo a job that SLURM ended, and let the others finish if one fails.
rerun-incomplete: true
keep-going: true
