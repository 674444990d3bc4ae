# Snakemake applies this unless --workflow-profile names another. With it, the command of a killed
# run resumes it. experiments/dag/recovery.py keeps two live runs out of one directory.
rerun-incomplete: true
nolock: true
