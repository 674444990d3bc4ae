"""The marks, labels and scales that all plots share."""

import decimal
import math
from importlib import import_module
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib.analysis.summary import Analysis
from kreisslib.plots.style import COLORS

CURVE, MARK, BOUND, GUIDE = COLORS["blue"], COLORS["vermilion"], COLORS["green"], "0.4"
KREISS, PEAK = r"\mathcal{K}", r"\mathcal{M}_0"
# Values that span less than this factor read better on a linear scale.
_LOGARITHMIC_FROM = 20


def new_figure() -> Figure:
    """Return a new pyplot figure. Only this loads pyplot, which may look for a display."""
    return import_module("matplotlib.pyplot").figure(layout="constrained")


def axes_or_new(ax: Axes | None) -> Axes:
    """Return ``ax``, or the axes of a new pyplot figure."""
    if not isinstance(ax, Axes | None):
        raise ValueError(f"ax must be Matplotlib axes, got {type(ax).__name__}")
    return ax or new_figure().subplots()


def star(ax: Axes, x: float, y: float, label: str, color: Any = MARK, **style: Any) -> None:
    """Mark where a supremum is attained."""
    ax.plot(x, y, "*", color=color, ms=10, mec="white", mew=0.4, label=label, **style)


def level(ax: Axes, height: float, label: str, color: str = MARK, dashes: str = "--") -> None:
    """Draw a bound, or a supremum that is not attained in the picture."""
    ax.axhline(height, color=color, linewidth=0.9, linestyle=dashes, label=label)


def math_number(value: float, digits: int = 5, rounding: str = decimal.ROUND_HALF_EVEN) -> str:
    """Return a number as mathematical text. A bound is rounded outwards, so that it still holds."""
    if math.isinf(value):
        return r"\infty"
    value = float(decimal.Context(digits, rounding).create_decimal(float(value)))
    if 10**digits > abs(value) >= 1e-3 or value == 0:
        return f"{value:.{digits}g}"
    mantissa, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    return rf"{float(mantissa):g} \times 10^{{{int(exponent)}}}"


def statement(symbol: str, result: GrowthResult | KreissResult) -> str:
    """Return what is known of a supremum: its value if certified, or else a lower bound."""
    if result.certified:
        return f"${symbol} = {math_number(result.value)}$"
    return rf"${symbol} \geq {math_number(result.value, rounding=decimal.ROUND_FLOOR)}$"


def resolvent_of(analysis: Analysis) -> str:
    """Return the norm of a system's resolvent, as mathematical text."""
    inverse = (
        f"({'z' if analysis.discrete else 's'}{'E' if analysis.is_pencil else 'I'} - A)^{{-1}}"
    )
    if analysis.has_ports:
        return rf"\|C\,{inverse}B\|"
    return rf"\|{inverse}{'E' * analysis.is_pencil}\|"


def response_of(analysis: Analysis) -> str:
    """Return the norm of a system's response in time, as mathematical text."""
    if analysis.is_pencil:
        time = "k" if analysis.discrete else "t"
        output, start = ("y", "u") if analysis.has_ports else ("x", "x(0)")
        return rf"\max\;\|{output}({time})\| \,/\, \|{start}\|"
    operator = "A^k" if analysis.discrete else "e^{At}"
    return rf"\|C\,{operator}B\|" if analysis.has_ports else rf"\|{operator}\|"


def fit_scale(ax: Axes, low: float, high: float) -> None:
    """Show the positive values from ``low`` to ``high``, logarithmically if they span enough."""
    if not 0 < high < math.inf:
        return
    if high > _LOGARITHMIC_FROM * low > 0:
        # Matplotlib's ticks overflow well before doubles do.
        low, high = np.clip([low, high], 1e-150, 1e150)
        room = (high / low) ** 0.06
        ax.set(yscale="log", ylim=(low / room, high * room))
    else:
        ax.set(yscale="linear", ylim=(0, 1.08 * high))


def few_ticks(axis: Axis, *, whole: bool = False) -> None:
    """Keep long tick labels on a linear axis from running into each other."""
    axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=whole))
    formatter = ticker.ScalarFormatter(useMathText=True)
    formatter.set_powerlimits((-3, 5))
    axis.set_major_formatter(formatter)
