"""Analysis of one system: Kreiss constant, transient growth, norms and pseudospectra."""
