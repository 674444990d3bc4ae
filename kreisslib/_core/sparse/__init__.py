"""Large systems, sparse or matrix-free. No dense copy is formed, and values are uncertified."""
