"""What presents and judges the results of all topics: tables, scorecard, baseline, provenance."""
