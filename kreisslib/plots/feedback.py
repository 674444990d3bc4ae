"""A plant before and after feedback: the growth of its states, and its poles."""

import math
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from kreisslib._core.plants import as_plants
from kreisslib._core.types import Matrix
from kreisslib.analysis.curves import growth_curve
from kreisslib.analysis.sampling import first_span, follow_growth
from kreisslib.analysis.summary import Analysis
from kreisslib.design import Design, Region, closed_loop
from kreisslib.plots import drawing
from kreisslib.plots.drawing import CURVE, GUIDE, MARK, PEAK, axes_or_new, math_number
from kreisslib.plots.growth import draw_response

# An unstable open loop leaves the picture at this multiple of the highest finite peak.
_HEADROOM = 30
# The real axis of the poles is linear within this share of the largest pole, and no finer.
_FINEST = 1e-9
# Up to this many steps of discrete time are shown on a linear scale.
_FEW_STEPS = 60
# Discrete poles that all lie this near 1 are shown magnified.
_CROWDED = 0.3
_SHADE: dict[str, Any] = {"fc": "0.93", "ec": "0.6", "lw": 0.6, "zorder": 0}
_LOOKS = {"open": (MARK, "--"), "closed": (CURVE, "-")}
_SAME_PEAK = 1e-10


def _loops(plant: Any, design: Any, weight: Any = None) -> dict[str, list[Analysis]]:
    """Return the open and the closed loop of each plant, from and to the plant's states."""
    plants, growth = as_plants(plant), None
    if isinstance(design, Design):
        if weight is None:
            weight, growth = design.weight, design.growth
        design = design.controller
    options: dict[str, Any] = {"discrete": bool(plants[0].dt), "weight": weight}

    def closed(each: Any) -> Analysis:
        loop = closed_loop(each, design)
        system = loop.A, loop.J, loop.J.T
        # The design's bracket may be another plant's. It serves only a loop that has its peak.
        if growth is not None and 0 < growth.time < math.inf:
            peak = growth_curve(loop.A, [growth.time], *system[1:], **options)[0]
            if math.isclose(peak, growth.value, rel_tol=_SAME_PEAK):
                return Analysis(*system, **options, growth=growth)
        return Analysis(*system, **options)

    return {
        "open": [Analysis(each.A, **options) for each in plants],
        "closed": [closed(each) for each in plants],
    }


def plot_loop_growth(
    plant: Any, design: Any, *, weight: Any = None, ax: Axes | None = None
) -> Axes:
    """Draw the growth of the plant's states without and with feedback, and mark the peaks.

    Args:
        plant: A ``Plant``, or a state-space model of python-control or SciPy, in either time base.
            Of a list of plants the worst is drawn in full, and the others faintly.
        design: The result of ``synthesize``, or any controller for u = +K y.
        weight: The states' energy weight; by default that of ``design``, if it has one.
        ax: Where to draw; by default a new pyplot figure.

    Returns:
        The axes.
    """
    loops, ax = _loops(plant, design, weight), axes_or_new(ax)
    every, discrete = [*loops["open"], *loops["closed"]], loops["open"][0].discrete
    # Begin before the fastest entry has had an effect, but not absurdly long before the peaks.
    span, rate = min(map(first_span, every)), max(loop.rate for loop in every)
    start = 0.0 if discrete else float(np.clip(0.1 / rate, 1e-5 * span, 1e-2 * span))
    end = max(follow_growth(loop)[0][-1] for loop in every)
    peaks = [1.0]
    for name, (color, dashes) in _LOOKS.items():
        worst = max(loops[name], key=lambda loop: (loop.growth.value, -loop.margin))
        for loop in loops[name]:
            growth, count = loop.growth, loop.samples(600, 60, power=1.2)
            grid = [start, *np.geomspace(start or 1, end, count), min(max(start, growth.time), end)]
            times, norms = loop.norms(np.array(grid))
            is_finite = math.isfinite(growth.value)
            label = f"{name} loop, " + f"worst of {len(loops[name])}, " * (len(every) > 2)
            label += drawing.statement(PEAK, growth) if is_finite else "unstable"
            style = {"label": label} if loop is worst else {"alpha": 0.35}
            draw_response(ax, times, norms, growth, color=color, linestyle=dashes, **style)
            peaks += [np.nanmax(norms)] * is_finite
    if not discrete:
        ax.set_xscale("log")
    elif end > _FEW_STEPS:
        ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    else:
        drawing.few_ticks(ax.xaxis, whole=True)
    time, letter = ("step", "k") if discrete else ("time", "t")
    norm = "" if every[0].weight is None else "_W"
    ax.set(xlim=(start, end), xlabel=f"{time} ${letter}$", title="Growth of the plant's states")
    ax.set_ylabel(rf"largest $\|x({letter})\|{norm} \,/\, \|x(0)\|{norm}$")
    drawing.fit_scale(ax, 0.1, max(peaks) * (_HEADROOM if len(peaks) <= len(every) else 1))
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
    ax.fill_between(-depth, -height, height, **_SHADE, label=label)


