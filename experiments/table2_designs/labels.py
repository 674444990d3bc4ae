"""The designs that are compared, in the order and under the names that tables and figures use."""

from collections.abc import Iterable
from typing import Any

# For each design: its name, the column that it minimises, and its colour, dashes and marker. These
# all differ, so that the figures survive printing in grey.
_DESIGNS: dict[str, tuple[str, str, str, Any, str]] = {
    "open_loop": ("Open loop", "", "black", (1, 1.2), "x"),
    "kreiss": ("Kreiss constant", "kreiss", "blue", (), "o"),
    "numerical_abscissa": ("Numerical abscissa", "numerical_abscissa", "orange", (5, 1.5), "s"),
    "h2_matching": ("H2 matching", "h2_mismatch", "green", (5, 1.2, 1, 1.2), "^"),
    "worst_energy": ("Worst-case energy", "worst_energy", "purple", (2.5, 1.2), "D"),
    "peak_growth": ("Peak growth", "transient_growth", "vermilion", (), "v"),
    "kreiss_polished": ("Kreiss, polished", "kreiss", "black", (), "*"),
    "youla": ("Youla (convex)", "transient_growth", "sky", (7, 1.2, 1, 1.2, 1, 1.2), "P"),
}
LABELS, MINIMISED, COLOR, DASHES, MARKER = (
    dict(zip(_DESIGNS, column, strict=True)) for column in zip(*_DESIGNS.values(), strict=True)
)
PAPER_OBJECTIVES = ("kreiss", "numerical_abscissa", "h2_matching", "worst_energy")
OBJECTIVES = (*PAPER_OBJECTIVES, "peak_growth")
# The row that polishes the best start of the Kreiss design, and has no starts of its own.
POLISHED = "kreiss_polished"
DESIGNS = (*OBJECTIVES, POLISHED, "youla")
# A start counts as having reached the best value if its excess is at most this.
NEAR_BEST = 0.01


def excess(value: float, best: float) -> float:
    """Return how far ``value`` lies above ``best``, relative to it."""
    return (value - best) / (abs(best) or 1.0)


def label(design: str) -> str:
    """Return the name of a design, as a figure shows it."""
    return LABELS[design].replace("H2", "$H_2$")


def designs_in(names: Iterable[str]) -> list[str]:
    """Return the designs among ``names``, in the usual order."""
    return sorted(set(names), key=list(LABELS).index)
