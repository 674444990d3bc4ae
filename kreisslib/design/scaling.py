"""The plant in units that do not depend on the user's, and the modes that feedback cannot move."""

from collections.abc import Callable

import numpy as np

from kreisslib._core.linalg import balancing, rescaled
from kreisslib._core.plants import Plant
from kreisslib._core.types import Matrix
from kreisslib.design.region import Region, natural_rate
from kreisslib.design.results import DesignError

# A mode is hidden if a change of the balanced plant by this relative amount hides it. It is a
# little above rounding, so that a plant that is merely hard to control is still tried.
HIDDEN = 1e-12
# Rounding splits a multiple eigenvalue by up to about this much; the mean stays accurate.
CLUSTER = 1e-4


def port_norms(matrix: Matrix, axis: int) -> Matrix:
    """Return the norms of the columns (axis 0) or rows (axis 1), with 1 in place of 0."""
    norms = np.linalg.norm(matrix, axis=axis, keepdims=True)
    return np.where(norms > 0, norms, 1.0)


def balanced_plant(plant: Plant) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """Return ``A``, ``B``, ``C`` in states ``x / d`` that balance the three together, and ``d``."""
    n, size = plant.order, natural_rate(plant)
    into = np.linalg.norm(plant.B / port_norms(plant.B, 0), axis=1)
    out = np.linalg.norm(plant.C / port_norms(plant.C, 1), axis=0)
    bordered = np.zeros((n + 1, n + 1))
    bordered[:n, :n] = np.abs(plant.A - np.diag(np.diag(plant.A))) / size
    bordered[:n, n], bordered[n, :n] = into, out
    scaling = balancing(bordered)[:n]
    return rescaled(plant.A, scaling), plant.B / scaling[:, None], plant.C * scaling, scaling


def typical_entries(plant: Plant, order: int, rate: float) -> Matrix:
    """Return the size at which each entry of ``[[A_K, B_K], [C_K, D_K]]`` acts at ``rate``."""
    _, B, C, _ = balanced_plant(plant)
    inputs, outputs = port_norms(B, 0).ravel(), port_norms(C, 1).ravel()
    # The controller's states take the unit that makes B_K and C_K alike.
    unit = np.sqrt(np.median(inputs) / np.median(outputs))
    rows = np.concatenate([np.full(order, unit), inputs])
    columns = np.concatenate([np.full(order, 1 / unit), outputs])
    return rate / np.outer(rows, columns)


def refuse_fixed_modes(
    plant: Plant, region: Region, tick: Callable[[], None] = lambda: None
) -> None:
    """Raise if a mode outside the region is hidden from the inputs or the outputs (Hautus test).

    ``tick`` is called before each mode is tested.

    Raises:
        DesignError: Naming the mode.
    """
    A, B, C, _ = balanced_plant(plant)
    size = float(np.linalg.norm(A, 2)) or 1.0
    poles = np.linalg.eigvals(A)
    together = np.abs(poles[:, None] - poles) < CLUSTER * size
    modes = np.unique(np.concatenate([poles, together @ poles / together.sum(axis=1)]))[::-1]
    sides = (
        (A, B, "stabilised", "no input reaches it"),
        (A.T, C.T, "detected", "no output sees it"),
    )
    paired = not np.iscomplexobj(A)
    for mode in modes[modes.imag >= 0] if paired else modes:
        unstable = (abs(mode) - 1 if plant.dt else mode.real) >= -HIDDEN * size
        if not unstable and region.excess([mode], plant.dt) < 0:
            continue
        tick()
        for state, ports, verb, cause in sides:
            pencil = np.hstack(
                [(state - mode * np.eye(len(A))) / size, ports / port_norms(ports, 0)]
            )
            if np.linalg.svd(pencil, compute_uv=False)[-1] > HIDDEN:
                continue
            name = _spelled(mode, size, paired)
            if unstable:
                raise DesignError(
                    f"the plant cannot be {verb}: its mode at {name} is not stable, and {cause}"
                )
            raise DesignError(
                f"the plant's mode at {name} is not inside {region.describe(plant.dt)}, and "
                f"{cause}; widen the region"
            )


def _spelled(mode: complex, size: float, paired: bool) -> str:
    real, imaginary = (
        part if abs(part) > HIDDEN * size else 0.0 for part in (mode.real, mode.imag)
    )
    sign = "±" if paired else "+" if imaginary > 0 else "-"
    return f"{real:.6g}" + (f" {sign} {abs(imaginary):.6g}i" if imaginary else "")


def blocks_constants(plant: Plant) -> bool:
    """Tell whether the plant has a zero at s = 0 or z = 1, which cancels an integrator."""
    A, B, C, _ = balanced_plant(plant)
    A = A - bool(plant.dt) * np.eye(len(A))
    size, into, out = np.linalg.norm(A, 2) or 1.0, port_norms(B, 0), port_norms(C, 1)
    pencil = np.block([[A / size, B / into], [C / out, plant.D * size / (out * into)]])
    return bool(np.linalg.svd(pencil, compute_uv=False)[-1] < HIDDEN)
