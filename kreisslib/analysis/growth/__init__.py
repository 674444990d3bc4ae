"""The transient growth: a search of time, with bounds between samples and after the last."""
