"""One look for every figure: sized for a journal column, and safe for colour-blind readers."""

import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from kreisslib._core.atomic import atomic_write

# The palette of Okabe and Ito, without its yellow, which is faint on white.
COLORS = {
    "blue": "#0072B2",
    "vermilion": "#D55E00",
    "green": "#009E73",
    "purple": "#CC79A7",
    "orange": "#E69F00",
    "sky": "#56B4E9",
    "black": "#000000",
}
# Widths in inches of one and two columns of a journal page.
COLUMN_WIDTH = 3.5
PAGE_WIDTH = 7.2

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=list(COLORS.values())),
    "axes.formatter.use_mathtext": True,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.labelsize": 9,
    "axes.linewidth": 0.6,
    "axes.titlesize": 9,
    "figure.constrained_layout.use": True,
    "figure.figsize": (COLUMN_WIDTH, 2.6),
    "figure.titlesize": 10,
    # STIX ships with Matplotlib, so figures look the same on every machine.
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 9,
    "mathtext.fontset": "stix",
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "image.cmap": "viridis",
    "legend.edgecolor": "0.85",
    "legend.fancybox": False,
    "legend.fontsize": 8,
    "legend.framealpha": 0.92,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "savefig.dpi": 200,
    "svg.hashsalt": "kreisslib",
    "text.usetex": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
}

# Without a date in it, the same figure gives the same file.
_UNDATED: dict[str, dict[str, Any]] = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def figure_style() -> AbstractContextManager[None]:
    """Return a context in which new figures take the project's style."""
    return mpl.rc_context(STYLE)


def plain_text(text: str) -> str:
    """Return ``text`` so that Matplotlib shows it literally, not as mathematics."""
    return text.replace("$", r"\$")


def save_figure(figure: Figure, *paths: str | os.PathLike[str]) -> None:
    """Write ``figure`` to each path, in the format of its suffix, replacing it atomically."""
    for path in paths:
        with figure_style(), atomic_write(path) as temporary:
            figure.savefig(temporary, metadata=_UNDATED.get(Path(path).suffix.lower()))
