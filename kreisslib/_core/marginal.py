"""Splitting off the modes that lie on the stability boundary.

    C (sI - A)⁻¹ B  =  Σ Pⱼ / (s - λⱼ)  +  a stable part.

Each λⱼ is moved to the top of a Schur form, and a Sylvester equation uncouples it from the rest.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from kreisslib._core import extended
from kreisslib._core.linalg import EPS, adjoint, balanced, one_norm, power_of_two, spectral_norm
from kreisslib._core.stability import eigenvalue_errors, excess
from kreisslib._core.types import Matrix

# An eigenvalue is on the boundary if it is within this many of its own estimated errors, but no
# further than this share of the norm.
_ERRORS, _FARTHEST_RTOL = 10, 1e-6
# What rounding may add to A, in units of eps·‖A‖: to make a mode unstable, or defective.
_ROUNDINGS = 100
# A split in doubles that may be less accurate than this is repeated in extended precision.
_ACCURATE = 1e-11


@dataclass(frozen=True, eq=False)
class Split:
    """A system whose first ``len(poles)`` states are uncoupled modes on the boundary.

    Attributes:
        poles: Their eigenvalues. Those that count as one are equal.
        uncertainty: A bound on the error of each entry of ``A``.
        error: The relative error of the residues Pⱼ.
        defective: A pole that has a Jordan block, in which case nothing else is meaningful.
    """

    A: Matrix
    B: Matrix
    C: Matrix
    poles: Matrix
    uncertainty: Matrix
    error: float
    defective: complex | None = None


def split(A: Matrix, B: Matrix, C: Matrix, discrete: bool) -> Split | None:
    """Put the eigenvalues within rounding of the boundary on it; return None if there are none."""
    A, B, C = balanced(A, B, C)
    size = one_norm(A)
    unit = power_of_two(size)
    values, left, right = scipy.linalg.eig(A / unit, left=True)
    errors = np.nan_to_num(eigenvalue_errors(A / unit, values, left, right), nan=np.inf)
    values, radii = unit * values, np.minimum(_ERRORS * unit * errors, _FARTHEST_RTOL * size)
    beyond = excess(values, discrete)
    radii = np.where(beyond > 0, np.maximum(radii, _ROUNDINGS * EPS * size), radii)
    poles = _clusters(values, radii, abs(beyond) <= radii, discrete)
    if not poles:
        return None
    result = _uncoupled(A, B, C, poles, size, 4 * EPS * size)
    if result.defective is None and result.error > _ACCURATE and extended.is_affordable(A):
        T, B, C, error = extended.schur(A, B, C)
        result = _uncoupled(T, B, C, poles, size, error)
    return result


def _clusters(
    values: Matrix, radii: Matrix, left: Matrix, discrete: bool
) -> list[tuple[complex, int]]:
    """Group the marked eigenvalues that rounding cannot tell apart; real ones come first."""
    poles = []
    while left.any():
        k = np.where(left, radii, -1).argmax()
        members = left & (abs(values - values[k]) <= 2 * radii[k])
        mean, left = complex(values[members].mean()), left & ~members
        mean = mean if abs(mean.imag) > radii[k] else complex(mean.real)
        poles.append((mean / abs(mean) if discrete else 1j * mean.imag, int(members.sum())))
    return sorted(poles, key=lambda cluster: cluster[0].imag != 0)


def _uncoupled(
    T: Matrix, B: Matrix, C: Matrix, clusters: list[tuple[complex, int]], size: float, moved: float
) -> Split:
    """Peel the clusters off in turn; ``moved`` is the backward error of the Schur form."""
    ports, error, condition, defective = [], 0.0, 1.0, None
    for pole, count in clusters:
        T, U = _leading(T.astype(complex) if pole.imag else T, pole, count)
        B, C = adjoint(U) @ B, C @ U
        top, coupling, T = T[:count, :count], T[:count, count:], T[count:, count:]
        shifted = (pole if pole.imag else pole.real) * np.eye(len(T)) - T
        if len(T):
            inverse = np.linalg.inv(shifted)
            Y = coupling @ inverse
            condition *= 1 + spectral_norm(Y)
            error += (moved * spectral_norm(inverse) + 4 * EPS) * (1 + spectral_norm(Y))
        else:
            Y = coupling
        spread = abs(top - np.trace(top) / count * np.eye(count)).max()
        if not spread <= _ROUNDINGS * count * EPS * size * min(condition, EPS**-0.25):
            defective = pole
        ports.append((B[:count] + Y @ B[count:], C[:, :count]))
        B, C = B[count:], C[:, count:] - C[:, :count] @ Y
    poles = np.array([pole for pole, count in clusters for _ in range(count)])
    A = scipy.linalg.block_diag(np.diag(poles if poles.imag.any() else poles.real), T)
    # A pole on the unit circle is rounded off it, unless it is real.
    uncertainty = scipy.linalg.block_diag(np.diag(EPS * abs(poles.imag)), moved + EPS * abs(T))
    B, C = np.vstack([*(b for b, _ in ports), B]), np.hstack([*(c for _, c in ports), C])
    return Split(A, B, C, poles, uncertainty, error, defective)


def _leading(A: Matrix, pole: complex, count: int) -> tuple[Matrix, Matrix]:
    """Return a Schur form, and its vectors, that begins with the eigenvalues next to ``pole``."""
    is_reduced = np.iscomplexobj(A) and not np.tril(A, -1).any()
    T, U = (A, np.eye(len(A), dtype=complex)) if is_reduced else scipy.linalg.schur(A)
    values = T.diagonal() if np.iscomplexobj(T) else scipy.linalg.rsf2csf(T, U)[0].diagonal()
    chosen = np.isin(np.arange(len(T)), np.argsort(abs(values - pole))[:count])
    trsen = scipy.linalg.get_lapack_funcs("trsen", (T,))
    T, U = trsen(chosen.astype(np.intc), T, U, job="N")[:2]
    return T, U
