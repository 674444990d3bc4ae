"""The system that a plot shows, with the quantities that several plots of one sheet share."""

import math
from functools import cached_property
from typing import Any

import numpy as np

import kreisslib
from kreisslib._core.results import GrowthResult, KreissResult
from kreisslib._core.stability import assess_stability, excess
from kreisslib._core.types import Matrix
from kreisslib.analysis.system import System, prepare
from kreisslib.plots.gains import SchurGains, sparse_gains

# Up to this many states a plot takes as many samples as look best; beyond, the cost decides.
_SMALL = 40
# An eigenvalue this near the boundary, relative to the fastest rate, may be on it.
BOUNDARY_RTOL = 1e-9


class Subject:
    """The arguments of ``kreiss_constant``, checked once, and results computed when first used."""

    def __init__(
        self,
        A: Any,
        B: Any,
        C: Any,
        *,
        discrete: bool,
        weight: Any,
        shift: float,
        kreiss: KreissResult | None = None,
        growth: GrowthResult | None = None,
    ) -> None:
        for name, result, kind in (
            ("kreiss", kreiss, KreissResult),
            ("growth", growth, GrowthResult),
        ):
            if not isinstance(result, kind | None):
                raise ValueError(f"{name} must be a {kind.__name__}, got {type(result).__name__}")
        self.system = system = prepare(A, B, C, discrete=discrete, weight=weight, shift=shift)
        self.discrete: bool = system.discrete
        self.plain = system.plain if isinstance(system, System) else system.energy is not None
        self.states: int = system.A.shape[0]
        self.is_dense = isinstance(system, System)
        self._matrices, self._norm = (A, B, C), {"weight": weight, "shift": shift}
        self._kreiss, self._growth = kreiss, growth

    @cached_property
    def kreiss(self) -> KreissResult:
        return self._kreiss or kreisslib.kreiss_constant(
            *self._matrices, discrete=self.discrete, **self._norm
        )

    @cached_property
    def growth(self) -> GrowthResult:
        return self._growth or kreisslib.transient_growth(
            *self._matrices, discrete=self.discrete, **self._norm
        )

    @cached_property
    def eigenvalues(self) -> Matrix:
        """The eigenvalues, or those found of a sparse matrix; the least stable comes first."""
        with np.errstate(all="ignore"):
            if self.is_dense:
                spectrum = assess_stability(self.system.A, self.discrete).spectrum
            else:
                spectrum = self._searched_eigenvalues()
        return spectrum[np.argsort(-excess(spectrum, self.discrete), kind="stable")]

    def _searched_eigenvalues(self) -> Matrix:
        from kreisslib.analysis.sparse.spectrum import SparseSpectrum

        search = SparseSpectrum(self.system.A, self.discrete)
        if search.complete:
            return search.stability.spectrum
        search.look_near([self.kreiss.point] if math.isfinite(abs(self.kreiss.point)) else [])
        found = search.stability.spectrum
        found = found if np.iscomplexobj(self.system.A) else np.append(found, found.conj())
        # Several searches find the same eigenvalue, each to about six digits.
        repeats = np.tril(abs(found[:, None] - found) <= 1e-5 * abs(found), -1).any(axis=1)
        return found[~repeats]

    @property
    def margin(self) -> float:
        """How far the least stable eigenvalue lies inside the boundary; negative if outside."""
        return -float(excess(self.eigenvalues[0], self.discrete)) if self.eigenvalues.size else 0.0

    @cached_property
    def rate(self) -> float:
        """A rate typical of the fastest dynamics; one step in discrete time."""
        return 1.0 if self.discrete else float(abs(self.system.A).max()) or 1.0

    @property
    def is_on_boundary(self) -> bool:
        """Whether an eigenvalue is on the stability boundary, as far as a picture can tell."""
        is_near = self.margin <= BOUNDARY_RTOL * self.rate
        # A certified peak after time zero was followed by a decay, however slow.
        return is_near and not (self.growth.certified and self.growth.time > 0)

    @property
    def maximiser(self) -> complex | None:
        """Where the Kreiss constant is attained, unless either is infinite."""
        is_finite = math.isfinite(self.kreiss.value) and math.isfinite(abs(self.kreiss.point))
        return self.kreiss.point if is_finite else None

    def samples(self, best: int, fewest: int, power: float) -> int:
        """Return how many samples to take if the cost of one grows as ``states ** power``."""
        affordable = best * min(1.0, _SMALL / self.states) ** power
        return max(fewest, int(affordable)) if self.is_dense else fewest

    @cached_property
    def _schur_gains(self) -> SchurGains:
        return SchurGains(self.system.A, self.system.B, self.system.C)

    def gains(self, points: Matrix) -> Matrix:
        """Estimate ‖C (sI - A)⁻¹ B‖ at each point."""
        A, B, C = self.system.A, self.system.B, self.system.C
        if all(M.dtype.kind != "c" for M in (A, B, C)):
            # A real system has the same gain at mirror images.
            points = points.real + 1j * abs(points.imag)
        distinct, places = np.unique(points, return_inverse=True)
        gains = self._schur_gains(distinct) if self.is_dense else sparse_gains(A, B, C, distinct)
        return gains[places].reshape(points.shape)

    def ratios(self, distances: Matrix) -> Matrix:
        """Return the largest Kreiss ratio at each distance from the stability boundary."""
        A, B, C = self._matrices
        return kreisslib.kreiss_curve(A, distances, B, C, discrete=self.discrete, **self._norm)

    def norms(self, times: Matrix) -> Matrix:
        """Return the norm of the response at each time."""
        A, B, C = self._matrices
        return kreisslib.growth_curve(A, times, B, C, discrete=self.discrete, **self._norm)

    def between(self, operator: str) -> str:
        """Return the norm of ``operator`` between C and B, as mathematical text."""
        return rf"\|{operator}\|" if self.plain else rf"\|C\,{operator}B\|"
