"""Plots that take and return Matplotlib axes, and the style that they share."""

from kreisslib.plots.disturbance import plot_disturbance
from kreisslib.plots.feedback import plot_loop_growth, plot_poles
from kreisslib.plots.growth import plot_growth
from kreisslib.plots.pseudospectra import plot_pseudospectra
from kreisslib.plots.ratio import plot_kreiss_curve
from kreisslib.plots.sheets import plot_analysis, plot_design
from kreisslib.plots.style import figure_style, save_figure

__all__ = [
    "figure_style",
    "plot_analysis",
    "plot_design",
    "plot_disturbance",
    "plot_growth",
    "plot_kreiss_curve",
    "plot_loop_growth",
    "plot_poles",
    "plot_pseudospectra",
    "save_figure",
]
