"""The Kreiss constant: Theorems 1 and 2, and the convexity bracket that makes them global."""