def _decade_below(sizes: Matrix, largest: float, share: float) -> float:
    """Return the power of ten under the least of ``sizes`` above this share of the largest."""
    visible = sizes[sizes > share * largest]
    return 10.0 ** math.floor(math.log10(visible.min(initial=largest)))


def _half_plane(ax: Axes, poles: Matrix, region: Region | None) -> None:
    """Lay out the s-plane, on axes that are logarithmic away from zero."""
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
    right = max(3 * poles.real.max(), real_unit)
    ax.set(xlim=(-2 * largest, right), ylim=(-2 * largest, 2 * largest))
    ax.set(xlabel=r"Re $\lambda$", ylabel=r"Im $\lambda$")
    for axis, unit in (ax.xaxis, real_unit), (ax.yaxis, imag_unit):
        decades = math.floor(math.log10(2 * largest / unit))
        stride = 1 + decades // 4
        powers = unit * 10.0 ** np.arange(decades, 0 if stride > 1 else -1, -stride)
        axis.set_major_locator(ticker.FixedLocator([*-powers, 0, *powers[::-1]]))


def _unit_disc(ax: Axes, poles: Matrix, region: Region | None, dt: float) -> None:
    """Lay out the z-plane: the whole disc, or the part beside 1 if fast sampling crowds it."""
    reach = 1.2 * abs(poles - 1).max() or 1.0
    circle = np.exp(1j * np.pi * np.linspace(-1, 1, 721) ** 3)
    if region:
        rim = math.exp(-region.decay * dt) * circle
        label = rf"region: $|z| \leq {math_number(abs(rim[0]), 7)}$"
        ax.fill(rim.real, rim.imag, **_SHADE, label=label)
    ax.plot(circle.real, circle.imag, color=GUIDE, linewidth=0.8, linestyle="--")
    centre, half = (1, reach) if reach < _CROWDED else (0, 1.1 * max(abs(poles).max(), 1))
    ax.set(xlim=(centre - half, centre + half), ylim=(-half, half), aspect="equal")
    ax.set(xlabel="Re $z$", ylabel="Im $z$")
    drawing.few_ticks(ax.xaxis)
    drawing.few_ticks(ax.yaxis)


def plot_poles(
    plant: Any, design: Any, *, region: Region | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the poles without and with feedback.

    The axes are logarithmic away from zero; in discrete time they show the unit disc. The
    arguments are those of ``plot_loop_growth``. ``region`` is shaded; by default it is the region
    of ``design``, if that is a result of ``synthesize``.

    Returns:
        The axes.
    """
    if not isinstance(region, Region | None):
        raise ValueError(f"region must be a Region(decay, radius), got {region!r}")
    controller = design.controller if isinstance(design, Design) else design
    loops, dt = _loops(plant, controller).values(), as_plants(plant)[0].dt
    before, after = (np.concatenate([loop.eigenvalues for loop in side]) for side in loops)
    ax, region = axes_or_new(ax), region or (design.region if isinstance(design, Design) else None)
    if dt:
        _unit_disc(ax, np.append(before, after), region, dt)
    else:
        _half_plane(ax, np.append(before, after), region)
    ax.plot(before.real, before.imag, "x", color=MARK, markersize=5, label="open loop")
    ax.plot(after.real, after.imag, "o", color=CURVE, fillstyle="none", ms=6, label="closed loop")
    ax.set_title("Poles")
    ax.legend(loc="best")
    return ax
