"""A dense pencil E x' = A x + B u, restricted to its consistent states.

Dividing by E in doubles would cost as many digits as E has in its condition number. Instead the
pencil is projected on its finite deflating subspaces in 256-bit arithmetic, in coordinates that
keep fast and slow modes apart, and each entry is rounded once. The solvers allow for that last bit.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from kreisslib._core import extended
from kreisslib._core.advice import advice
from kreisslib._core.extended import balls, rounded, star
from kreisslib._core.linalg import EPS, adjoint, one_norm, spectral_norm
from kreisslib._core.types import Matrix

#: The projection takes about 1 GB at this many unknowns.
PENCIL_LIMIT = 700
FEEDTHROUGH = (
    "B drives an algebraic component of the pencil that is measured, so the input reaches the "
    "output directly; leave that component out of B or of C"
)
# A singular value counts as zero under this many rounding errors for each state.
_ROUNDINGS = 4
# Up to this condition number E keeps the caller's coordinates, and so their pattern of zeros.
_WELL_CONDITIONED = 100
# An output that the input reaches directly, at more than this share of its size, is refused.
_FEEDTHROUGH_RTOL = 1e-9
# A rate under this share of the typical one is a zero that even 256 bits have rounded.
_NOISE = 2.0**-200
# No structure of a model should put an eigenvalue at this multiple of its typical rate.
_GENERIC = 1.3247179572447460


class Restriction(NamedTuple):
    """The system z' = A z + B u on the states x = basis @ z; None stands for the identity.

    ``measured`` is ``basis`` without its components in the null space of E.
    """

    A: Matrix
    B: Matrix | None
    basis: Matrix | None
    measured: Matrix | None


def restrict(A: Matrix, E: Matrix, B: Matrix | None, seen: Matrix | None) -> Restriction:
    """Return the pencil's dynamics on its consistent states.

    ``seen`` holds rows that span what is measured; None is all but the null space of E.

    Raises:
        ValueError: If the pencil is too large or singular, has an index above 2 or no consistent
            state, or the input reaches the output with no dynamics between.
    """
    if np.count_nonzero(E) == np.count_nonzero(E.diagonal()) == len(E):
        d = E.diagonal()[:, None]
        return Restriction(A / d, None if B is None else B / d, None, None)
    if len(E) > PENCIL_LIMIT:
        raise ValueError(
            f"the pencil has {len(E)} unknowns, too many for the dense solvers, which stop at "
            f"{PENCIL_LIMIT} unless E is diagonal and invertible; "
            f"{advice('sparse=True', '--sparse')} gives an uncertified value"
        )
    return _remembered(
        *(M if M is None else (M.shape, M.dtype, M.tobytes()) for M in (A, E, B, seen))
    )


@lru_cache(maxsize=1)
def _remembered(*keys: Any) -> Restriction:
    """Keep the last projection, since K, the growth and the modes of one model each ask for it."""
    return _projected(*(key and np.ndarray(*key) for key in keys))


def _projected(A: Matrix, E: Matrix, B: Matrix | None, seen: Matrix | None) -> Restriction:
    rows, columns = _equilibration(A, E)
    A1, E1 = rows * A * columns, rows * E * columns
    sizes = scipy.linalg.svdvals(E1)
    rank = int((sizes > _ROUNDINGS * len(E) * EPS * sizes[0]).sum())
    if rank == len(E):
        _, sizes, Vh = scipy.linalg.svd(E)
        basis = adjoint(Vh) if sizes[0] > _WELL_CONDITIONED * sizes[-1] else None
        with extended.precision():
            V = balls(np.eye(len(E)) if basis is None else basis)
            return Restriction(
                *_divided(balls(E) * V, balls(A) * V, None if B is None else balls(B)), basis, basis
            )
    shift = _GENERIC * (one_norm(A1) or 1.0)
    left, right, null = _consistent(A1, E1, rank, shift)
    left, right = rows * left, columns.T * right
    null = np.linalg.qr(columns.T * null)[0]

    def measure(X: Matrix) -> Matrix:
        return X - null @ (adjoint(null) @ X)

    right = np.linalg.solve(np.linalg.qr(measure(right))[1].T, right.T).T
    right = right @ adjoint(scipy.linalg.svd(E @ right, full_matrices=False)[2])
    with extended.precision():
        F, M, V, W = balls(E), balls(A), balls(right), star(balls(left))
        # Two steps of (shift·E - A)⁻¹E remove what rounding has left of the infinite modes.
        inverse = (F * shift - M).solve(balls(np.eye(len(E))), algorithm="approx")
        for _ in range(2):
            V, W = inverse * (F * V), W * F * inverse
        same = balls(np.linalg.pinv(right)) * V
        V = same.transpose().solve(V.transpose(), algorithm="approx").transpose()
        A_r, B_r = _divided(W * F * V, W * M * V, None if B is None else W * balls(B))
        basis, whole = rounded(V), None if B is None else rounded(inverse * balls(B))
    A_r[abs(A_r) < _NOISE * shift] = 0
    if whole is not None and B_r is not None:
        direct = whole - basis @ scipy.linalg.solve(shift * np.eye(len(A_r)) - A_r, B_r)
        leak = measure(direct) if seen is None else seen @ direct / (spectral_norm(seen) or 1.0)
        if spectral_norm(leak) > _FEEDTHROUGH_RTOL * spectral_norm(whole):
            raise ValueError(FEEDTHROUGH)
    return Restriction(A_r, B_r, basis, measure(basis))


def _divided(E: Any, A: Any, B: Any) -> tuple[Matrix, Matrix | None]:
    """Solve for the rates of change, from matrices of balls."""
    return rounded(E.solve(A, algorithm="approx")), (
        None if B is None else rounded(E.solve(B, algorithm="approx"))
    )


def _equilibration(A: Matrix, E: Matrix) -> tuple[Matrix, Matrix]:
    """Return powers of two that bring E's rows and columns to size 1, and A's where E has none."""

    def scales(first: Matrix, second: Matrix) -> Matrix:
        own, other = abs(first).max(axis=1), abs(second).max(axis=1)
        typical = np.median(other[own > 0] / own[own > 0]) if own.any() else 1.0
        sizes = np.where(own > 0, own, other / (typical or 1.0))
        return np.ldexp(1.0, -np.frexp(sizes)[1])[:, None]

    rows = scales(E, A)
    return rows, scales((rows * E).T, (rows * A).T).T


def _consistent(A: Matrix, E: Matrix, rank: int, shift: float) -> tuple[Matrix, Matrix, Matrix]:
    """Return bases of the left and right finite deflating subspaces, and of E's null space."""
    n = len(E)
    noise = _ROUNDINGS * n * EPS
    if all(np.linalg.cond(s * E - A) * noise > 1 for s in (shift, -shift / np.pi)):
        raise ValueError(
            "the pencil sE - A is singular, so the model determines no unique solution"
        )
    U, sizes, Vh = scipy.linalg.svd(E)
    U1, U2, V1, V2 = U[:, :rank], U[:, rank:], adjoint(Vh[:rank]), adjoint(Vh[rank:])
    noise *= sizes[0] / sizes[rank - 1] if rank else 1.0
    # The constraints that do not determine an algebraic variable must be differentiated once.
    P, values, Qh = scipy.linalg.svd(adjoint(U2) @ A @ V2)
    free = values <= noise * (spectral_norm(adjoint(U2) @ A) + spectral_norm(A @ V2))
    constraints, forces = adjoint(U2 @ P[:, free]) @ A, A @ V2 @ adjoint(Qh[free])
    inverse = V1 / sizes[:rank] @ adjoint(U1)
    if free.any():
        scale = spectral_norm(constraints) * spectral_norm(inverse) * spectral_norm(forces)
        if scipy.linalg.svdvals(constraints @ inverse @ forces)[-1] <= noise * scale:
            raise ValueError("the pencil sE - A has an index above 2, which is not supported")
    if (states := rank - int(free.sum())) == 0:
        raise ValueError("the pencil sE - A has no finite eigenvalue, and so no consistent state")

    def kernel(*conditions: Matrix) -> Matrix:
        M = np.vstack(conditions)
        return adjoint(scipy.linalg.svd(M / np.linalg.norm(M, axis=1)[:, None])[2][-states:])

    left = kernel(adjoint(A @ V2), adjoint(A @ inverse @ forces))
    return left, kernel(adjoint(U2) @ A, constraints @ inverse @ A), V2
