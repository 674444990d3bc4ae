"""A place for single scripts of your own; see docs/extending.md."""
