"""The designs that are compared, in the order and under the names that tables and figures use."""

PAPER_OBJECTIVES = ("kreiss", "numerical_abscissa", "h2_matching", "worst_energy")
OBJECTIVES = (*PAPER_OBJECTIVES, "peak_growth")

LABELS = {
    "open_loop": "Open loop",
    "kreiss": "Kreiss constant",
    "numerical_abscissa": "Numerical abscissa",
    "h2_matching": "H2 matching",
    "worst_energy": "Worst-case energy",
    "peak_growth": "Peak growth",
    "youla": "Youla (convex)",
}

# The column of a comparison table that each design minimises.
MINIMISED = {
    "kreiss": "kreiss",
    "numerical_abscissa": "numerical_abscissa",
    "h2_matching": "h2_mismatch",
    "worst_energy": "worst_energy",
    "peak_growth": "transient_growth",
    "youla": "transient_growth",
}

# A start counts as having reached the best value if its excess is at most this.
NEAR_BEST = 0.01


def excess(value: float, best: float) -> float:
    """Return how far ``value`` lies above ``best``, relative to it."""
    return (value - best) / (abs(best) or 1.0)
