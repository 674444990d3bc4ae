"""The sheets that ``kreiss analyze`` and ``kreiss design`` draw: several plots side by side."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib.analysis.summary import Analysis
from kreisslib.plots.disturbance import plot_disturbance
from kreisslib.plots.drawing import new_figure
from kreisslib.plots.feedback import plot_loop_growth, plot_poles
from kreisslib.plots.growth import draw_growth
from kreisslib.plots.pseudospectra import draw_pseudospectra
from kreisslib.plots.ratio import draw_kreiss_curve
from kreisslib.plots.style import figure_style, plain_text, save_figure

# Inches for one plot, with its legend below it.
_PANEL = 3.7, 4.3


@contextmanager
def _panels(axes: Any, count: int, figure: Figure | None = None) -> Iterator[list[Axes]]:
    """Yield the caller's ``axes``, or else new ones on ``figure`` or a new pyplot figure."""
    if axes is not None:
        panels = list(np.ravel(axes))
        if len(panels) != count or not all(isinstance(ax, Axes) for ax in panels):
            raise ValueError(f"axes must be {count} Matplotlib axes")
        yield panels
        return
    figure = figure or new_figure()
    rows = 2 if count > 3 else 1
    figure.set_size_inches(count // rows * _PANEL[0], rows * _PANEL[1])
    figure.set_layout_engine("constrained", wspace=0.08)
    yield (panels := list(figure.subplots(rows, count // rows).flat))
    # Below the plots, the legends cover nothing.
    for ax in panels:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.16), frameon=False)


@contextmanager
def saved_sheet(path: str, count: int, title: str) -> Iterator[list[Axes]]:
    """Yield ``count`` axes of a figure that is saved when the block ends. No display is used."""
    with figure_style(), warnings.catch_warnings():
        # A file's name may be in a script that the fonts lack; it then shows as boxes.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure()
        figure.suptitle(plain_text(title), wrap=True)
        with _panels(None, count, figure) as axes:
            yield axes
        save_figure(figure, path)


def draw_analysis(analysis: Analysis, panels: Sequence[Axes]) -> None:
    """Draw the plots of ``plot_analysis``."""
    draw_pseudospectra(analysis, panels[0])
    draw_kreiss_curve(analysis, panels[1])
    draw_growth(analysis, panels[2])
    if len(panels) > 3 and analysis.disturbance:
        plot_disturbance(analysis.disturbance, ax=panels[3])


def plot_analysis(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    discrete: bool = False,
    weight: Any = None,
    shift: float = 0.0,
    marginal: bool = False,
    horizon: float | None = None,
    kreiss: KreissResult | None = None,
    growth: GrowthResult | None = None,
    axes: Sequence[Axes] | None = None,
) -> list[Axes]:
    """Draw the pseudospectra, the Kreiss ratio and the growth, on three ``axes`` or a new figure.

    A fourth of the ``axes`` gets the optimal disturbance, if there is one. The other arguments are
    those of ``plot_growth``.

    Returns:
        The axes.
    """
    system = {"E": E, "discrete": discrete, "weight": weight, "shift": shift, "marginal": marginal}
    analysis = Analysis(A, B, C, **system, horizon=horizon, kreiss=kreiss, growth=growth)
    with _panels(axes, 4 if np.size(np.array(axes)) == 4 else 3) as panels:
        draw_analysis(analysis, panels)
    return panels


def plot_design(
    plant: Any, design: Any, *, weight: Any = None, axes: Sequence[Axes] | None = None
) -> list[Axes]:
    """Draw growth and poles without and with feedback, on two ``axes`` or a new figure.

    The other arguments are those of ``plot_loop_growth``.

    Returns:
        The two axes.
    """
    with _panels(axes, 2) as panels:
        plot_loop_growth(plant, design, weight=weight, ax=panels[0])
        plot_poles(plant, design, ax=panels[1])
    return panels
