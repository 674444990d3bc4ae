"""The optional target `soundness`: random systems, judged in extended precision."""
