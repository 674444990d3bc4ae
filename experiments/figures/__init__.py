"""Scripts that draw. Each reads CSV, and computes nothing."""
