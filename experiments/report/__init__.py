"""Scripts that present the results: tables, provenance and the report's front page."""
