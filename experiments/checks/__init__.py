"""Scripts that judge the results: against the paper, and against the stored baseline."""
