"""Which curves to sweep for one dense system, for how long, and what that has established."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kreisslib._core.linalg import ROUNDING_LIMIT, one_norm, power_of_two, spectral_norm
from kreisslib._core.results import AT_INFINITY
from kreisslib._core.stability import Stability, Verdict
from kreisslib.analysis.kreiss.bracket import Search, Tail
from kreisslib.analysis.kreiss.chords import Node
from kreisslib.analysis.kreiss.family import Circles, Family, Lines, Rays, safe_log
from kreisslib.analysis.kreiss.seeds import canonical, clearance, distance, starting_points
from kreisslib.analysis.resolvent import Resolvent
from kreisslib.analysis.system import System

# Eigenproblems to spend where no upper bound can be had, and the search only seeks the value.
_SEARCH_ONLY_BUDGET = 60
# Lines crawl towards a supremum at infinity. If after one instalment of eigenproblems the best
# value is still this near the limit, rays take over.
_INSTALMENT = 24
_NEAR_LIMIT_RTOL = 1e-3


class Strategy:
    """The search for the Kreiss constant of a system that is not known to be unstable.

    Exact scalings bring time, input and output to order one, whatever their units. Arguments and
    results are in the caller's units.
    """

    def __init__(
        self, system: System, stability: Stability, rate: float, method: str, rtol: float
    ) -> None:
        """``rate`` bounds the initial rate of growth from above."""
        time = 1.0 if system.discrete else power_of_two(float(abs(system.A).max()))
        B_unit, C_unit = (power_of_two(float(abs(M).max())) for M in (system.B, system.C))
        self._time_unit, self._gain_unit = time, B_unit * C_unit
        self._system = replace(system, A=system.A / time, B=system.B / B_unit, C=system.C / C_unit)
        self._limit, self._rate = system.direct_gain / self._gain_unit, max(rate, 0.0) / time
        self._stability, self._rtol = stability, rtol
        self._stable = stability.verdict is Verdict.STABLE
        self._rays_apply = self._stable and not system.discrete
        self._resolvent = Resolvent(self._system.A, self._system.B, self._system.C)
        self._clearance = clearance(stability, self._resolvent.size)
        self._searches: list[Search] = []
        self._usable = self._finished = True
        self.method = method if self._rays_apply else "hinf"
        self.size = len(system.A)

    @property
    def eigenproblems(self) -> int:
        """The number of eigenproblems solved so far."""
        return sum(search.family.eigenproblems for search in self._searches)

    @property
    def evaluations(self) -> int:
        """The number of resolvent norms computed so far."""
        return self._resolvent.evaluations

    def start(self) -> None:
        """Begin a search by ``method`` and climb to its first summit, with no eigenproblem."""
        system, resolvent, limit = self._system, self._resolvent, self._limit
        family: Family
        if self.method == "mu":
            family = Rays(resolvent, limit)
            search = Search(family, self._rtol, limit, family.low, None)
        else:
            family = (Circles if system.discrete else Lines)(resolvent)
            tail = _tail(system, family, self._rate, limit)
            search = Search(family, self._rtol, limit, self._clearance, tail)
        spectrum = self._stability.spectrum / self._time_unit
        seeds = starting_points(spectrum, system.discrete, resolvent.real, self._clearance)
        self._searches.append(search)
        # Where rounding ruins every point near the spectrum, some further out may still serve.
        outer = (system.discrete + resolvent.size * 10.0**-k for k in range(10))
        self._usable = search.start(seeds) or search.start(outer)

    def finish(self, attained: float, budget: int) -> None:
        """Work until nothing can lie above both the best value and ``attained``."""
        while self._usable:
            search = self._searches[-1]
            search.raise_to(safe_log(attained / self._gain_unit))
            bounded = self._stable and search.rounding <= ROUNDING_LIMIT
            left = (budget if bounded else min(budget, _SEARCH_ONLY_BUDGET)) - self.eigenproblems
            self._finished = search.run(search.family.eigenproblems + min(left, _INSTALMENT))
            if self._finished or left <= _INSTALMENT:
                return
            near_limit = search.height < safe_log(self._limit) + _NEAR_LIMIT_RTOL
            if near_limit and self._rays_apply and self.method == "hinf":
                self.method = "mu"
                self.start()

    def best(self) -> tuple[float, complex]:
        """Return the highest ratio found, and its point."""
        value, point = self._limit, AT_INFINITY
        for sample in (search.top.sample for search in self._searches if search.top is not None):
            ratio = distance(sample.point, self._system.discrete) * sample.gain
            if ratio > value:
                value, point = ratio, sample.point * self._time_unit
        return value * self._gain_unit, canonical(
            point, self._system.discrete, self._resolvent.real
        )

    def upper(self) -> float:
        """Return the upper bound established so far."""
        bound = min(search.upper() for search in self._searches) if self._stable else math.inf
        return float(np.exp(bound)) * self._gain_unit

    def shortfall(self, budget: int) -> str:
        """Say why the bracket is wider than ``rtol``."""
        search = self._searches[-1]
        if not self._stable:
            return self._stability.reason
        if search.rounding > ROUNDING_LIMIT or (self._finished and self.upper() == math.inf):
            return "rounding errors swamp the level-set test, so no upper bound is established"
        if not self._finished:
            return (
                f"the work budget of {budget} eigenproblems ran out, as it can where the ratio is "
                "flat along a ridge; raise rtol or max_eigenproblems"
            )
        return f"rounding errors of about {search.rounding:.1e} keep the bracket wider than rtol"


def _tail(system: System, family: Family, rate: float, limit: float) -> Callable[[float], Tail]:
    """Return the function that closes the range of lines or circles under a target.

    At distance x from the boundary ‖R‖ <= 1 / (x - rate), and s·CRB = CB + CARB. So the ratio
    is at most limit + coupling / (x - rate).
    """
    A, B, C = system.A, system.B, system.C
    if system.plain:
        coupling = rate * limit
    else:
        norm = spectral_norm
        coupling = min(norm(C @ A) * norm(B), norm(C) * norm(A @ B))

    def tail(log_target: float) -> Tail:
        room = (math.exp(min(log_target, 700.0)) - limit) / 2
        x = max(rate + coupling / room, 2 * rate, 1e-12 * one_norm(A), 1e-150)
        x = min(x, 1e150)
        ratio = math.log(limit + coupling / (x - rate) or 1e-300)
        return Tail(Node(family.at_distance(x), ratio - math.log(x)), ratio)

    return tail
