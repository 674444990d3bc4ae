"""Finding the proofs that ``certificates.verify`` checks. Nothing here needs to be trusted."""
