"""Non-normal test matrices, generated from formulas.

Each generator takes the number of states first, up to 20,000, and returns the dense matrix ``A`` of
``x' = A x``. With the default parameters every matrix is stable.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial, legendre
from scipy import linalg

from kreisslib._core.checks import as_count, as_matrix, as_positive, as_real
from kreisslib._core.types import Matrix

__all__ = [
    "FAMILIES",
    "channel_flow",
    "channel_velocity",
    "convection_diffusion",
    "damped_beam",
    "grcar",
    "jordan_block",
    "orr_sommerfeld",
]

_BASE_FLOWS = {"poiseuille": Polynomial([1, 0, -1]), "couette": Polynomial([0, 1])}
# A real matrix of this size takes 3.2 GB.
_MOST_STATES = 20_000


def _as_states(n: Any, least: int = 1) -> int:
    if (states := as_count(n, "n", least)) > _MOST_STATES:
        raise ValueError(f"n must be at most {_MOST_STATES:,}, as the matrix is dense; got {n:,}")
    return states


def grcar(n: int) -> Matrix:
    """Return the Grcar matrix with the signs of Apkarian and Noll's Table 1.

    The diagonal and the first subdiagonal hold -1, and three superdiagonals hold +1. The Kreiss
    constant grows exponentially with ``n``.
    """
    n = _as_states(n)
    return sum(np.eye(n, k=k) for k in (1, 2, 3)) - np.eye(n) - np.eye(n, k=-1)


def convection_diffusion(n: int, diffusion: float = 0.05, reaction: float = 4.0) -> Matrix:
    """Return ``u_t = diffusion * u_xx + u_x + reaction * u`` on (0, 1), with ``u = 0`` at the ends.

    The matrix is the central difference on ``n`` interior points. Without reaction it generates a
    contraction. With it, a disturbance grows while it crosses the interval, although the equation
    is stable for ``reaction < 1 / (4 * diffusion) + π² * diffusion``.
    """
    n = _as_states(n)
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
    n = _as_states(n)
    reynolds, wavenumber = as_positive(reynolds, "reynolds"), as_positive(wavenumber, "wavenumber")
    return _channel_operator(n, 0, _BASE_FLOWS["poiseuille"], reynolds, wavenumber, 0.0)


def channel_flow(
    n: int, profile: str = "poiseuille", reynolds: float = 1000, alpha: float = 0, beta: float = 2
) -> Matrix:
    """Return the Orr-Sommerfeld-Squire operator of flow between two walls, in the energy norm.

    The walls lie at ``y = ±1``, and a disturbance varies as ``exp(i(alpha * x + beta * z))`` along
    and across the stream. The first half of the states, and the middle one if ``n`` is odd, expand
    the wall-normal velocity; the others expand the wall-normal vorticity over ``i``. Each part
    uses polynomials of rising degree that meet the boundary conditions and are orthonormal in the
    kinetic energy, so energy grows by the square of the transient growth. ``channel_velocity``
    turns a state into its velocity field.

    Args:
        n: The number of states. Raise it until the result stays: 40 give seven digits at the
            optimal wavenumbers, and a larger ``alpha * reynolds`` needs more.
        profile: ``"poiseuille"`` for the base flow ``U = 1 - y²``, or ``"couette"`` for ``U = y``.
        reynolds: The Reynolds number of the largest speed and half the channel's height.
        alpha, beta: The wavenumbers. The matrix is real for ``alpha = 0``. If both vanish it is
            the limit of long waves, which only decay.
    """
    n, reynolds = _as_states(n, least=2), as_positive(reynolds, "reynolds")
    if not isinstance(profile, str) or profile.lower() not in _BASE_FLOWS:
        raise ValueError(f"profile must be 'poiseuille' or 'couette', got {profile!r}")
    alpha, beta = as_real(alpha, "alpha"), as_real(beta, "beta")
    A = _channel_operator(n - n // 2, n // 2, _BASE_FLOWS[profile.lower()], reynolds, alpha, beta)
    return A if alpha else A.real.copy()


def channel_velocity(state: Any, y: Any, alpha: float = 0, beta: float = 2) -> Matrix:
    """Return the velocities ``u, v, w`` at the heights ``y`` of a state of ``channel_flow``.

    They are complex amplitudes along the stream, normal to the walls and across the stream: the
    flow is the real part of their product with ``exp(i(alpha * x + beta * z))``. The integral of
    ``|u|² + |v|² + |w|²`` from wall to wall is the squared norm of the state.

    Args:
        state: A vector, such as the ``input`` or ``output`` of a result, or several as columns.
        y: Heights between -1 and 1.
        alpha, beta: The wavenumbers that ``channel_flow`` was given.

    Returns:
        An array of shape ``(3, len(y))``, with a further axis for the columns of ``state``.
    """
    state, y = as_matrix(state, "state"), as_matrix(y, "y").ravel()
    if len(state) < 2:
        raise ValueError(f"state must have at least 2 rows, but has shape {state.shape}")
    if np.iscomplexobj(y) or (abs(y) > 1).any():
        raise ValueError("y must lie between the walls, at -1 and 1")
    alpha, beta = as_real(alpha, "alpha"), as_real(beta, "beta")
    k = math.hypot(alpha, beta)
    velocity, vorticity = np.array_split(state, 2)
    v, slope, _ = _wall_basis(len(velocity), 2, k, y) @ velocity
    eta, _ = _wall_basis(len(vorticity), 1, k, y) @ vorticity
    # Continuity gives the velocity along the wave vector, and the vorticity that across it.
    cos, sin = (alpha / k, beta / k) if k else (0.0, 1.0)
    return np.array([1j * cos * slope + sin * eta, k * v, 1j * sin * slope - cos * eta])


def _wall_basis(count: int, order: int, k: float, y: Matrix) -> Matrix:
    """Return ``count`` polynomials as columns, and their derivatives up to ``order``, at ``y``.

    Those of order 1 vanish at the walls and are orthonormal in ``∫ |f|²``. Those of order 2 have
    no slope there either, and are orthonormal in ``∫ |f'|² + k² |f|²``.
    """
    # From degree m on, a Legendre polynomial integrated m times from one wall fits both.
    highest = np.eye(count + order)[:, order:]
    series = [legendre.legint(highest, order - each, lbnd=-1) for each in range(order + 1)]
    nodes, weights = legendre.leggauss(count + 5)
    f, slope = (np.sqrt(weights)[:, None] * legendre.legval(nodes, c).T for c in series[:2])
    energy_factor = np.linalg.qr(np.vstack([slope, k * f]) if order == 2 else f, mode="r")
    samples = (legendre.legval(y, c) for c in series)
    return np.array([linalg.solve_triangular(energy_factor, s, trans="T").T for s in samples])


def _channel_operator(
    velocities: int, vorticities: int, U: Polynomial, reynolds: float, alpha: float, beta: float
) -> Matrix:
    """Return Galerkin's form of the Orr-Sommerfeld equation and, below it, of Squire's."""
    k = math.hypot(alpha, beta)
    # The integrands have degree 2 * velocities + 8 at most, so this Gauss rule is exact.
    y, weights = legendre.leggauss(velocities + 5)
    root = np.sqrt(weights)[:, None]
    speed, shear, bend = (U.deriv(order)(y)[:, None] for order in range(3))
    v, _, curvature = root * _wall_basis(velocities, 2, k, y)
    laplacian = curvature - k**2 * v
    A = 1j * alpha * v.T @ (speed * laplacian - bend * v) - laplacian.T @ laplacian / reynolds
    if not vorticities:
        return A
    eta, slope = root * _wall_basis(vorticities, 1, k, y)
    diffusion = (slope.T @ slope + k**2 * np.eye(vorticities)) / reynolds
    squire = -1j * alpha * eta.T @ (speed * eta) - diffusion
    lift_up = -beta * eta.T @ (shear * v)
    return np.block([[A, np.zeros((velocities, vorticities))], [lift_up, squire]])


def damped_beam(n: int, damping: float = 0.01) -> Matrix:
    """Return the first ``n / 2`` modes of a simply supported Euler-Bernoulli beam.

    Mode k has frequency k² and the damping ratio ``damping``; its states are position and velocity.
    In these coordinates the Kreiss ratio is nearly constant along a quarter circle, which is the
    hardest case for a global bracket.
    """
    n, damping = _as_states(n, least=2), as_positive(damping, "damping")
    if n % 2:
        raise ValueError(f"n must be even, since each mode has two states; got {n}")
    frequencies = np.arange(1.0, n // 2 + 1) ** 2
    return linalg.block_diag(*([[0, 1], [-(f**2), -2 * damping * f]] for f in frequencies))


def jordan_block(n: int, eigenvalue: float = -1.0, coupling: float = 1.2) -> Matrix:
    """Return the matrix with ``eigenvalue`` on the diagonal and ``coupling`` just above it.

    For ``n = 2``, a negative eigenvalue and ``c = |coupling / (2 * eigenvalue)| > 1``, the Kreiss
    constant is ``(c + 1/c) / 2``.
    """
    n = _as_states(n)
    eigenvalue, coupling = as_real(eigenvalue, "eigenvalue"), as_real(coupling, "coupling")
    return eigenvalue * np.eye(n) + coupling * np.eye(n, k=1)


#: Every generator above, by its name.
FAMILIES: dict[str, Callable[[int], Matrix]] = {
    "grcar": grcar,
    "convection_diffusion": convection_diffusion,
    "orr_sommerfeld": orr_sommerfeld,
    "channel_flow": channel_flow,
    "damped_beam": damped_beam,
    "jordan_block": jordan_block,
}
