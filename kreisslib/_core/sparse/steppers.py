"""The response of a large system in time, by products with its matrix alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from kreisslib._core.linalg import EPS, adjoint, length, times_adjoint
from kreisslib._core.sparse.krylov import arnoldi
from kreisslib._core.sparse.pencil import Pencil
from kreisslib._core.sparse.ports import Ports
from kreisslib._core.types import Apply, Matrix

# The dimension of a Krylov space, and the relative error of its step.
_DIMENSION, _STEP_RTOL = 30, 1e-11
# The fewest and the most samples along such a step.
_SAMPLES = 96, 200_000
#: A larger gain counts as an overflow, which leaves room to compute with it.
HUGE = 1e280
#: A trace is sampled this densely along its fastest oscillation.
SAMPLES_PER_RADIAN = 8


@dataclass(frozen=True)
class Model:
    """What a stepper needs to know of a system."""

    pencil: Pencil
    ports: Ports
    discrete: bool
    real: bool


@dataclass(frozen=True)
class Trace:
    """The largest gain over the span of a few inputs, at any times; and its time scale."""

    gains: Apply
    resolution: float


class Span:
    """Outputs that are combinations of a few terms, each a matrix with a column for each input."""

    def __init__(self, terms: Matrix) -> None:
        self._scale = float(abs(terms).max()) or 1.0
        count, _, width = terms.shape
        rows = terms.transpose(0, 2, 1).reshape(count * width, -1) / self._scale
        self._gram = np.nan_to_num(rows.conj() @ rows.T).reshape(count, width, count, width)

    def gains(self, weights: Matrix) -> Matrix:
        """Return the norm of the combination that each row of ``weights`` gives."""
        squares = np.einsum("tajb,tj->tab", np.tensordot(weights.conj(), self._gram, 1), weights)
        return self._scale * np.sqrt(abs(np.linalg.eigvalsh(np.nan_to_num(squares))[:, -1]))


class Stepper(ABC):
    """A way to follow the system in time, forwards and by its adjoint."""

    def __init__(self, model: Model) -> None:
        self.model, self.pencil, self.ports = model, model.pencil, model.ports

    @abstractmethod
    def state(self, v: Matrix, time: float) -> Matrix:
        """Return the state to which the input ``v`` leads."""

    @abstractmethod
    def costate(self, y: Matrix, time: float) -> Matrix:
        """Apply to ``y`` the adjoint of the map from the equation's right side to the state."""

    @abstractmethod
    def trace(self, inputs: Matrix, end: float) -> Trace:
        """Follow orthonormal inputs together, up to the time ``end``."""

    @abstractmethod
    def roundings(self, time: float) -> float:
        """Return the number of last digits that a state is likely to be off by."""

    @abstractmethod
    def work(self, time: float) -> float:
        """Return the cost of one state, in entries of a sparse matrix applied to a vector."""

    @property
    def finer(self) -> "Stepper | None":
        """A stepper that checks this one; None if this one controls its own error."""
        return None

    def precise(self) -> "Stepper":
        """Return this stepper in the form that a reported value needs."""
        return self

    def maps(self, time: float) -> tuple[Apply, Apply]:
        """Return the map from input to output, and its adjoint."""
        B, C = self.ports.B, self.ports.C
        return (
            lambda v: C @ self.state(v, time),
            lambda u: times_adjoint(B, self.costate(times_adjoint(C, u), time)),
        )


class _Explicit(Stepper):
    """A stepper that applies the generator, or its adjoint, to vectors."""

    @abstractmethod
    def _advance(self, M: Matrix, x: Matrix, time: float) -> Matrix:
        """Return the state after ``time`` under the generator ``M``."""

    def state(self, v: Matrix, time: float) -> Matrix:
        return self._advance(self.pencil.generator, self.ports.start @ v, time)

    def costate(self, y: Matrix, time: float) -> Matrix:
        y = self._advance(self.pencil.generator.T, y.conj(), time).conj()
        return times_adjoint(self.pencil.initial, y)


