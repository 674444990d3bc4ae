"""Scripts that compute. Each writes CSV or JSON, and draws nothing."""
