"""Systems with a sparse A and E, of which no dense copy is ever made."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from kreisslib._core.linalg import EPS, length, times_adjoint
from kreisslib._core.resolvent import Resolvent
from kreisslib._core.results import Modes
from kreisslib._core.sparse.contraction import is_contraction
from kreisslib._core.sparse.flow import CHEAP, CHECK, Response, chosen_stepper, complete_stepper
from kreisslib._core.sparse.krylov import lanczos_norm, next_input, noise
from kreisslib._core.sparse.large import REPORT, LargeSystem
from kreisslib._core.sparse.pade import LEAST_STEPS, WIDTH
from kreisslib._core.sparse.spectrum import SparseSpectrum, sparse_numerical_abscissa
from kreisslib._core.sparse.steppers import Powers, Stepper
from kreisslib._core.stability import Stability
from kreisslib._core.types import Apply, Matrix, Solver

# A system is cheap if this many solves take no more than the work that can be spent freely.
_CHEAP_SOLVES = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class SparseSystem(LargeSystem):
    """A system that can solve with sE - A.

    ``energy`` is the weight W, which defines the norm √(xᴴWx), or the identity.
    """

    energy: Any
    solvable = True

    @cached_property
    def is_cheap(self) -> bool:
        return _CHEAP_SOLVES * self.pencil.solve_work <= CHEAP

    def is_contraction(self) -> bool:
        is_testable = self.plain and self.pencil.E is None
        return is_testable and is_contraction(self.A, self.energy, self.discrete)

    @cached_property
    def _spectrum(self) -> SparseSpectrum:
        return SparseSpectrum(self.pencil, self.discrete)

    @property
    def _searched(self) -> Stability:
        return self._spectrum.stability

    def eigenvalues(self, near: Sequence[complex] = ()) -> Matrix:
        self._spectrum.look_near(list(near))
        return self.stability.spectrum

    def spectral_abscissa(self) -> float:
        found = self.eigenvalues()
        return float(found.real.max()) if found.size else math.nan

    def numerical_abscissa(self) -> float:
        root = np.sqrt(self.energy.diagonal().real)
        if self.pencil.E is not None or self.energy.count_nonzero() > len(root):
            return math.nan  # Only a diagonal weight keeps the scaled A sparse.
        return sparse_numerical_abscissa(self.A.multiply(root[:, None]).multiply(1 / root).tocsc())

    def factor(self, point: complex) -> Solver | None:
        return self.pencil.factor(point)

    def resolvent(self) -> Resolvent:
        return SparseResolvent(self)

    def transfer(self, solve: Solver) -> tuple[Apply, Apply]:
        """Return the map from input to output at the point of ``solve``, and its adjoint."""
        B, C = self.B, self.C
        return (
            lambda v: C @ solve(B @ v),
            lambda u: times_adjoint(B, solve(times_adjoint(C, u), adjoint=True)),
        )

    def resolvent_modes(self, point: complex, count: int) -> Modes:
        if (solve := self.factor(point)) is None:
            raise ValueError(f"the point {point:g} is an eigenvalue, where there is no resolvent")

        def find(start: Matrix, known: list[Matrix]) -> Response:
            v = next_input(*self.transfer(solve), start, REPORT, known)
            return Response(v, solve(self.B @ v), Powers(self.model))

        found = self._singular(count, find)
        return self.ports.modes([r.input for r in found], [r.state for r in found])

    def steppers(
        self, time: float, frequencies: Iterable[float] | None = None, budget: float = 10 * CHEAP
    ) -> list[Stepper]:
        # A long step would damp a mode that grows fast, just as it does one that decays fast.
        if (exponent := self.growth_rate * time) > -math.log(np.finfo(float).tiny):
            raise OverflowError
        least = max(LEAST_STEPS, math.ceil(exponent / WIDTH))
        complete = complete_stepper(self.model, time, least)
        if frequencies is None:
            # With no search to go by, the gain may lie at any frequency.
            frequencies, budget = (), budget if complete.work(time) > CHECK else CHECK
        if complete.work(time) <= budget:
            return [complete]
        wanted = chain(frequencies, self.lasting_frequencies(time), [0.0])
        stepper = chosen_stepper(self.model, time, least, wanted, budget)
        return (
            [stepper, complete] if stepper.work(time) < complete.work(time) <= CHECK else [stepper]
        )


class SparseResolvent(Resolvent):
    """Samples a sparse transfer matrix. Each gain is that of a vector, so it is never too high."""

    def __init__(self, system: SparseSystem) -> None:
        super().__init__(system.A, system.B, system.C, system.real, system.pencil.E)
        self._system, self.size = system, system.norm
        self._noise = self._last = noise(system.B.shape[1])

    def norm(self, point: complex) -> float:
        gain = self.sample(point).gain
        return math.inf if math.isnan(gain) else gain

    def sensitivity(self, sample: Any) -> float:
        """Return how far a last digit in each entry of A and E can move a gain, relatively."""
        sizes = abs(self.A) + abs(sample.point) * abs(self._system.pencil.mass)
        return EPS * float(abs(sample.costate) @ (sizes @ abs(sample.state)))

    def _triplet(self, point: complex) -> tuple[Solver, float, Matrix, Matrix, Matrix] | None:
        self.evaluations += 1
        if (solve := self._system.factor(point)) is None:
            return None
        start = self._last if self.warm else self._noise
        estimate, v = lanczos_norm(*self._system.transfer(solve), start, *self.effort)
        if estimate == math.inf:
            return None
        state = solve(self.B @ v)
        output = self.C @ state
        gain, self._last = length(output), v
        return solve, gain, output / (gain or 1.0), v, state
