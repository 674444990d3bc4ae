"""One system with its results, each computed when a report or a plot first asks for it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from kreisslib._core.checks import as_real
from kreisslib._core.linalg import EPS, numerical_context, spectral_norm
from kreisslib._core.prepare import prepare
from kreisslib._core.progress import report
from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib._core.stability import excess
from kreisslib._core.system import System
from kreisslib._core.types import Matrix
from kreisslib.analysis.curves import for_sampling
from kreisslib.analysis.growth.transient import transient_growth
from kreisslib.analysis.kreiss.constant import kreiss_constant
from kreisslib.analysis.pseudospectra import gain_estimator

# Up to this many states a plot takes as many samples as look best; beyond, the cost decides.
_SMALL = 40
# An eigenvalue this near the boundary, relative to the fastest rate, may be on it.
BOUNDARY_RTOL = 1e-9


def _reported(samples: Any, what: str) -> Iterator[Any]:
    for done, sample in enumerate(samples):
        report(f"sampling {what}", done / len(samples))
        yield sample


def is_attained(kreiss: KreissResult, discrete: bool) -> bool:
    """Tell a constant with a maximiser from a limit, at infinity or at a marginal eigenvalue."""
    is_finite = math.isfinite(kreiss.value) and math.isfinite(abs(kreiss.point))
    return is_finite and bool(excess(kreiss.point, discrete) > 4 * EPS * discrete)


def not_below(growth: GrowthResult, kreiss: KreissResult) -> GrowthResult:
    """Return the growth over all time, raised to the Kreiss constant if its search found less."""
    if kreiss.value <= growth.value:
        return growth
    if kreiss.value <= growth.upper and growth.certified:
        return replace(growth, value=kreiss.value)
    found = f"the search in time found only {growth.value:.7g}, but the growth is never below K"
    reason = (
        kreiss.reason
        if math.isinf(kreiss.value)
        else "; ".join(filter(None, [found, growth.reason]))
    )
    upper = growth.upper if kreiss.value <= growth.upper else math.inf
    return GrowthResult(kreiss.value, upper, False, math.nan, reason, growth.evaluations)


class Analysis:
    """The arguments of ``transient_growth``, checked once; ``kreiss`` and ``growth`` if known."""

    def __init__(self, A: Any, B: Any = None, C: Any = None, **options: Any) -> None:
        kreiss, growth = options.pop("kreiss", None), options.pop("growth", None)
        for name, known, kind in ("kreiss", kreiss, KreissResult), ("growth", growth, GrowthResult):
            if not isinstance(known, kind | None):
                raise ValueError(f"{name} must be a {kind.__name__}, got {type(known).__name__}")
        horizon = options.pop("horizon", None)
        self.horizon = None if horizon == math.inf else horizon
        if self.horizon is not None and as_real(self.horizon, "horizon") < 0:
            raise ValueError(f"horizon must not be negative, got {self.horizon!r}")
        self._arguments = {"A": A, "B": B, "C": C} | options
        self.system, self._kreiss, self._growth = prepare(**self._arguments), kreiss, growth
        self.weight, self.is_pencil = options.get("weight"), options.get("E") is not None
        self.has_ports = not (self.system.plain or (self.is_pencil and B is None and C is None))
        self.discrete, self.states = self.system.discrete, self.system.states
        #: A rate typical of the fastest dynamics; one step in discrete time.
        self.rate = 1.0
        if not self.discrete:
            system = self.system
            self.rate = float(abs(system.A).max() if system.explicit else system.norm) or 1.0
        #: Whether there is a Kreiss constant to be had: a large operator gives only products.
        self.has_resolvent = getattr(self.system, "solvable", True)

    @cached_property
    def sampled(self) -> System:
        """The form of the system from which curves are drawn."""
        return for_sampling(self.system)

    @cached_property
    def kreiss(self) -> KreissResult:
        return self._kreiss or kreiss_constant(**self._arguments)

    @cached_property
    def growth(self) -> GrowthResult:
        return self._growth or transient_growth(**self._arguments, horizon=self.horizon)

    @property
    def disturbance(self) -> GrowthResult | KreissResult | None:
        """The result whose optimal input is shown: the growth, or else the Kreiss constant."""
        return next((r for r in (self.growth, self.kreiss) if r.input is not None), None)

    @cached_property
    def eigenvalues(self) -> Matrix:
        """The eigenvalues, or those that a search found; the least stable comes first."""
        with numerical_context(self.states):
            spectrum = self.sampled.eigenvalues()
            if self.has_resolvent and not self.system.stability.complete:
                near = [self.kreiss.point] * math.isfinite(abs(self.kreiss.point))
                found = self.system.eigenvalues(near)
                found = np.append(found, found.conj()) if self.system.real else found
                # Several searches find the same eigenvalue, each to about six digits.
                repeats = np.tril(abs(found[:, None] - found) <= 1e-5 * abs(found), -1)
                spectrum = found[~repeats.any(axis=1)]
        return spectrum[np.argsort(-excess(spectrum, self.discrete), kind="stable")]

    @property
    def margin(self) -> float:
        """How far the least stable eigenvalue lies inside the boundary; negative if outside."""
        return -float(excess(self.eigenvalues[0], self.discrete)) if self.eigenvalues.size else 0.0

    @property
    def is_on_boundary(self) -> bool:
        """Whether an eigenvalue is on the stability boundary, as far as a picture can tell."""
        is_near = bool(self.eigenvalues.size) and self.margin <= BOUNDARY_RTOL * self.rate
        # A certified peak after time zero was followed by a decay, however slow.
        has_decayed = self.growth.certified and self.growth.time > 0
        return is_near and (self.system.marginal or self.horizon is not None or not has_decayed)

    @property
    def maximiser(self) -> complex | None:
        """Where the Kreiss constant is attained, unless it is infinite or only a limit."""
        return self.kreiss.point if is_attained(self.kreiss, self.discrete) else None

    def rates(self) -> dict[str, Any]:
        """Return the verdict on stability, and the rates at which states first and last change.

        What does not apply, or cannot be had without a dense copy, is NaN.
        """
        system, discrete, found = self.system, self.discrete, self.eigenvalues
        last = float((abs(found) if discrete else found.real).max()) if found.size else math.nan
        with numerical_context(self.states):
            abscissa = math.nan if discrete else system.numerical_abscissa()
        verdict, complete = system.stability.verdict.name.lower(), system.stability.complete
        # A contraction's bound proves what a search for eigenvalues cannot.
        if verdict == "stable" and not (complete or abscissa < 0):
            verdict = "presumed stable"
        return {
            "stability": "unstable" if math.isinf(self.kreiss.value) else verdict,
            "all_eigenvalues": complete,
            "spectral_abscissa": math.nan if discrete else last,
            "numerical_abscissa": abscissa,
            "spectral_radius": last if discrete else math.nan,
            "norm": spectral_norm(system.A) if discrete and system.explicit else math.nan,
        }

    def samples(self, best: int, fewest: int, power: float) -> int:
        """Return how many samples to take if the cost of one grows as ``states ** power``."""
        affordable = best * min(1.0, _SMALL / self.states) ** power
        return max(fewest, int(affordable)) if self.system.explicit else fewest

    @cached_property
    def _estimate_gains(self) -> Any:
        return gain_estimator(self.sampled)

    def gains(self, points: Matrix) -> Matrix:
        """Estimate ‖C (sI - A)⁻¹ B‖ at each point."""
        # A real system has the same gain at mirror images.
        points = points.real + 1j * abs(points.imag) if self.system.real else points
        distinct, places = np.unique(points, return_inverse=True)
        # A dense system takes all points at once; a large one factors a matrix for each.
        batches = [distinct] if self.system.explicit else list(distinct[:, None])
        with numerical_context(self.states):
            gains = [self._estimate_gains(batch) for batch in _reported(batches, "the resolvent")]
        return np.concatenate(gains)[places].reshape(points.shape)

    def norms(self, times: Matrix) -> tuple[Matrix, Matrix]:
        """Return the distinct ``times``, whole in discrete time, and the norm at each."""
        times = np.unique(np.round(times) if self.discrete else times)
        with numerical_context(self.states):
            norms = [self.sampled.response_norm(float(t)) for t in _reported(times, "the growth")]
        return times, np.array(norms)
