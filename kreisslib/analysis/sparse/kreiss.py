"""An attained Kreiss ratio of a sparse system.

Far from the boundary the resolvent norm is smooth, and its features shrink with the distance. So
the search starts far out and halves the distance again and again, keeping the best few points of
each curve. The best points of all, and the mirror images of eigenvalues, are then climbed.
"""

import math

from kreisslib._core.linalg import length, one_norm, times_adjoint
from kreisslib._core.results import AT_INFINITY, KreissResult
from kreisslib._core.stability import Verdict
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.ascent import Crest, log_ratio, polish, visit
from kreisslib.analysis.kreiss.family import Circles, Family, Lines
from kreisslib.analysis.kreiss.seeds import canonical, clearance, distance, starting_points
from kreisslib.analysis.resolvent import Solver, Transfer
from kreisslib.analysis.sparse.linalg import factor_shifted, lanczos_norm, noise
from kreisslib.analysis.sparse.spectrum import SparseSpectrum
from kreisslib.analysis.sparse.system import SparseSystem

# Relative gain and number of steps at which Lanczos's method stops: to rank points, to steer a
# climb, and to report a value.
_RANK, _STEER, _REPORT = (1e-3, 12), (1e-11, 30), (1e-14, 100)
_BEAM_WIDTH = 3
# The descent ends once halving the distance has raised the gain by less than this (in logarithm)
# several times running. From there on the ratio only falls.
_SATURATED, _SATURATED_LEVELS = 0.03, 3
_NEAREST_RTOL = 1e-13
_FARTHEST = 1e6
_CLIMBS, _CLIMB_ROUNDS = 4, 8
# A summit counts as having moved if a fresh start vector raises it by more than this.
_MOVED_RTOL = 1e-9


class SparseResolvent(Transfer):
    """Samples a sparse transfer matrix. Each gain is that of a vector, so it is never too high.

    Attributes:
        effort: The relative gain and the number of steps at which Lanczos's method stops.
        warm: Whether it starts from the last singular vector alone, and so follows one branch.
    """

    def __init__(self, system: SparseSystem) -> None:
        super().__init__(system.A, system.B, system.C, system.real)
        self.effort, self.warm = _REPORT, False
        self._noise = self._last = noise(system.B.shape[1])

    def _triplet(self, point: complex) -> tuple[Solver, float, Matrix, Matrix, Matrix] | None:
        self.evaluations += 1
        if (solve := factor_shifted(self.A, point)) is None:
            return None
        B, C = self.B, self.C
        estimate, v = lanczos_norm(
            lambda v: C @ solve(B @ v),
            lambda u: times_adjoint(B, solve(times_adjoint(C, u), adjoint=True)),
            self._last if self.warm else self._noise,
            *self.effort,
        )
        if estimate == math.inf:
            return None
        state = solve(B @ v)
        output = C @ state
        gain, self._last = length(output), v
        return solve, gain, output / (gain or 1.0), v, state


def sparse_resolvent_norm(system: SparseSystem, point: complex) -> float:
    """Return ‖C (sI - A)⁻¹ B‖ from below; ``inf`` at an eigenvalue, or where rounding rules."""
    resolvent = SparseResolvent(system)
    resolvent.effort = _STEER
    gain = resolvent.sample(point).gain
    return math.inf if math.isnan(gain) else gain


def _descend(family: Family, far: float, near: float) -> list[Crest]:
    """Return the best point of each curve, from distance ``far`` in to distance ``near``."""
    best: list[Crest] = []
    beam, x, saturated = [0.0], far, 0
    while x >= near and saturated < _SATURATED_LEVELS:
        t = family.at_distance(x)
        step = min(t, family.stride)
        reach = (-1, 0, 1) if best else range(-3, 4)
        places = {round(y / step) + k for y in beam for k in reach}
        crests = [visit(family, t, k * step) for k in sorted(places) if k >= 0 or not family.even]
        crests.sort(key=lambda crest: -crest.log_gain)
        flat = bool(best) and not crests[0].log_gain > best[-1].log_gain + _SATURATED
        saturated = saturated + 1 if flat else 0
        best.append(crests[0])
        beam, x = [crest.y for crest in crests[:_BEAM_WIDTH]], x / 2
    return best


def _summit(family: Family, resolvent: SparseResolvent, start: Crest, low: float) -> Crest:
    """Climb one singular value's branch, and go on along any other that overtakes it."""
    high = family.at_distance(_FARTHEST * max(resolvent.size, abs(start.sample.point)))
    top, height = start, -math.inf
    for _ in range(_CLIMB_ROUNDS):
        resolvent.effort, resolvent.warm = _REPORT, False
        fresh = visit(family, top.t, top.y)
        if not log_ratio(family, fresh) > height + _MOVED_RTOL:
            break
        resolvent.effort, resolvent.warm = _STEER, True
        top = polish(family, fresh, low, high)
        height = log_ratio(family, top)
    return top


def sparse_kreiss(system: SparseSystem) -> KreissResult:
    """Search for the largest Kreiss ratio. Only a contraction's value comes with a bound."""
    if system.is_contraction():
        return KreissResult(1.0, 1.0, True, AT_INFINITY, method="sparse")
    spectrum = SparseSpectrum(system.A, system.discrete)
    resolvent = SparseResolvent(system)
    value, point = system.direct_gain, AT_INFINITY
    if spectrum.stability.verdict is not Verdict.UNSTABLE:
        tops = _search(system, resolvent, spectrum)
        # A climb that has run into a pole ends beside the eigenvalue.
        spectrum.look_near([top.sample.point for top in tops])
        for top in tops:
            ratio = distance(top.sample.point, system.discrete) * top.sample.gain
            if ratio > value:
                value, point = ratio, canonical(top.sample.point, system.discrete, system.real)
    reason = spectrum.caveat()
    if (stability := spectrum.stability).verdict is Verdict.UNSTABLE:
        value, point, reason = math.inf, stability.eigenvalue, stability.reason
    return KreissResult(value, math.inf, False, point, reason, "sparse", 0, resolvent.evaluations)


def _search(
    system: SparseSystem, resolvent: SparseResolvent, spectrum: SparseSpectrum
) -> list[Crest]:
    """Return the summits above the most promising points."""
    family = (Circles if system.discrete else Lines)(resolvent)
    size = max(one_norm(system.A), system.discrete) or 1.0
    least = max(clearance(spectrum.stability, size), _NEAREST_RTOL * size)
    low = family.at_distance(least)
    resolvent.effort = _RANK
    path = _descend(family, size, least)
    heights = [-math.inf, *(log_ratio(family, crest) for crest in path), -math.inf]
    starts = [crest for k, crest in enumerate(path) if heights[k + 1] == max(heights[k : k + 3])]
    if spectrum.stability.spectrum.size:
        points = starting_points(spectrum.stability.spectrum, system.discrete, system.real, least)
        starts += [visit(family, *family.coordinates(point)) for point in points]
    starts.sort(key=lambda crest: -log_ratio(family, crest))
    usable = [crest for crest in starts[:_CLIMBS] if crest.log_gain > -math.inf]
    return [_summit(family, resolvent, crest, low) for crest in usable]
