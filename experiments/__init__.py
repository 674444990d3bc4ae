"""The scripts that the Snakefile runs, their configuration, and the paper's printed data."""
