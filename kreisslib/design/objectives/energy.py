"""Objectives that one Gramian gives: H₂ matching, worst-case energy, and the warm-up."""

import numpy as np

from kreisslib._core.linalg import balancing, rescaled
from kreisslib._core.lyapunov import Lyapunov
from kreisslib._core.types import Matrix
from kreisslib.analysis.energy import cube_vertices
from kreisslib.design.assessment import cayley, mismatch_system
from kreisslib.design.loop import ClosedLoop
from kreisslib.design.objectives.base import TINY, Criterion, WorstCase, soft_maximum

# The vertices that the soft maximum visits between rounds; all of them up to nine states.
TRACKED_VERTICES = 256


class Gramian:
    """``Q = Bᵀ X B`` with ``Aᵀ X + X A + Cᵀ C = 0``, so that ``vᵀ Q v`` is an output energy.

    In discrete time ``Aᵀ X A - X + Cᵀ C = 0``, which the Cayley transform turns into the former.
    """

    def __init__(self, A: Matrix, B: Matrix, C: Matrix, dt: float | None = None) -> None:
        scaling = balancing(A)
        A = rescaled(A, scaling)
        continuous, factor = cayley(A) if dt else (A, None)
        lyapunov = Lyapunov(continuous)
        self.solve, U = lyapunov.triangular, lyapunov.U
        self.left, self.right = U / scaling[:, None], U * scaling[:, None]
        self.B, C = self.left.T @ B, C @ self.right
        self.step: Matrix | None = None
        if factor is not None:
            self.step, self.factor = U.T @ A @ U, U.T @ factor @ U
            C = C @ self.factor
        self.X = self.solve(C.T @ C, dual=True)
        self.Q = self.B.T @ self.X @ self.B

    def gradient(self, weight: Matrix) -> Matrix:
        """Return the gradient of ``tr(weight Q)`` in ``A``, for a symmetric weight."""
        source = self.B @ weight @ self.B.T
        if self.step is None:
            dual = self.solve(source)
        else:
            dual = self.step @ self.solve(self.factor @ source @ self.factor.T)
        return 2 * self.left @ self.X @ dual @ self.right.T


class MeanEnergy(Criterion):
    """The H₂ norm of ``Jᵀ (sI - A)⁻¹ J``: smooth, cheap, and large whenever the growth is."""

    def gramian(self, loop: ClosedLoop) -> Gramian:
        """Return the Gramian of the system measured, whose first states are the loop's."""
        return Gramian(loop.A, loop.J, loop.J.T, loop.dt)

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        gramian, size = self.gramian(loop), len(loop.A)
        square = np.trace(gramian.Q)
        gradient = gramian.gradient(np.eye(len(gramian.Q)))[:size, :size] / (2 * square)
        return float(np.log(square)) / 2, self.wiring.through_state(gradient)

    def worst_case(self, loop: ClosedLoop, sharpness: float) -> WorstCase:
        value = float(np.sqrt(abs(np.trace(self.gramian(loop).Q))))
        return WorstCase(value, value)


class H2Matching(MeanEnergy):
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
        return Gramian(loop.A, loop.J[:, self.wiring.real], loop.J.T, loop.dt)

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        gramian, V = self._gramian(loop), self.vertices
        squares = ((V @ gramian.Q) * V).sum(axis=1)
        # Rounding may leave nothing of the energy of a vertex that excites no slow mode.
        squares = np.maximum(squares, max(squares.max() * np.finfo(float).eps, TINY))
        level, weights = soft_maximum(np.log(squares) / 2, sharpness)
        gradient = gramian.gradient((V.T * (weights / (2 * squares))) @ V)
        return level, self.wiring.through_state(gradient)

    def worst_case(self, loop: ClosedLoop, sharpness: float) -> WorstCase:
        Q = self._gramian(loop).Q
        # Splitting a vertex in two halves gives all energies from one matrix product;
        # v and -v have the same energy, so the first half keeps one sign fixed.
        half = (len(Q) + 1) // 2
        first, second = (cube_vertices(size)[:, ::-1].copy() for size in (half, len(Q) - half))
        first = first[: len(first) // 2]
        squares = 2 * first @ Q[:half, half:] @ second.T
        squares += ((first @ Q[:half, :half]) * first).sum(axis=1)[:, None]
        squares += ((second @ Q[half:, half:]) * second).sum(axis=1)
        count = min(TRACKED_VERTICES, squares.size)
        top = np.argpartition(squares, -count, axis=None)[-count:]
        rows, columns = np.unravel_index(top, squares.shape)
        self.vertices = np.hstack([first[rows], second[columns]])
        value = float(np.sqrt(abs(squares.max())))
        return WorstCase(value, value)
