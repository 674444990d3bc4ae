"""Which curves to sweep for each uncoupled block, for how long, and what that has established."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from kreisslib._core.advice import advice
from kreisslib._core.dense import DenseSystem
from kreisslib._core.linalg import EPS, ROUNDING_LIMIT, power_of_two, spectral_norm
from kreisslib._core.resolvent import Sample
from kreisslib._core.results import (
    AT_INFINITY,
    OUT_OF_BUDGET,
    KreissResult,
    is_closed,
    tightened,
    widened,
    with_modes,
)
from kreisslib._core.stability import Verdict
from kreisslib.analysis.growth.blocks import bracket_growth
from kreisslib.analysis.kreiss.bracket import Bracket, Tail
from kreisslib.analysis.kreiss.circles import Circles
from kreisslib.analysis.kreiss.family import safe_log
from kreisslib.analysis.kreiss.seeds import best_of, clearance, starting_points
from kreisslib.analysis.kreiss.strip import BoundaryStrip
from kreisslib.analysis.kreiss.theorem1 import worst_case_hinf
from kreisslib.analysis.kreiss.theorem2 import worst_case_mu

# Eigenproblems to spend where no upper bound can be had, and the search only seeks the value.
_SEARCH_ONLY_BUDGET = 60
# Lines crawl towards a supremum at infinity. If after one instalment of eigenproblems the best
# value is still this near the limit, rays take over.
_INSTALMENT = 24
_NEAR_LIMIT_RTOL = 1e-3
# The default budget leaves at least this many eigenproblems for each uncoupled block.
_LEAST_BUDGET = 40
# The share of the tolerance that is kept for each end of the bracket if entries were rounded.
_SPARE = 0.1
# A point whose ratio passes the limit at a marginal mode by less than this shows only rounding.
_AT_POLE_RTOL = 1e-11


class Block:
    """The search for the Kreiss constant of a system that is not known to be unstable.

    Exact scalings bring time, input and output to order one, whatever their units. Arguments and
    results are in the caller's units.
    """

    def __init__(self, system: DenseSystem, method: str, rtol: float) -> None:
        self.system, stability, rate = system, system.stability, system.initial_rate
        time = 1.0 if system.discrete else power_of_two(float(abs(system.A).max()))
        B_unit, C_unit = (power_of_two(float(abs(M).max())) for M in (system.B, system.C))
        self._time_unit, self._gain_unit = time, B_unit * C_unit
        self._system = replace(
            system,
            A=system.A / time,
            B=system.B / B_unit,
            C=system.C / C_unit,
            poles=system.poles / time,
        )
        self._limit, self._rate = system.direct_gain / self._gain_unit, max(rate, 0.0) / time
        self._stability, self._rtol = stability, rtol
        self._stable = stability.is_bounded
        self._rays_apply = stability.verdict is Verdict.STABLE and not system.discrete
        self._resolvent = self._system.resolvent()
        self._clearance = clearance(stability, self._resolvent.size)
        self._poles = BoundaryStrip(self._system) if len(system.poles) else None
        self._brackets: list[Bracket] = []
        self._tops: list[Sample] = []
        self._usable = self._finished = True
        self.method = method if self._rays_apply else "hinf"
        self.size = len(system.A)

    @property
    def eigenproblems(self) -> int:
        """The number of eigenproblems solved so far."""
        return sum(bracket.family.eigenproblems for bracket in self._brackets)

    @property
    def evaluations(self) -> int:
        """The number of resolvent norms computed so far."""
        return self._resolvent.evaluations

    def _tail(self) -> Tail:
        A, B, C, norm = self._system.A, self._system.B, self._system.C, spectral_norm
        coupling = self._rate * self._limit
        if not self._system.plain:
            coupling = min(norm(C @ A) * norm(B), norm(C) * norm(A @ B))
            coupling += 4 * EPS * norm(abs(C) @ abs(A)) * norm(B)
        return Tail(self._limit, coupling, self._rate, self._system.norm)

    def start(self) -> None:
        """Begin a search by ``method`` and climb to its first maximum, with no eigenproblem."""
        system, resolvent, limit = self._system, self._resolvent, self._limit
        if self.method == "mu":
            bracket = worst_case_mu(resolvent, limit, self._rtol)
        elif system.discrete:
            bracket = Bracket(Circles(resolvent), self._rtol, limit, self._clearance, self._tail())
        else:
            bracket = worst_case_hinf(resolvent, self._tail(), self._clearance, self._rtol)
        spectrum = self._stability.spectrum / self._time_unit
        seeds = starting_points(spectrum, system.discrete, resolvent.real, self._clearance)
        self._brackets.append(bracket)
        # Where rounding ruins every point near the spectrum, some further out may still serve.
        outer = (system.discrete + resolvent.size * 10.0**-k for k in range(10))
        self._usable = bracket.start(seeds) or bracket.start(outer)

    def leave_strip(self, attained: float) -> None:
        """Start again further from the marginal modes: as far as their own bound can cover."""
        if self._poles is not None and self._stable:
            target = max(attained / self._gain_unit, self._poles.limit) * (1 + 0.9 * self._rtol)
            self._clearance = max(self._clearance, self._poles.width(target))
            self.start()

    def finish(self, attained: float, budget: int) -> None:
        """Work until nothing can lie above both the best value and ``attained``."""
        while self._usable:
            bracket = self._brackets[-1]
            bracket.raise_to(safe_log(attained / self._gain_unit))
            bounded = self._stable and bracket.rounding <= ROUNDING_LIMIT
            left = (budget if bounded else min(budget, _SEARCH_ONLY_BUDGET)) - self.eigenproblems
            self._finished = bracket.run(bracket.family.eigenproblems + min(left, _INSTALMENT))
            if self._finished or left <= _INSTALMENT:
                return
            near_limit = bracket.height < safe_log(self._limit) + _NEAR_LIMIT_RTOL
            if near_limit and self._rays_apply and self.method == "hinf":
                self.method = "mu"
                self.start()

    def best(self) -> tuple[float, complex]:
        """Return the highest ratio found, and its point."""
        # A bracket ranks points by their rounded distance, so its last need not be its best.
        self._tops += [bracket.top.sample for bracket in self._brackets if bracket.top is not None]
        value, point = best_of(self._tops, self._limit, self._system.discrete, self._resolvent.real)
        if self._poles is not None:
            # A pole on the unit circle is rounded off it, which shows in the ratio beside it.
            off = 4 * EPS / (abs(point) - 1) if self._system.discrete else 0.0
            if self._poles.limit > value * (1 - _AT_POLE_RTOL - off):
                value, point = self._poles.limit, self._poles.pole
        return value * self._gain_unit, point if point == AT_INFINITY else point * self._time_unit

    def is_inside(self) -> bool:
        """Tell whether the best ratio is attained at a point, and is not merely a limit."""
        point = self.best()[1]
        return point != AT_INFINITY and point not in self.system.poles

    def upper(self) -> float:
        """Return the upper bound established so far."""
        bound = min(bracket.upper() for bracket in self._brackets) if self._stable else math.inf
        if self._poles is not None and self._stable:
            bound = max(self._brackets[-1].upper(), safe_log(self._poles.bound(self._clearance)))
        return float(np.exp(bound)) * self._gain_unit

    def shortfall(self, budget: int) -> str:
        """Say why the bracket is wider than ``rtol``."""
        bracket = self._brackets[-1]
        if not self._stable:
            reason = self._stability.reason
            return _proof(reason) if self._stability.verdict is Verdict.UNDECIDED else reason
        if bracket.rounding > ROUNDING_LIMIT or (self._finished and self.upper() == math.inf):
            return _proof(
                "rounding errors swamp the level-set test, so no upper bound is established"
            )
        if not self._finished:
            return (
                f"{OUT_OF_BUDGET} of {budget} eigenproblems ran out, as it can where the ratio is "
                "flat along a ridge; "
                + advice("raise rtol or max_eigenproblems", "raise --rtol or --max-eigenproblems")
            )
        return _proof(
            f"rounding errors of about {bracket.rounding:.1e} keep the bracket wider than rtol"
        )


def _proof(reason: str) -> str:
    return (
        f"{reason}; {advice('prove', 'kreiss prove')} works in as many digits as the matrix needs"
    )


def bracket_blocks(parts: list[Any], method: str, rtol: float, budget: int | None) -> KreissResult:
    """Bracket the largest constant of uncoupled dense systems, none of which is unstable."""
    first: DenseSystem = parts[0]
    if first.direct_gain == 0 and first.has_no_path():
        return KreissResult(0.0, 0.0, True, AT_INFINITY, method=method)
    tight = first.ceiling <= first.direct_gain * (1 + rtol)
    blocks, doubt = [], ""
    for part in parts:
        if tight and part.stability.reason and part.is_nearly_lossless and not len(part.poles):
            # A search could find nothing here but rounding errors.
            doubt = part.stability.reason
        else:
            blocks.append(
                Block(part, method, tightened(rtol, part.error + _SPARE * rtol * part.rounded))
            )
    result = KreissResult(first.direct_gain, first.ceiling, True, AT_INFINITY, method=method)
    if blocks:
        result = _combined(blocks, rtol, budget or _default_budget([b.size for b in blocks]))
    return replace(result, upper=math.inf, certified=False, reason=doubt) if doubt else result


def _default_budget(sizes: list[int]) -> int:
    """Return a number of eigenproblems that takes about as long for every size up to 400."""
    return max(_LEAST_BUDGET * len(sizes), min(10_000, int(2e7 / max(sizes) ** 2)))


def _combined(blocks: list[Block], rtol: float, budget: int) -> KreissResult:
    """Bracket the largest constant of several blocks, each against the best value of all."""
    for block in blocks:
        block.start()
    # Low blocks are soon cleared, and leave their share of the budget to the high ones.
    blocks = sorted(blocks, key=lambda block: block.best()[0])
    value, spent, uppers = blocks[-1].best()[0], 0, []
    for done, block in enumerate(blocks):
        # K never exceeds the growth, which closes the bracket sooner where the ratio is flat.
        upper = math.inf
        if len(block.system.poles) and block.system.stability.is_bounded and not block.is_inside():
            upper = bracket_growth([block.system], rtol / 2, None).upper
        if upper > value * (1 + 0.7 * rtol):
            block.leave_strip(value)
            block.finish(value, (budget - spent) // (len(blocks) - done))
            upper = min(upper, block.upper())
        value, spent = max(value, block.best()[0]), spent + block.eigenproblems
        uppers.append(upper)
    best = max(reversed(blocks), key=lambda block: block.best()[0])
    upper, loosest = max(zip(uppers[::-1], blocks[::-1], strict=True), key=lambda pair: pair[0])
    system, point, upper = best.system, best.best()[1], max(upper, value)
    certified = is_closed(value, upper, rtol)
    reason = "" if certified else loosest.shortfall(budget)
    evaluations = sum(block.evaluations for block in blocks)
    result = KreissResult(value, upper, certified, point, reason, best.method, spent, evaluations)
    error = max(block.system.error for block in blocks)
    if best.is_inside():
        result = with_modes(result, system.resolvent_modes(point, 1))
        error += system.rounding_at(point)
    least = system.direct_gain * (1 if system.plain else 1 - min(system.error, 1.0))
    return widened(result, error, 2 * system.direct[1], least, rtol)
