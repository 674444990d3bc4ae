"""Solvers for large sparse matrices. They form no dense copy, and their values are uncertified."""
