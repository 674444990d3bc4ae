"""The bracket on the growth of a dense system, by bisecting time."""

import heapq
import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core.advice import advice
from kreisslib._core.dense import DenseSystem
from kreisslib._core.linalg import (
    EPS,
    ROUNDING_LIMIT,
    adjoint,
    balanced,
    spectral_norm,
)
from kreisslib._core.propagator import Propagator, response
from kreisslib._core.results import GrowthResult, tightened, widened
from kreisslib._core.stability import Stability, Verdict, excess
from kreisslib._core.types import Matrix
from kreisslib.analysis.growth.curvature import CurvatureBound
from kreisslib.analysis.growth.envelope import Envelope

# Doublings of time past 1/‖A‖. With an eigenvalue on the boundary, the rounding of A's own entries
# would show in the seventh digit after the first number; a stable system gets the second.
_BOUNDARY_DOUBLINGS = 30
_STABLE_DOUBLINGS = 200
# A span of time that has cost this many evaluations is worth an attempt at an envelope.
_SPLITS_BEFORE_ENVELOPE = 12
# The second bound between samples doubles their cost, so it waits until the first is struggling.
_EVALUATIONS_BEFORE_ENERGY = 150
# Evaluations to spend, at most, where no upper bound can be had.
_SEARCH_ONLY_BUDGET = 3000
_POLISH_RTOL = 1e-13
# The observed effect of rounding is multiplied by this before it widens the bracket.
_ROUNDING_SAFETY = 4


def bracket_growth(system: Any, rtol: float, budget: int | None) -> GrowthResult:
    """Bracket the growth of a dense system that is not unstable, within a budget of evaluations."""
    stability, system = system.stability, system.unrounded or system
    A, discrete, aim = system.A, system.discrete, tightened(rtol, system.weight_error)
    budget = budget or max(100, min(50_000, int(1e8 / len(A) ** 2)))
    if system.direct_gain == 0 and system.has_no_path():
        return GrowthResult(0.0, 0.0, True, 0.0)
    if stability.verdict is not Verdict.STABLE:
        budget = min(budget, _SEARCH_ONLY_BUDGET)
    if np.iscomplexobj(A) and not discrete:
        # A common rotation changes no norm, but it would count as curvature.
        slowest = stability.spectrum[stability.spectrum.real.argmax()]
        system = replace(system, A=A - 1j * slowest.imag * np.eye(len(A)))
    result, rounding = _bracket(system, stability, aim, budget, triangular=False)
    if rounding > aim / 4:
        # Squaring a full matrix with a high hump loses more digits than the problem's condition
        # accounts for. Squaring its Schur form does not, but the reduction blurs any structure.
        second, less = _bracket(system, stability, aim, budget, triangular=True)
        evaluations = result.evaluations + second.evaluations
        result = replace(second if less < rounding else result, evaluations=evaluations)
    return widened(result, system.weight_error, float(system.plain), rtol)


def _triangular(system: DenseSystem) -> DenseSystem:
    A, B, C = balanced(system.A, system.B, system.C)
    S, U = scipy.linalg.schur(A.astype(complex), output="complex")
    return replace(system, A=S, B=adjoint(U) @ B, C=C @ U)


def _bracket(
    system: DenseSystem, stability: Stability, rtol: float, budget: int, triangular: bool
) -> tuple[GrowthResult, float]:
    """Return the bracket and the relative rounding error that it allows for."""
    reduce = _triangular if triangular else lambda system: system
    reduced = reduce(system)
    bisection = _Bisection(reduced, stability, rtol, budget)
    bound = bisection.run()
    time, value = bisection.peak * bisection.flow.tick, bisection.value

    # Rounding is measured, not modelled: disturb the last bit of A and compute again.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (2, *system.A.shape))
    twins = [reduce(replace(system, A=system.A * (1 + EPS * sign))) for sign in signs]

    def deviation(ticks: int) -> float:
        others = (spectral_norm(response(twin, ticks * bisection.flow.tick)) for twin in twins)
        return _ROUNDING_SAFETY * max(abs(other - bisection.flow.norm(ticks)) for other in others)

    at_peak = deviation(bisection.peak) / value if bisection.peak else 0.0
    rounding = max(at_peak, deviation(bisection.end) / value if bound < math.inf and value else 0.0)
    upper = bound * (1 + rounding) if rounding <= ROUNDING_LIMIT else math.inf
    value *= 1 - min(at_peak, 1.0)
    if not value > system.direct_gain:
        value, time = system.direct_gain, 0.0
    upper = max(upper, value)
    certified = bool(upper <= value * (1 + rtol))
    if certified or stability.reason:
        reason = "" if certified else stability.reason
    elif bisection.flow.evaluations >= budget:
        reason = f"the work budget of {budget} evaluations ran out; " + advice(
            "raise rtol or max_evaluations", "raise --rtol or --max-evaluations"
        )
    elif bound == math.inf:
        reason = "no bound on the response at late times could be established"
    else:
        reason = f"rounding errors of about {rounding:.1e} keep the bracket wider than rtol"
    return GrowthResult(value, upper, certified, time, reason, bisection.flow.evaluations), rounding


