"""Small services for the axes that the plots draw on."""

import decimal
import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib.plots.style import COLORS

CURVE, MARK, BOUND, GUIDE = COLORS["blue"], COLORS["vermilion"], COLORS["green"], "0.4"
STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 10,
    "markeredgecolor": "white",
    "markeredgewidth": 0.4,
}
KREISS, PEAK = r"\mathcal{K}", r"\mathcal{M}_0"
# Values that span less than this factor read better on a linear scale.
_LOGARITHMIC_FROM = 20


def axes_or_new(ax: Axes | None) -> Axes:
    """Return ``ax``, or the axes of a new pyplot figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be Matplotlib axes, got {type(ax).__name__}")
    return ax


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