class Powers(_Explicit):
    """Takes every step of a system in discrete time."""

    def _advance(self, M: Matrix, x: Matrix, time: float) -> Matrix:
        for _ in range(round(time)):
            x = M @ x
        return x

    def trace(self, inputs: Matrix, end: float) -> Trace:
        X, scales, squares = self.ports.start @ inputs, [], []
        for step in range(round(end) + 1):
            X = self.pencil.generator @ X if step else X
            Y = self.ports.C @ X
            scales.append(abs(Y).max() or 1.0)
            Y = Y / scales[-1]
            squares.append(adjoint(Y) @ Y)
        gains = scales * np.sqrt(abs(np.linalg.eigvalsh(np.nan_to_num(squares))[:, -1]))
        return Trace(lambda times: gains[np.rint(times).astype(int)], 1.0)

    def roundings(self, time: float) -> float:
        return 4 * math.sqrt(1 + time)

    def work(self, time: float) -> float:
        return time * self.pencil.product_work


class Krylov(_Explicit):
    """Applies the exponential in steps, each as long as one Krylov space can follow the state."""

    def _steps(self, M: Matrix, x: Matrix, time: float) -> Iterator[tuple[Matrix, Matrix, Matrix]]:
        """Yield for each step a basis, the generator on it times the step, and the times it spans.

        The basis is scaled so that its first row is the state at the start of the step.
        """
        now, step, shape, x = 0.0, time, x.shape, x.ravel()
        while now < time and 0 < (size := length(x)) < math.inf:
            V, H = arnoldi(lambda v: (M @ v.reshape(shape)).ravel(), x, _DIMENSION)
            # The extra column makes the last entry of the exponential an estimate of the error.
            H, step = np.c_[H, np.zeros(len(H))], min(2 * step, time - now)
            while True:
                *weights, error = scipy.linalg.expm(step * H)[:, 0]
                reached = length(np.array(weights))
                if abs(error) <= _STEP_RTOL * reached < math.inf or step < EPS * time:
                    break
                step *= 0.7
            then, now = now, time if step == time - now else now + step
            V *= size
            x = np.array(weights) @ V
            yield V.reshape(-1, *shape), step * H[:-1, :-1], np.array([then, now])

    def _advance(self, M: Matrix, x: Matrix, time: float) -> Matrix:
        for V, H, _ in self._steps(M, x, time):
            x = scipy.linalg.expm(H)[:, 0] @ V
        return x

    def trace(self, inputs: Matrix, end: float) -> Trace:
        from scipy.interpolate import CubicSpline

        X, C = self.ports.start @ inputs, self.ports.C
        times, gains = [np.zeros(1)], [Span((C @ X)[None]).gains(np.ones((1, 1)))]
        for V, H, span in self._steps(self.pencil.generator, X, end):
            # In an invariant subspace a step can span any number of oscillations.
            turn = abs(np.linalg.eigvals(np.nan_to_num(H)).imag).max()
            samples = int(np.clip(SAMPLES_PER_RADIAN * turn, *_SAMPLES))
            move = scipy.linalg.expm(H / samples)
            weights = [move[:, 0]]
            while len(weights) < samples:
                weights.append(move @ weights[-1])
            times.append(np.linspace(span[0], span[1], samples + 1)[1:])
            gains.append(Span(np.array([C @ term for term in V])).gains(np.array(weights)))
        if times[-1][-1] < end:
            times, gains = [*times, np.array([end])], [*gains, np.zeros(1)]
        grid = np.concatenate(times)
        return Trace(CubicSpline(grid, np.fmin(np.concatenate(gains), HUGE)), end / len(grid))

    def roundings(self, time: float) -> float:
        return 10 * _STEP_RTOL / EPS + self.pencil.norm * time if time else 4.0

    def work(self, time: float) -> float:
        return (_DIMENSION + self.pencil.norm * time) * self.pencil.product_work
