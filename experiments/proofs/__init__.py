"""Proofs of the Kreiss constants of Tables 1 and 2 and of our Kreiss design."""
