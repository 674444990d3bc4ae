"""Certificates that can be checked without the solver that found them."""