class _Bisection:
    """Covers time by spans that double in length, and bisects each until it is under the target."""

    def __init__(self, system: DenseSystem, stability: Stability, rtol: float, budget: int) -> None:
        self.flow = flow = Propagator(system)
        self.peak, self.value, self.end = 0, flow.norm(0), 0
        self._plain, self._rtol, self._budget = system.plain, rtol, budget
        self._stable = stability.verdict is Verdict.STABLE
        # Times are in ticks, so the margin of stability is a rate per tick.
        margin = -float(excess(stability.eigenvalue, system.discrete))
        self._decay = margin * flow.tick
        self._envelope = Envelope(flow.A, flow.C, flow.discrete, self._decay * 2**flow.first)
        self._curvature = CurvatureBound(flow)
        self._width = 0

    @property
    def _target(self) -> float:
        # Half of the tolerance is kept for rounding.
        return self.value * (1 + self._rtol / 2)

    def _visit(self, ticks: int, level: int) -> float:
        norm = self.flow.norm(ticks)
        if self.value < norm < math.inf:
            self.peak, self.value, self._width = ticks, norm, level
        return norm

    def _ceiling(self, ticks: int) -> float:
        """Bound the response at all times from ``ticks`` on."""
        state: Matrix = self.flow.state(ticks)
        return self._envelope.bound(state, self._target) if self._stable else math.inf

    def _horizon(self) -> tuple[int, float]:
        """Double the time until the rest is bounded; return that level and the bound."""
        first = self.flow.first
        last = first + (_STABLE_DOUBLINGS if self._stable else _BOUNDARY_DOUBLINGS)
        for level in range(first, last + 1):
            norm = self._visit(2**level, level)
            if norm == math.inf:
                return max(level - 1, first), math.inf
            if self._plain and self._stable and norm < 1 - self._rtol:
                # The flow is a semigroup, so from here on it only repeats itself, smaller.
                return level, 0.0
            decayed = self._decay * 2**level
            if decayed >= 1 and norm <= self._target:
                ceiling = self._ceiling(2**level)
                if ceiling <= self._target or decayed > 1e4:
                    return level, ceiling
        return last, math.inf

    def _interval(self, start: int, level: int) -> tuple[float, int, int]:
        ends = max(self._visit(start, level), self._visit(start + 2**level, level))
        bound = self._curvature.by_response(start, level, ends)
        if bound > self._target and self.flow.evaluations > _EVALUATIONS_BEFORE_ENERGY:
            bound = min(bound, self._curvature.by_energy(start, level, ends))
        return -bound, start, level

    def _cover(self, start: int, level: int) -> tuple[float, bool]:
        """Bound one span of time. The flag says that the bound holds for all later times too."""
        queue = [self._interval(start, level)]
        splits = 0
        while -queue[0][0] > self._target and queue[0][2] > 0:
            exhausted = self.flow.evaluations >= self._budget
            if exhausted or splits == _SPLITS_BEFORE_ENVELOPE:
                holds_peak = self.peak >= start and not exhausted
                ceiling = math.inf if holds_peak else self._ceiling(start)
                if ceiling <= self._target or exhausted:
                    return min(ceiling, -queue[0][0]), ceiling <= -queue[0][0]
            _, left, level = heapq.heappop(queue)
            heapq.heappush(queue, self._interval(left, level - 1))
            heapq.heappush(queue, self._interval(left + 2 ** (level - 1), level - 1))
            splits += 1
        return -queue[0][0], False

    def _polish(self) -> None:
        """Climb from the best time by ever shorter steps."""
        for level in range(self._width, -1, -1):
            centre, value = self.peak, self.value
            sides = [
                self._visit(t, level) for t in (centre - 2**level, centre + 2**level) if t >= 0
            ]
            if centre == 0 or max(abs(side - value) for side in sides) < _POLISH_RTOL * value:
                return

    def run(self) -> float:
        """Find the peak, and return an upper bound over all times."""
        last, tail = self._horizon()
        first, bound = self.flow.first, 0.0
        for start, level in [(0, first), *((2**level, level) for level in range(first, last))]:
            span, final = self._cover(start, level)
            bound, self.end = max(bound, span), start + 2**level
            if final:
                tail = 0.0
                break
        self._polish()
        return max(bound, tail, self.value)
