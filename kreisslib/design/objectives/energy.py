"""Objectives that one Gramian gives: H₂ matching, worst-case energy, and the warm-up."""

from abc import abstractmethod

import numpy as np
from scipy.linalg import schur
from scipy.linalg.lapack import dtrsyl

from kreisslib._core.plants import ClosedLoop
from kreisslib._core.types import Matrix
from kreisslib.design.assessment import mismatch_system
from kreisslib.design.objectives.base import TINY, Criterion, Review, soft_maximum
from kreisslib.design.region import balanced

# The vertices that the soft maximum visits between reviews; all of them up to nine states.
TRACKED_VERTICES = 256


class Gramian:
    """``Q = Bᵀ X B`` with ``Aᵀ X + X A + Cᵀ C = 0``, so that ``vᵀ Q v`` is an output energy."""

    def __init__(self, A: Matrix, B: Matrix, C: Matrix) -> None:
        A, scaling = balanced(A)
        self.T, U = schur(A, check_finite=False)
        self.left, self.right = U / scaling[:, None], U * scaling[:, None]
        self.B, C = self.left.T @ B, C @ self.right
        self.X = self._solve(C.T @ C, "T", "N")
        self.Q = self.B.T @ self.X @ self.B

    def _solve(self, source: Matrix, first: str, second: str) -> Matrix:
        solution, scale, _ = dtrsyl(self.T, self.T, -source, trana=first, tranb=second)
        return solution / scale

    def gradient(self, weight: Matrix) -> Matrix:
        """Return the gradient of ``tr(weight Q)`` in ``A``, for a symmetric weight."""
        dual = self._solve(self.B @ weight @ self.B.T, "N", "T")
        return 2 * self.left @ self.X @ dual @ self.right.T


class _H2Norm(Criterion):
    @abstractmethod
    def gramian(self, loop: ClosedLoop) -> Gramian:
        """Return the Gramian of the system measured, whose first states are the loop's."""

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        gramian, size = self.gramian(loop), len(loop.A)
        square = np.trace(gramian.Q)
        gradient = gramian.gradient(np.eye(len(gramian.Q)))[:size, :size] / (2 * square)
        return float(np.log(square)) / 2, self.wiring.through_state(gradient)

    def review(self, loop: ClosedLoop, sharpness: float) -> Review:
        value = float(np.sqrt(abs(np.trace(self.gramian(loop).Q))))
        return Review(value, value)


class MeanEnergy(_H2Norm):
    """The H₂ norm of ``Jᵀ (sI - A)⁻¹ J``: smooth, cheap, and large whenever the growth is."""

    def gramian(self, loop: ClosedLoop) -> Gramian:
        return Gramian(loop.A, loop.J, loop.J.T)


class H2Matching(_H2Norm):
    """The H₂ distance from the normal model ``x' = -x`` (section 5.3)."""

    # The square is a difference of terms of order one, so less than this is rounding.
    floor = 1e-6

    def gramian(self, loop: ClosedLoop) -> Gramian:
        A, B, C = mismatch_system(loop)
        return Gramian(A, B[:, self.wiring.real], C)


class WorstEnergy(Criterion):
    """The largest L₂ norm of the state over the vertices of the unit cube (section 5.4)."""

    vertices: Matrix

    def _gramian(self, loop: ClosedLoop) -> Gramian:
        return Gramian(loop.A, loop.J[:, self.wiring.real], loop.J.T)

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        gramian, V = self._gramian(loop), self.vertices
        squares = ((V @ gramian.Q) * V).sum(axis=1)
        # Rounding may leave nothing of the energy of a vertex that excites no slow mode.
        squares = np.maximum(squares, max(squares.max() * np.finfo(float).eps, TINY))
        level, weights = soft_maximum(np.log(squares) / 2, sharpness)
        gradient = gramian.gradient((V.T * (weights / (2 * squares))) @ V)
        return level, self.wiring.through_state(gradient)

    def review(self, loop: ClosedLoop, sharpness: float) -> Review:
        Q = self._gramian(loop).Q
        # Splitting a vertex in two halves gives all energies from one matrix product;
        # v and -v have the same energy, so the first half keeps one sign fixed.
        half = (len(Q) + 1) // 2
        first, second = _signs(half)[: 2 ** (half - 1)], _signs(len(Q) - half)
        squares = 2 * first @ Q[:half, half:] @ second.T
        squares += ((first @ Q[:half, :half]) * first).sum(axis=1)[:, None]
        squares += ((second @ Q[half:, half:]) * second).sum(axis=1)
        count = min(TRACKED_VERTICES, squares.size)
        top = np.argpartition(squares, -count, axis=None)[-count:]
        rows, columns = np.unravel_index(top, squares.shape)
        self.vertices = np.hstack([first[rows], second[columns]])
        value = float(np.sqrt(abs(squares.max())))
        return Review(value, value)


def _signs(n: int) -> Matrix:
    """Return all 2ⁿ rows of n signs."""
    return 1.0 - 2 * (np.arange(2**n)[:, None] >> np.arange(n) & 1)
