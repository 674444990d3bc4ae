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


def near_best(best: float) -> float:
    """Return the value up to which a start counts as having reached ``best``: 1 % above it."""
    return best + 0.01 * abs(best)
