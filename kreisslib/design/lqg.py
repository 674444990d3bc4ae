"""A reduced linear-quadratic-Gaussian controller: a start where random ones fail to stabilise."""

import numpy as np
from scipy import linalg

from kreisslib._core.plants import Controller, Plant
from kreisslib._core.types import Matrix
from kreisslib.design.scaling import balanced_plant, port_norms

# Every state is weighed at least this much, so that both Riccati solutions are definite.
STATE_WEIGHT = 1e-6
# The range of the random weight on the outputs, in decades.
DECADES = (-2.0, 1.0)
# States beyond the plant's order are coupled this weakly, so that they move no pole far.
SPARE_COUPLING = 1e-2


def lqg_controller(
    plant: Plant, order: int, decay: float, rate: float, generator: np.random.Generator
) -> Controller | None:
    """Return a controller for the plant without its ``D``; None if a Riccati equation fails.

    From the plant's order on, it gives every pole the decay asked for. Below that order it is
    cut down by LQG balancing, and may fail to stabilise.
    """
    A, B, C, _ = balanced_plant(plant)
    into, out = port_norms(B, 0), port_norms(C, 1)
    weight = 10 ** (generator.uniform(*DECADES) / 2)
    A, B, C = A / rate, weight * B / into, weight * C / out
    shifted = A + 2 * decay / rate * np.eye(len(A))
    try:
        X, Y = _riccati(shifted, B, C), _riccati(shifted.conj().T, C.conj().T, B.conj().T)
        left, right = np.linalg.cholesky(X), np.linalg.cholesky(Y)
    except (np.linalg.LinAlgError, ValueError):
        return None
    U, values, V = np.linalg.svd(left.conj().T @ right)
    kept = min(order, len(A))
    reduce = (left @ U / np.sqrt(values))[:, :kept].conj().T
    expand = (right @ V.conj().T / np.sqrt(values))[:, :kept]
    F, L = -B.conj().T @ X, Y @ C.conj().T
    K = SPARE_COUPLING * generator.standard_normal((order + len(F), order + len(C))).astype(A.dtype)
    K[:order, :order] = np.diag(-np.arange(1, order + 1) / order)
    K[:kept, :kept] = reduce @ (A + B @ F - L @ C) @ expand
    K[:kept, order:], K[order:, :kept], K[order:, order:] = reduce @ L, F @ expand, 0
    K[:, order:] *= weight / out.T
    K[order:] *= weight / into.T
    return Controller.from_matrix(rate * K, order)


def _riccati(A: Matrix, B: Matrix, C: Matrix) -> Matrix:
    weight = C.conj().T @ C + STATE_WEIGHT * np.eye(len(A))
    return linalg.solve_continuous_are(A, B, (weight + weight.conj().T) / 2, np.eye(B.shape[1]))
