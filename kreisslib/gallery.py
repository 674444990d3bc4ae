"""Non-normal test matrices, generated from formulas.

Each function takes the number of states first and returns the dense matrix ``A`` of ``x' = A x``.
With the default parameters every matrix is stable.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from scipy import linalg

from kreisslib._core.checks import as_count, as_positive, as_real
from kreisslib._core.types import Matrix

__all__ = [
    "FAMILIES",
    "convection_diffusion",
    "damped_beam",
    "grcar",
    "jordan_block",
    "orr_sommerfeld",
]


def grcar(n: int) -> Matrix:
    """Return the Grcar matrix with the signs of Apkarian and Noll's Table 1.

    The diagonal and the first subdiagonal hold -1, and three superdiagonals hold +1. The Kreiss
    constant grows exponentially with ``n``.
    """
    n = as_count(n, "n")
    return sum(np.eye(n, k=k) for k in (1, 2, 3)) - np.eye(n) - np.eye(n, k=-1)


def convection_diffusion(n: int, diffusion: float = 0.05, reaction: float = 4.0) -> Matrix:
    """Return ``u_t = diffusion * u_xx + u_x + reaction * u`` on (0, 1), with ``u = 0`` at the ends.

    The matrix is the central difference on ``n`` interior points. Without reaction it generates a
    contraction. With it, a disturbance grows while it crosses the interval, although the equation
    is stable for ``reaction < 1 / (4 * diffusion) + π² * diffusion``.
    """
    n = as_count(n, "n")
    diffusion, reaction = as_positive(diffusion, "diffusion"), as_real(reaction, "reaction")
    step = 1 / (n + 1)
    right, left = np.eye(n, k=1), np.eye(n, k=-1)
    second = (right - 2 * np.eye(n) + left) / step**2
    return diffusion * second + (right - left) / (2 * step) + reaction * np.eye(n)


def orr_sommerfeld(n: int, reynolds: float = 5000.0, wavenumber: float = 1.0) -> Matrix:
    """Return the complex Orr-Sommerfeld operator of plane Poiseuille flow, in the energy norm.

    The wall-normal velocity ``v(y) exp(i * wavenumber * x)`` is expanded in ``n`` polynomials that
    vanish with their slope at both walls. They are orthonormal in the kinetic energy
    ``∫ |v'|² + wavenumber² |v|²``, so no weight is needed, and energy grows by the square of the
    transient growth. An eigenvalue is ``-i * wavenumber`` times a phase speed.

    The default flow needs about 50 states to be resolved, and too few can make the matrix
    unstable. The flow itself is unstable at some wavenumbers from ``reynolds = 5772.22`` on.
    """
    n = as_count(n, "n")
    reynolds, wavenumber = as_positive(reynolds, "reynolds"), as_positive(wavenumber, "wavenumber")
    # The integrands have degree 2n + 8 at most, so this Gauss rule is exact.
    y, weights = legendre.leggauss(n + 5)
    # From degree 2 on, a Legendre polynomial integrated twice from one wall is clamped at both.
    curvatures = np.eye(n + 2)[:, 2:]
    v, slope, curvature = (
        np.sqrt(weights)[:, None]
        * legendre.legval(y, legendre.legint(curvatures, times, lbnd=-1)).T
        for times in (2, 1, 0)
    )
    energy_factor = np.linalg.qr(np.vstack([slope, wavenumber * v]), mode="r")
    v, laplacian = (
        linalg.solve_triangular(energy_factor, samples.T, trans="T").T
        for samples in (v, curvature - wavenumber**2 * v)
    )
    # The base flow is U = 1 - y², so -U'' = 2.
    advection = v.T @ ((1 - y**2)[:, None] * laplacian + 2 * v)
    return 1j * wavenumber * advection - laplacian.T @ laplacian / reynolds


def damped_beam(n: int, damping: float = 0.01) -> Matrix:
    """Return the first ``n / 2`` modes of a simply supported Euler-Bernoulli beam.

    Mode k has frequency k² and the damping ratio ``damping``; its states are position and velocity.
    In these coordinates the Kreiss ratio is nearly constant along a quarter circle, which is the
    hardest case for a global bracket.
    """
    n, damping = as_count(n, "n", least=2), as_positive(damping, "damping")
    if n % 2:
        raise ValueError(f"n must be even, since each mode has two states; got {n}")
    frequencies = np.arange(1.0, n // 2 + 1) ** 2
    return linalg.block_diag(*([[0, 1], [-(f**2), -2 * damping * f]] for f in frequencies))


def jordan_block(n: int, eigenvalue: float = -1.0, coupling: float = 1.2) -> Matrix:
    """Return the matrix with ``eigenvalue`` on the diagonal and ``coupling`` just above it.

    For ``n = 2``, a negative eigenvalue and ``c = |coupling / (2 * eigenvalue)| > 1``, the Kreiss
    constant is ``(c + 1/c) / 2``.
    """
    n = as_count(n, "n")
    eigenvalue, coupling = as_real(eigenvalue, "eigenvalue"), as_real(coupling, "coupling")
    return eigenvalue * np.eye(n) + coupling * np.eye(n, k=1)


#: Every generator above, by its name.
FAMILIES: dict[str, Callable[[int], Matrix]] = {
    "grcar": grcar,
    "convection_diffusion": convection_diffusion,
    "orr_sommerfeld": orr_sommerfeld,
    "damped_beam": damped_beam,
    "jordan_block": jordan_block,
}
