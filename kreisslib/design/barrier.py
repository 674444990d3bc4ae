"""A barrier for the pole region that stays smooth where poles coalesce.

Optimal designs gather several poles at one point of the boundary, where each pole alone has an
infinite gradient. With ``z = λ / radius`` and ``h_ij = -(λ_i + λ_j + 2 decay)`` the barrier is

    -(1/N) Σ_ij [ log(1 - z_i z_j) + log(h_ij / (h_ij + rate)) ].

These are log-determinants of Stein and Lyapunov operators, so they are smooth in the entries of
``A`` and ignore the state coordinates. The denominator ends the push to the left at about the
plant's own rate: without it the barrier would pay for fast poles with enormous gains.

In discrete time ``z = λ exp(decay dt)``, and the one term is that of ``h_ij = 1 - z_i z_j``.
"""

import numpy as np
from scipy.linalg import schur
from scipy.linalg.lapack import dgeev, ztrtri

from kreisslib._core.linalg import EPS, balancing, rescaled
from kreisslib._core.types import Matrix
from kreisslib.design.loop import ClosedLoop
from kreisslib.design.region import Region, exponents

# Past this condition number of the eigenvectors the gradient is summed from resolvents instead.
DIAGONALISABLE = 1e6
# Entries are disturbed by this relative amount to imitate another way of closing the loop.
ROUNDING = 8 * EPS
DISTURBANCES = 6


def pole_barrier(
    A: Matrix, decay: float, radius: float, rate: float, dt: float | None = None
) -> tuple[float, Matrix] | None:
    """Return the barrier and its gradient in ``A``, or None if a pole is not strictly inside.

    ``decay`` may be negative, which lets a start that is unstable be led in.
    """
    radius = np.exp(-decay * dt) if dt else radius
    scaling = balancing(A / radius)
    Z = rescaled(A / radius, scaling)
    real, imaginary, _, packed, failed = dgeev(Z, compute_vl=0)
    z = real + 1j * imaginary
    shift, reach = (None, rate) if dt else (2 * decay / radius, rate / radius)
    if failed or not (np.abs(z).max() < 1 and (shift is None or 2 * real.max() + shift < 0)):
        return None
    # The gradient of a symmetric function of the eigenvalues is g(Z)ᵀ, with g its derivative.
    disc = 1 - z[:, None] * z
    if shift is None:
        value = -np.log(np.abs(disc / (disc + reach))).sum()
        slopes = (z / disc - z / (disc + reach)).sum(axis=1)
    else:
        half_plane = z[:, None] + z + shift
        value = -np.log(np.abs(disc * half_plane / (half_plane - reach))).sum()
        slopes = (z / disc - 1 / half_plane + 1 / (half_plane - reach)).sum(axis=1)
    function = _by_eigenvectors(packed, imaginary, slopes)
    if function is None:
        function = _by_resolvents(Z, shift, reach)
    return float(value) / len(A), rescaled(function.T, scaling) * (2 / (radius * len(A)))


def _by_eigenvectors(packed: Matrix, imaginary: Matrix, values: Matrix) -> Matrix | None:
    """Return the matrix with these real-packed eigenvectors and new eigenvalues, if safe."""
    try:
        inverse = np.linalg.inv(packed)
    except np.linalg.LinAlgError:
        return None
    if not np.abs(inverse).max() < DIAGONALISABLE:
        return None
    partner = np.arange(len(packed)) + np.sign(imaginary).astype(int)
    return (packed * values.real - packed[:, partner] * values.imag) @ inverse


def _by_resolvents(Z: Matrix, shift: float | None, reach: float) -> Matrix:
    """Return the same matrix from the Schur form, which needs no gap between the poles.

    The resolvents are nearly singular and cancel, so all must stem from one rounded ``Z``.
    """
    T, U = schur(Z, output="complex", check_finite=False)
    identity, total = np.eye(len(Z)), np.zeros_like(T)
    for z in T.diagonal().conj():
        disc = z * ztrtri(identity - z * T)[0]
        if shift is None:
            total += disc - z * ztrtri((1 + reach) * identity - z * T)[0]
        else:
            total += disc - ztrtri(T + (z + shift) * identity)[0]
            total += ztrtri(T + (z + shift - reach) * identity)[0]
    return (U @ total @ U.conj().T).real


def safely_inside(loop: ClosedLoop, region: Region) -> bool:
    """Tell whether the poles are stable and in the region, however rounding falls.

    A k-fold pole moves by the k-th root of a rounding error, so no fixed margin would do.
    """
    A = loop.A
    noise = np.random.default_rng(0).uniform(-ROUNDING, ROUNDING, (DISTURBANCES, *A.shape))
    poles = np.linalg.eigvals(np.concatenate([[A, A.T], A * (1 + noise)]))
    return region.contains(poles, loop.dt) and bool(exponents(poles, loop.dt).real.max() < 0)
