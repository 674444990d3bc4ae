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
    try:
        dual = A.conj().T, C.conj().T, B.conj().T
        (X, F), (Y, L) = (
            regulator(
                state,
                ports,
                seen.conj().T @ seen + STATE_WEIGHT * np.eye(len(A)),
                rate,
                plant.dt,
                2 * decay,
            )
            for state, ports, seen in ((A, B, C), dual)
        )
        left, right = np.linalg.cholesky(X), np.linalg.cholesky(Y)
    except (np.linalg.LinAlgError, ValueError):
        return None
    U, values, V = np.linalg.svd(left.conj().T @ right)
    kept = min(order, len(A))
    reduce = (left @ U / np.sqrt(values))[:, :kept].conj().T
    expand = (right @ V.conj().T / np.sqrt(values))[:, :kept]
    L = -L.conj().T
    K = SPARE_COUPLING * generator.standard_normal((order + len(F), order + len(C))).astype(A.dtype)
    K[:order, :order] = np.diag(bool(plant.dt) / rate - np.arange(1, order + 1) / order)
    K[:kept, :kept] = reduce @ (A + B @ F - L @ C) @ expand
    K[:kept, order:], K[order:, :kept], K[order:, order:] = reduce @ L, F @ expand, 0
    K[:, order:] *= weight / out.T
    K[order:] *= weight / into.T
    return Controller.from_matrix(rate * K, order, plant.dt)


def regulator(
    A: Matrix, B: Matrix, weight: Matrix, rate: float, dt: float | None, decay: float = 0.0
) -> tuple[Matrix, Matrix]:
    """Return the Riccati solution and the gain ``F`` that give ``rate (A + B F)`` this decay."""
    weight, identity = (weight + weight.conj().T) / 2, np.eye(B.shape[1])
    if not dt:
        X = linalg.solve_continuous_are(A + decay / rate * np.eye(len(A)), B, weight, identity)
        return X, -B.conj().T @ X
    A, B = (M * rate * np.exp(decay * dt) for M in (A, B))
    X = linalg.solve_discrete_are(A, B, weight, identity)
    # The sum over steps, times the length of a step, stands for the integral over time.
    return rate * X, -np.linalg.solve(identity + B.conj().T @ X @ B, B.conj().T @ X @ A)
