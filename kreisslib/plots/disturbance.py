"""The optimal disturbance and its response, entry by entry."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib.plots import drawing
from kreisslib.plots.drawing import CURVE, GUIDE, MARK, math_number

# Up to this many entries stand apart as bars; more read better as a curve.
_BARS = 24


def plot_disturbance(result: GrowthResult | KreissResult, *, ax: Axes | None = None) -> Axes:
    """Draw the ``input`` that attains a result and the ``output`` that it becomes.

    Both are unit vectors in the caller's coordinates and weight, shown against the number of the
    entry, from 1. Of complex vectors the moduli are drawn.

    Args:
        result: What ``transient_growth`` or ``kreiss_constant`` returned.
        ax: Where to draw; by default a new pyplot figure.

    Returns:
        The axes.

    Raises:
        ValueError: If the result has no disturbance, since it is infinite or only a limit.
    """
    if not isinstance(result, GrowthResult | KreissResult):
        raise ValueError(
            f"result must be a GrowthResult or KreissResult, got {type(result).__name__}"
        )
    if result.input is None or result.output is None:
        raise ValueError("result has no disturbance, since its value is infinite or only a limit")
    vectors, ax = [result.input, result.output], drawing.axes_or_new(ax)
    # A common phase means nothing, and a real pair may come with one.
    phase = np.exp(-1j * np.angle(result.input[abs(result.input).argmax()]))
    is_real = all(np.allclose((phase * v).imag, 0, atol=1e-6 * abs(v).max()) for v in vectors)
    vectors = [(phase * v).real if is_real else abs(v) for v in vectors]
    is_peak, size = isinstance(result, GrowthResult), max(map(len, vectors))
    where = "at the peak" if is_peak else "at the maximiser"
    labels = "optimal input", f"its response {where}, divided by ${math_number(result.value)}$"
    for side, vector, color, label in zip((-1, 1), vectors, (CURVE, MARK), labels, strict=True):
        entries = np.arange(1, len(vector) + 1)
        style: dict[str, Any] = {"color": color, "label": label}
        if size <= _BARS:
            ax.bar(entries + 0.18 * side, vector, 0.36, **style)
        else:
            ax.plot(entries, vector, linewidth=1.0, alpha=0.85, **style)
    ax.axhline(0, color=GUIDE, linewidth=0.6)
    ax.set(xlim=(0.4, size + 0.6), xlabel="entry", ylabel="value" if is_real else "modulus")
    drawing.few_ticks(ax.xaxis, whole=True)
    ax.set_title("Optimal disturbance")
    ax.legend(loc="best")
    return ax
