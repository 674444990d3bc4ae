"""The loop that a plant and a controller close with ``u = +K y``.

A complex plant is searched as a real one of twice the size.
Each entry ``a + ib`` becomes the block ``[[a, -b], [b, a]]``. That respects sums and products,
keeps every norm, and adds only the conjugates of the poles.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kreisslib._core.plants import Controller, Plant, counted, same_time_base, time_base
from kreisslib._core.types import Matrix

# With I - D D_K this close to singular, half the digits of the closed loop are lost.
ILL_POSED = 1e-8


def realify(matrix: Matrix) -> Matrix:
    """Return the real matrix that acts on interleaved real and imaginary parts."""
    rows, columns = matrix.shape
    result = np.empty((2 * rows, 2 * columns))
    result[::2, ::2] = result[1::2, 1::2] = matrix.real
    result[1::2, ::2], result[::2, 1::2] = matrix.imag, -matrix.imag
    return result


def absorb(K: Matrix, D: Matrix) -> Matrix | None:
    """Return ``(I - K D)⁻¹ K``, the gain ``K`` closed around ``D``; None if that is ill-posed."""
    difference = np.eye(len(K)) - K @ D
    # Eigenvalues, unlike singular values, do not depend on the units of u and y.
    posed = np.abs(np.linalg.eigvals(difference)).min() >= ILL_POSED
    return np.linalg.solve(difference, K) if posed else None


@dataclass(frozen=True, eq=False)
class ClosedLoop:
    """The loop ``x' = A x``, with the plant's states first.

    Attributes:
        A: The closed-loop state matrix.
        J: ``[I; 0]``, which picks out the plant's states: they evolve by ``Jᵀ exp(A t) J``.
        K: ``[[A_K, B_K], [C_K, D_K]]`` with the plant's ``D`` absorbed; ``A`` is affine in it.
        dt: The sample time, if the loop is in discrete time; ``x'`` is then the next state.
    """

    A: Matrix
    J: Matrix
    K: Matrix
    dt: float | None = None

    @cached_property
    def poles(self) -> Matrix:
        """The eigenvalues of ``A``."""
        return np.linalg.eigvals(self.A)


class Interconnection:
    """A plant augmented so that controllers of one order act as static gains (section 4).

    With ``doubled`` it is the real form of a complex plant, and closes real forms of loops.
    ``real`` then picks the states that are real parts.
    """

    def __init__(self, plant: Plant, order: int, doubled: bool = False) -> None:
        self.doubled, self.real, self.dt = doubled, slice(None, None, 2 if doubled else 1), plant.dt
        A, B, C, D = (realify(M) if doubled else M for M in (plant.A, plant.B, plant.C, plant.D))
        self.order = order = 2 * order if doubled else order
        n, (p, m) = len(A), D.shape
        self.J = np.eye(n + order, n)
        self.A = self.J @ A @ self.J.T
        self.B = np.block([[np.zeros((n, order)), B], [np.eye(order, order + m)]])
        self.C = np.block([[np.zeros((order, n)), np.eye(order)], [C, np.zeros((p, order))]])
        self.D = np.pad(D, ((order, 0), (order, 0))) if D.any() else None

    def close(self, K: Matrix) -> ClosedLoop | None:
        """Close the loop with the controller matrix ``K``; None if it is ill-posed."""
        K = realify(K) if self.doubled else K
        gain = K if self.D is None else absorb(K, self.D)
        return (
            None
            if gain is None
            else ClosedLoop(self.A + self.B @ gain @ self.C, self.J, gain, self.dt)
        )

    def through_state(self, gradient: Matrix) -> Matrix:
        """Turn a gradient in ``loop.A`` into one in ``loop.K``."""
        return self.B.T @ gradient @ self.C.T

    def through_feedthrough(self, loop: ClosedLoop, gradient: Matrix) -> Matrix:
        """Turn a gradient in ``loop.K`` into one in the controller's own matrix."""
        if self.D is not None:
            gradient = gradient + (loop.K @ self.D).T @ gradient
            gradient = gradient + gradient @ (self.D @ loop.K).T
        if not self.doubled:
            return gradient
        # The complex gradient is the G whose differential is Re tr(Gᴴ dK).
        real = gradient[::2, ::2] + gradient[1::2, 1::2]
        return real + 1j * (gradient[1::2, ::2] - gradient[::2, 1::2])

    def noise_to_control(self, loop: ClosedLoop) -> tuple[Matrix, Matrix, Matrix, Matrix]:
        """Realise ``K (I - G K)⁻¹``, the map from noise added to ``y`` to the control ``u``."""
        k = self.order
        return loop.A, self.B @ loop.K[:, k:], loop.K[k:] @ self.C, loop.K[k:, k:]


def closed_loop(plant: Any, controller: Any) -> ClosedLoop:
    """Close the loop ``u = +K y``.

    Raises:
        ValueError: If the sizes or the sample times do not fit, or ``I - D_K D`` is singular.
    """
    plant, controller = Plant.from_system(plant), Controller.from_system(controller)
    if controller.D.shape != plant.D.T.shape:
        raise ValueError(
            f"the controller maps {counted(controller.inputs, 'measurement')} to "
            f"{counted(controller.outputs, 'control')}, but the plant has "
            f"{counted(plant.outputs, 'output')} and {counted(plant.inputs, 'input')}"
        )
    if (controller.order or controller.dt) and not same_time_base(plant.dt, controller.dt):
        raise ValueError(
            f"the plant is in {time_base(plant.dt)}, but the controller in "
            f"{time_base(controller.dt)}"
        )
    loop = Interconnection(plant, controller.order).close(controller.matrix)
    if loop is None:
        raise ValueError("the loop is ill-posed: I - D_K D is singular")
    return loop
