"""Small services for the axes that the plots draw on."""

import math
from typing import Any

from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from kreisslib.plots.style import COLORS

CURVE, MARK, BOUND, GUIDE = COLORS["blue"], COLORS["vermilion"], COLORS["green"], "0.4"
STAR: dict[str, Any] = {
    "marker": "*",
    "markersize": 10,
    "markeredgecolor": "white",
    "markeredgewidth": 0.4,
}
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


def math_number(value: float, digits: int = 5) -> str:
    """Return a number as mathematical text, with a power of ten where it needs one."""
    if math.isinf(value):
        return r"\infty"
    if 10**digits > abs(value) >= 1e-3 or value == 0:
        return f"{value:.{digits}g}"
    mantissa, _, exponent = f"{value:.{min(digits, 4) - 1}e}".partition("e")
    return rf"{float(mantissa):g} \times 10^{{{int(exponent)}}}"


def fit_scale(ax: Axes, low: float, high: float) -> None:
    """Show the positive values from ``low`` to ``high``, logarithmically if they span enough."""
    if not 0 < high < math.inf:
        return
    if high > _LOGARITHMIC_FROM * low > 0:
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
