"""What the Snakefile needs to describe its jobs. Nothing here computes a result."""
