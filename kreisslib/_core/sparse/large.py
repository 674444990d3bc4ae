"""What all large systems share, whether they are given by their entries or as operators."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from kreisslib._core.checks import LARGEST_ARRAY
from kreisslib._core.linalg import EPS, length, times_adjoint
from kreisslib._core.progress import report
from kreisslib._core.resolvent import Resolvent
from kreisslib._core.results import Modes
from kreisslib._core.sparse.flow import Response, attained, optimum
from kreisslib._core.sparse.krylov import Effort, arnoldi, noise
from kreisslib._core.sparse.pencil import Pencil
from kreisslib._core.sparse.ports import Ports
from kreisslib._core.sparse.spectrum import presumed_stable
from kreisslib._core.sparse.steppers import Krylov, Model, Powers, Stepper
from kreisslib._core.stability import Stability, Verdict, excess, worst_of
from kreisslib._core.system import System
from kreisslib._core.types import Matrix, Solver

#: The effort of Lanczos's method: to draw a gain, and to report it with its vectors.
DRAW, REPORT = (1e-7, 20), (1e-12, 40)

LOCAL = "the sparse search is local, so the value is attained but has no upper bound"

# ‖CB‖ is only one more attained value, so a cluster of singular values is not worth resolving.
_DIRECT = (1e-14, 6)
# Of the modes that have decayed by less than this, in logarithm, so many are worth following.
_DEAD, _MODES = 30.0, 32
_RITZ_STEPS = 20
# A Ritz value shows instability if it lies beyond the boundary by this many times its error.
_RITZ_SAFETY = 100
# With the caller's word, an eigenvalue lies on the boundary within this many rounding errors of A.
_MARGINAL_ROUNDINGS = 100


def _missing(what: str) -> ValueError:
    return ValueError(
        f"{what} needs solves with sE - A, which a large LinearOperator does not give; pass A as a "
        "sparse matrix. Growth, its curve and its modes need only products, and K is at most the "
        "growth"
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class LargeSystem(System):
    """A system that can be applied to vectors, and so be followed in time.

    Attributes:
        solvable: Whether it can also solve with sE - A, which opens the plane to a search.
        findings: What searches have learnt of its eigenvalues.
    """

    pencil: Pencil
    ports: Ports
    solvable: ClassVar[bool] = False
    findings: list[Stability] = field(default_factory=list)

    @property
    def real(self) -> bool:
        return super().real and self.pencil.mass.dtype.kind != "c"

    @property
    def norm(self) -> float:
        return self.pencil.norm

    @property
    def is_cheap(self) -> bool:
        """Whether a search can afford to look more widely than it must."""
        return False

    @property
    def growth_rate(self) -> float:
        """The fastest exponential rate among the eigenvalues known to be unstable; 0 if none is."""
        if not (known := self.stability).is_unstable:
            return 0.0
        return max(math.log(abs(known.eigenvalue)) if self.discrete else known.eigenvalue.real, 0.0)

    def lasting_frequencies(self, time: float) -> list[float]:
        """Return the frequencies of the known modes that last until ``time``, the slowest first."""
        spectrum = self.eigenvalues()
        beyond = excess(spectrum, self.discrete)
        places = np.angle(spectrum) if self.discrete else spectrum.imag
        order = np.argsort(-beyond)[:_MODES]
        return list(places[order[beyond[order] * time > -_DEAD]])

    @cached_property
    def model(self) -> Model:
        """What a stepper needs."""
        return Model(self.pencil, self.ports, self.discrete, self.real)

    @cached_property
    def direct_gain(self) -> float:
        if self.plain:
            return 1.0
        return attained(self._responses(0.0, 1, _DIRECT)[0], 0.0)

    @property
    def _searched(self) -> Stability:
        """What a search for eigenvalues shows, and with products alone there is none."""
        return presumed_stable(self.discrete)

    @property
    def stability(self) -> Stability:
        known = worst_of([self._searched, *self.findings])
        rounding = _MARGINAL_ROUNDINGS * EPS * max(self.norm, self.discrete)
        is_meant = self.marginal and excess(known.eigenvalue, self.discrete) <= rounding
        if is_meant and known.is_unstable and not known.defective:
            return replace(known, verdict=Verdict.BOUNDARY)
        return known

    @property
    def caveat(self) -> str:
        """What is not established about a supremum over all time, or over the plane."""
        known = self.stability
        doubt = known.reason
        if self.marginal and known.verdict is Verdict.BOUNDARY:
            doubt = (
                "marginal modes get a bracket only from the dense solvers; if the eigenvalue "
                f"{known.eigenvalue:.3g} is defective, the true value is infinite"
            )
        elif not (doubt or known.complete):
            doubt = "stability was checked only at the eigenvalues that a search found"
        return "; ".join(filter(None, [LOCAL, doubt]))

    def is_contraction(self) -> bool:
        return False

    def spectral_abscissa(self) -> float:
        raise _missing("the spectral abscissa")

    def numerical_abscissa(self) -> float:
        return math.nan

    def factor(self, point: complex) -> Solver | None:
        raise _missing("the resolvent")

    def resolvent(self) -> Resolvent:
        raise _missing("the resolvent, and so the Kreiss constant,")

    def resolvent_modes(self, point: complex, count: int) -> Modes:
        raise _missing("a resolvent mode")

    def leading_parts(self, horizon: float) -> list[Any]:
        """Return the uncoupled systems, one of which has this one's growth."""
        return [self]

    def steppers(
        self, time: float, frequencies: Iterable[float] | None = None, budget: float = 0.0
    ) -> list[Stepper]:
        """Return a stepper to ``time``, and then any that are worth checking it with.

        It follows the first of the ``frequencies``, and others as far as the ``budget`` goes.
        """
        return [(Powers if self.discrete else Krylov)(self.model)]

    def _require_modes(self, count: int) -> None:
        if count > self.ports.rank:
            raise ValueError(f"count must be at most {self.ports.rank}, the number of modes")
        if count > 1 and count * self.states > LARGEST_ARRAY:
            raise ValueError(
                f"count is too large: {count} modes of {self.states} states, where the limit is "
                f"{LARGEST_ARRAY:,} entries"
            )

    def _singular(self, count: int, find: Callable[[Matrix, list[Matrix]], Any]) -> list[Any]:
        """Collect ``count`` responses, each found from a fresh start and the inputs before it."""
        self._require_modes(count)
        found: list[Any] = []
        for k in range(count):
            report("finding modes", k / count)
            # With constraints, not every vector stands for an input.
            start = self.ports.measure @ (self.ports.source @ noise(self.B.shape[1], k))
            found.append(find(start, [response.input for response in found]))
        return found

    def _responses(self, time: float, count: int, effort: Effort) -> list[Response]:
        steppers = self.steppers(time) if time else [Powers(self.model)]

        def find(start: Matrix, known: list[Matrix]) -> Response:
            if (response := optimum(steppers, time, start, effort, known)) is None:
                raise OverflowError
            return response

        return self._singular(count, find)

    def response_norm(self, time: float) -> float:
        if time == 0:
            return self.direct_gain
        try:
            gain = length(self.C @ self._responses(time, 1, DRAW)[0].state)
        except OverflowError:
            return math.nan
        return math.inf if math.isnan(gain) else gain

    def response_modes(self, time: float, count: int) -> Modes:
        try:
            found = self._responses(time, count, REPORT)
        except OverflowError:
            raise ValueError(
                f"the time {time:g} is too long to integrate, or the response overflows"
            ) from None
        return self.ports.modes([r.input for r in found], [r.state for r in found])

    def examine(self, v: Matrix, state: Matrix) -> None:
        """Look for an unstable eigenvalue behind an input that has grown into ``state``.

        In the long run that state is a right eigenvector, and the optimal initial state a left one.
        """
        M = self.pencil.generator
        maps = (lambda x: M @ x), (lambda y: times_adjoint(M, y))
        sides = []
        for apply, start in zip(maps, (state, self.ports.start @ v), strict=True):
            if not 0 < length(start) < math.inf:
                return
            V, H = arnoldi(apply, start, min(_RITZ_STEPS, self.states))
            values, vectors = np.linalg.eig(np.nan_to_num(H[:-1]))
            sides.append((values, vectors, V, abs(H[-1, -1] * vectors[-1])))
        (values, right, V, residuals), (mirrored, left, W, others) = sides
        match = abs(values[:, None] - mirrored.conj()).argmin(axis=1)
        overlaps = abs(np.einsum("ik,ij,jk->k", left[:, match].conj(), W.conj() @ V.T, right))
        errors = (residuals + others[match] + np.spacing(self.norm)) / overlaps
        for value in values[excess(values, self.discrete) > _RITZ_SAFETY * errors]:
            found = np.array([value], dtype=complex)
            self.findings.append(Stability(Verdict.UNSTABLE, found[0], found, self.discrete, False))
