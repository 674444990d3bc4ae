"""A plant before and after feedback: the growth of its states, and its poles."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from kreisslib._core.types import Matrix
from kreisslib.analysis.sampling import first_span, follow_growth
from kreisslib.analysis.summary import Analysis
from kreisslib.design import Design, Plant, Region, closed_loop
from kreisslib.plots import drawing
from kreisslib.plots.drawing import CURVE, GUIDE, MARK, PEAK, axes_or_new, math_number
from kreisslib.plots.growth import draw_response

# An unstable open loop leaves the picture at this multiple of the highest finite peak.
_HEADROOM = 30
# The real axis of the poles is linear within this share of the largest pole, and no finer.
_FINEST = 1e-9


def _loops(plant: Any, design: Any) -> list[Analysis]:
    """Return the open and the closed loop, from and to the plant's states."""
    plant, known = Plant.from_system(plant), isinstance(design, Design)
    loop = closed_loop(plant, design.controller if known else design)
    growth = design.growth if known else None
    return [Analysis(plant.A), Analysis(loop.A, loop.J, loop.J.T, growth=growth)]


def plot_loop_growth(plant: Any, design: Any, *, ax: Axes | None = None) -> Axes:
    """Draw the growth of the plant's states without and with feedback, and mark the peaks.

    Args:
        plant: A ``Plant``, or a state-space model of python-control or SciPy.
        design: The result of ``synthesize``, or any controller for u = +K y.
        ax: Where to draw; by default a new pyplot figure.

    Returns:
        The axes.
    """
    loops, ax = _loops(plant, design), axes_or_new(ax)
    # Begin before the fastest entry has had an effect, but not absurdly long before the peaks.
    span, rate = min(map(first_span, loops)), max(loop.rate for loop in loops)
    start = float(np.clip(0.1 / rate, 1e-5 * span, 1e-2 * span))
    end = max(follow_growth(loop)[0][-1] for loop in loops)
    peaks, looks = [1.0], [("open", MARK, "--"), ("closed", CURVE, "-")]
    for loop, (name, color, dashes) in zip(loops, looks, strict=True):
        growth, grid = loop.growth, np.geomspace(start, end, loop.samples(600, 60, power=1.2))
        times, norms = loop.norms(np.append(grid, min(max(start, growth.time), end)))
        is_finite = math.isfinite(growth.value)
        label = f"{name} loop, {drawing.statement(PEAK, growth) if is_finite else 'unstable'}"
        draw_response(ax, times, norms, growth, color=color, linestyle=dashes, label=label)
        peaks += [np.nanmax(norms)] * is_finite
    is_unstable = len(peaks) <= len(loops)
    ax.set(xscale="log", xlim=(start, end), xlabel="time $t$", title="Growth of the plant's states")
    ax.set_ylabel(r"largest $\|x(t)\| \,/\, \|x(0)\|$")
    drawing.fit_scale(ax, 0.1, max(peaks) * (_HEADROOM if is_unstable else 1))
    ax.legend(loc="best")
    return ax


def _shade_region(ax: Axes, region: Region, finest: float) -> None:
    depth = np.union1d(
        np.geomspace(max(region.decay, finest), region.radius, 100),
        np.maximum(region.radius * np.cos(np.linspace(0, np.pi / 2, 100)), region.decay),
    )
    height = np.sqrt(np.maximum(region.radius**2 - depth**2, 0))
    decay, radius = math_number(region.decay, 3), math_number(region.radius, 3)
    label = f"region: decay ${decay}$, radius ${radius}$"
    ax.fill_between(-depth, -height, height, fc="0.93", ec="0.6", lw=0.6, zorder=0, label=label)


def _decade_below(sizes: Matrix, largest: float, share: float) -> float:
    """Return the power of ten under the least of ``sizes`` above this share of the largest."""
    visible = sizes[sizes > share * largest]
    return 10.0 ** math.floor(math.log10(visible.min(initial=largest)))


def plot_poles(
    plant: Any, design: Any, *, region: Region | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the poles without and with feedback, on axes that are logarithmic away from zero.

    The arguments are those of ``plot_loop_growth``. ``region`` is shaded; by default it is the
    region of ``design``, if that is a result of ``synthesize``.

    Returns:
        The axes.
    """
    if not isinstance(region, Region | None):
        raise ValueError(f"region must be a Region(decay, radius), got {region!r}")
    before, after = (loop.eigenvalues for loop in _loops(plant, design))
    ax, poles = axes_or_new(ax), np.append(before, after)
    region = region or (design.region if isinstance(design, Design) else None)
    largest = max(abs(poles).max(), region.radius if region else 0.0) or 1.0
    rates = np.append(abs(poles.real), region.decay if region else 0.0)
    real_unit = _decade_below(rates, largest, _FINEST)
    # Rounding splits a repeated real pole into a pair, far further than it moves a simple one.
    imag_unit = _decade_below(abs(poles.imag), largest, math.sqrt(_FINEST))
    ax.set_xscale("symlog", linthresh=real_unit)
    ax.set_yscale("symlog", linthresh=imag_unit)
    if region:
        _shade_region(ax, region, real_unit / 10)
    ax.axvline(0, color=GUIDE, linewidth=0.8, linestyle="--")
    ax.plot(before.real, before.imag, "x", color=MARK, markersize=5, label="open loop")
    ax.plot(after.real, after.imag, "o", color=CURVE, fillstyle="none", ms=6, label="closed loop")
    right = max(3 * poles.real.max(), real_unit)
    ax.set(xlim=(-2 * largest, right), ylim=(-2 * largest, 2 * largest), title="Poles")
    ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$")
    for axis, unit in (ax.xaxis, real_unit), (ax.yaxis, imag_unit):
        decades = math.floor(math.log10(2 * largest / unit))
        stride = 1 + decades // 4
        powers = unit * 10.0 ** np.arange(decades, 0 if stride > 1 else -1, -stride)
        axis.set_major_locator(ticker.FixedLocator([*-powers, 0, *powers[::-1]]))
    ax.legend(loc="best")
    return ax
