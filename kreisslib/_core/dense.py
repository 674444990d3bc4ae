"""Systems whose matrices are arrays."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from kreisslib._core import extended
from kreisslib._core.contraction import initial_rate, is_exact_contraction
from kreisslib._core.linalg import (
    EPS,
    adjoint,
    balanced,
    hermitian_abscissa,
    leading_modes,
    one_norm,
    spectral_norm,
)
from kreisslib._core.lu import DenseResolvent, factor_shifted
from kreisslib._core.marginal import split
from kreisslib._core.propagator import response
from kreisslib._core.resolvent import Resolvent
from kreisslib._core.results import Modes
from kreisslib._core.stability import Stability, Verdict, assess_stability, exact_stability, excess
from kreisslib._core.system import System
from kreisslib._core.types import Matrix, Solver

# Where rounding could change ‖CB‖ by more than this share, the product is formed exactly.
_CANCELLATION_RTOL = 1e-12
# Two norms that differ by this share differ by rounding alone.
_SAME_RTOL = 1e-13
# With marginal modes, an initial rate under this share of the slowest rate is rounding. It could
# add no more than that share to the growth.
_LOSSLESS_RTOL = 1e-11


@dataclass(frozen=True, eq=False, kw_only=True)
class DenseSystem(System):
    """A system with all its entries at hand, and what is known of their distance from the caller's.

    Attributes:
        energy: The weight on the states of a plain system; None is the identity.
        inputs, outputs: Map the ports' unit vectors to the caller's; None is the identity.
        error: The relative error of every norm, from a weight's factor or a residue.
        rounded: Whether the entries of ``B`` and ``C`` may be off by their last bits.
        uncertainty: A bound on the error of each entry of ``A``; None if they are the caller's.
        poles: The eigenvalues of the first states, which are uncoupled and on the boundary.
        descriptor: The caller's A, E and B, if a forced response has algebraic components.
        known: The stability, if the entries of ``A`` could not show it.
    """

    energy: Matrix | None = None
    inputs: Matrix | None = None
    outputs: Matrix | None = None
    error: float = 0.0
    rounded: bool = False
    uncertainty: Matrix | None = None
    poles: Matrix = field(default_factory=lambda: np.zeros(0))
    descriptor: tuple[Matrix, Matrix, Matrix] | None = None
    known: Stability | None = None
    explicit = True

    @cached_property
    def generator(self) -> Matrix:
        """``A``, for a plain system in the coordinates that make its norm the Euclidean one."""
        is_euclidean = not self.plain or (self.energy is None and self.known is None)
        return self.A if is_euclidean else self.C @ self.A @ self.B

    @cached_property
    def rate_error(self) -> float:
        """How far the rounding of earlier steps may have moved the generator."""
        moved = 0 * abs(self.A) if self.uncertainty is None else self.uncertainty
        if self.generator is not self.A:
            moved = abs(self.C) @ (moved + 4 * EPS * abs(self.A)) @ abs(self.B)
        return max(one_norm(moved), one_norm(moved.T)) + self.error * one_norm(self.generator)

    @cached_property
    def initial_rate(self) -> float:
        """An upper bound on the numerical abscissa, or in discrete time on ‖A‖ - 1."""
        return initial_rate(self.generator, self.discrete) + self.rate_error

    @property
    def is_nearly_lossless(self) -> bool:
        """Whether a change in the last digits would make this a contraction."""
        rounding = 8 * math.sqrt(self.states) * EPS * one_norm(self.generator)
        return self.initial_rate <= rounding + 2 * self.rate_error

    @cached_property
    def direct(self) -> tuple[Matrix, float]:
        """The matrix CB, and a bound on the error of its norm."""
        if self.plain:
            return np.eye(self.states), 0.0
        CB, doubt = self.C @ self.B, 2 * EPS * spectral_norm(abs(self.C) @ abs(self.B))
        if doubt > _CANCELLATION_RTOL * spectral_norm(CB) and math.isfinite(doubt):
            return extended.product(self.C, self.B), doubt * self.rounded
        return CB, 0.0

    @cached_property
    def direct_gain(self) -> float:
        return 1.0 if self.plain else max(spectral_norm(self.direct[0]) - self.direct[1], 0.0)

    @cached_property
    def ceiling(self) -> float:
        if self.plain:
            return 1.0
        product = spectral_norm(self.C) * spectral_norm(self.B)
        return max(product, self.direct_gain) / max(1 - self.error, 1e-300)

    @cached_property
    def stability(self) -> Stability:
        return self.known or assess_stability(self.A, self.discrete, self.uncertainty)

    def parts(self) -> list[Self]:
        parts = self._blocks()
        if not self.marginal:
            return parts
        return [p if p.peaks_at_once(_SAME_RTOL) else p._split(Verdict.MARGINAL) for p in parts]

    def _blocks(self) -> list[Self]:
        """Return the distinct diagonal blocks that no entry couples, if the system is plain."""
        A = self.A
        if not self.plain or A[0].all() or A.diagonal(1).all() or A.diagonal(-1).all():
            return [self]
        links, left = (A != 0) | (self.B != 0), np.ones(len(A), dtype=bool)
        links, parts = links | links.T, {}
        inputs = np.eye(len(A)) if self.inputs is None else self.inputs
        while left.any():
            members = _reached(links, np.arange(len(A)) == left.argmax())
            left, block = left & ~members, np.ix_(members, members)
            names = ("A", "B", "C", "energy", "uncertainty")
            cut: dict[str, Any] = {
                name: M[block] for name in names if (M := getattr(self, name)) is not None
            }
            key = cut["A"].tobytes() + cut["B"].tobytes()
            ports = inputs[:, members]
            parts[key] = replace(self, **cut, inputs=ports, outputs=ports)
        return list(parts.values())

    def _split(self, verdict: Verdict) -> Self:
        """Return the system with its modes on the boundary split off, if it has any."""
        if (found := split(self.A, self.B, self.C, self.discrete)) is None:
            return self
        k, pole = len(found.poles), complex(found.poles[0])
        known = Stability(verdict, pole, found.poles, self.discrete)
        if found.defective is not None:
            known = replace(
                known, verdict=Verdict.UNSTABLE, eigenvalue=found.defective, defective=True
            )
            return replace(self, known=known)
        if k < self.states:
            rest = assess_stability(found.A[k:, k:], self.discrete, found.uncertainty[k:, k:])
            spectrum = np.concatenate([found.poles, rest.spectrum])
            known = replace(known if rest.verdict is Verdict.STABLE else rest, spectrum=spectrum)
        changes: dict[str, Any] = {
            "A": found.A,
            "B": found.B,
            "C": found.C,
            "uncertainty": found.uncertainty,
        }
        error = self.error + found.error
        return replace(self, **changes, error=error, rounded=True, poles=found.poles, known=known)

    def refined(self) -> Self | None:
        if self.uncertainty is not None or not extended.is_affordable(self.A):
            return None
        known, distance = exact_stability(self.A, self.discrete)
        if known.is_unstable:
            return replace(self, known=known)
        if known.verdict is Verdict.BOUNDARY:
            # Just inside the boundary, the limits that a split would give are never quite reached.
            return self._split(Verdict.BOUNDARY) if distance >= 0 else None
        T, B, C, moved = extended.schur(self.A, self.B, self.C)
        if excess(T.diagonal(), self.discrete).max() >= 0:
            return None
        changes: dict[str, Any] = {"A": T, "B": B, "C": C, "uncertainty": moved + EPS * abs(T)}
        return replace(self, **changes, rounded=True, known=replace(known, spectrum=T.diagonal()))

    def residues(self) -> list[tuple[complex, Matrix]]:
        """Return each distinct pole on the boundary, with its residue."""
        k = len(self.poles)
        members = {complex(pole): self.poles == pole for pole in self.poles}
        return [(pole, self.C[:, :k][:, m] @ self.B[:k][m]) for pole, m in members.items()]

    def restricted(self, states: slice) -> "DenseSystem":
        """Return the part of a split system that these states make up."""
        A, B, C = self.A[states, states], self.B[states], self.C[:, states]
        return DenseSystem(A, B, C, self.discrete, False, inputs=self.inputs, outputs=self.outputs)

    def has_no_path(self) -> bool:
        """Tell whether the pattern of zeros alone cuts every input off from every output."""
        if self.known is not None:
            return False  # A reduction may have rounded entries to zero.
        return not self.C[:, _reached(self.A != 0, self.B.any(axis=1))].any()

    def is_contraction(self) -> bool:
        if self.known is not None and self.known.is_unstable:
            return False
        if self.initial_rate <= 0:
            return True
        if self.known is not None and self.known.verdict is Verdict.MARGINAL:
            distinct, rest = np.unique(self.poles), self.known.spectrum[len(self.poles) :]
            gaps = [*abs(distinct - distinct[:, None]).ravel(), *-excess(rest, self.discrete)]
            return self.initial_rate <= _LOSSLESS_RTOL * min(filter(None, gaps), default=math.inf)
        is_open = self.uncertainty is None and self.is_nearly_lossless
        return is_open and is_exact_contraction(self.A, self.discrete, self.energy)

    def spectral_abscissa(self) -> float:
        return assess_stability(self.A, False, self.uncertainty, accurate=True).abscissa

    def numerical_abscissa(self) -> float:
        return hermitian_abscissa(self.generator)

    def factor(self, point: complex) -> Solver | None:
        return factor_shifted(self.A, point, real=False)

    def resolvent(self) -> Resolvent:
        return DenseResolvent(self.A, self.B, self.C)

    def response_norm(self, time: float) -> float:
        return spectral_norm(response(self, time) if time else self.direct[0])

    def rounding_at(self, point: complex) -> float:
        """Return how far the errors of the entries can move the gain at ``point``, relatively."""
        if not self.rounded or (solve := self.factor(point)) is None:
            return 0.0
        RB = solve(self.B)
        gains, v, u = leading_modes(self.C @ RB, 1)
        p, q, v, u = map(abs, (RB @ v, solve(adjoint(self.C) @ u, adjoint=True), v, u))
        moved = 2 * EPS * (q.T @ abs(self.B) @ v + u.T @ abs(self.C) @ p)
        moved += 0 if self.uncertainty is None else q.T @ self.uncertainty @ p
        return float(moved[0, 0] / gains[0])

    def modes_of(self, G: Matrix, count: int) -> Modes:
        """Return the leading modes of a matrix between the ports, in the caller's coordinates."""
        gains, v, u = leading_modes(G, count)
        v, u = (x if M is None else M @ x for M, x in ((self.inputs, v), (self.outputs, u)))
        return Modes(gains, v, u)

    def resolvent_modes(self, point: complex, count: int) -> Modes:
        A, B, C = balanced(self.A, self.B, self.C)
        if (solve := factor_shifted(A, point, self.real)) is None:
            raise ValueError(f"point {point} is an eigenvalue, where there is no resolvent")
        modes = self.modes_of(C @ solve(B), count)
        if self.descriptor is None:
            return modes
        # A pressure answers the forcing directly too, so its state is no consistent one.
        A, E, B = self.descriptor
        forced = np.linalg.solve(point * E - A, B @ modes.inputs)
        seen = modes.gains > _SAME_RTOL * modes.gains[0]
        outputs = np.where(seen, forced / np.where(seen, modes.gains, 1), modes.outputs)
        return Modes(modes.gains, modes.inputs, outputs)

    def response_modes(self, time: float, count: int) -> Modes:
        return self.modes_of(response(self, time) if time else self.direct[0], count)


def _reached(links: Matrix, reached: Matrix) -> Matrix:
    """Return the states that a chain of ``links`` leads to from those marked ``reached``."""
    fresh = reached
    while fresh.any():
        fresh = links[:, fresh].any(axis=1) & ~reached
        reached = reached | fresh
    return reached
