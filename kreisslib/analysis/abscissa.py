"""The spectral, numerical and pseudospectral abscissae, and the pseudospectral radius.

With a mass matrix ``E``, each is that of the flow of E x' = A x on its consistent states.
"""

import cmath
import math
import warnings
from typing import Any

import numpy as np

from kreisslib._core.checks import as_positive
from kreisslib._core.linalg import (
    EPS,
    hermitian_abscissa,
    numerical_context,
    one_norm,
    power_of_two,
    spectral_norm,
)
from kreisslib._core.lu import DenseResolvent
from kreisslib._core.prepare import prepare
from kreisslib._core.stability import assess_stability, excess, is_enclosed
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.circles import Circles
from kreisslib.analysis.kreiss.levelsets import solve_pencil
from kreisslib.analysis.kreiss.theorem1 import Lines

# The criss-cross iteration converges quadratically, so this many rounds are never needed.
_ROUNDS = 100
# It stops when a line this far right of the best point, relative to ε and to the point, is clear.
_STEP_RTOL = 1e-12
# An ε under this many rounding errors of A is not resolved to three digits.
_RESOLVED = 1e3
_LOST_RTOL = 1e-3


def spectral_abscissa(A: Any, *, E: Any = None) -> float:
    """Return the largest real part of the eigenvalues of ``A``.

    A small matrix whose eigenvalues are ill-conditioned has them computed exactly. Otherwise a
    ``RuntimeWarning`` says if rounding may have taken the digits, or if a large sparse matrix was
    only searched by Arnoldi's method.
    """
    system = prepare(A, E=E)
    with numerical_context(system.states):
        if system.explicit:
            return _extreme_eigenvalue(system, radial=False)
        abscissa = system.spectral_abscissa()
    if not system.stability.complete:
        found = system.eigenvalues().size
        warnings.warn(
            f"the spectral abscissa of this large sparse matrix rests on {found} eigenvalues "
            "that Arnoldi's method found; one further right may have been missed",
            RuntimeWarning,
            stacklevel=2,
        )
    return abscissa


def _extreme_eigenvalue(system: Any, radial: bool) -> float:
    found = assess_stability(system.A, radial, system.uncertainty, accurate=True)
    value = float(abs(found.spectrum).max()) if radial else found.abscissa
    allowed = _LOST_RTOL * abs(value) + _RESOLVED * system.states * EPS * system.norm
    # First-order theory overstates the error of a defective eigenvalue.
    if found.error > allowed and not is_enclosed(system.A, found.eigenvalue, allowed):
        message = f"the eigenvalues of A are so ill-conditioned that {value:.6g} may be far off"
        warnings.warn(message, RuntimeWarning, stacklevel=3)
    return value


def numerical_abscissa(A: Any, *, E: Any = None) -> float:
    """Return the largest eigenvalue of (A + Aᴴ)/2: the fastest rate at which a state can grow."""
    if math.isnan(abscissa := prepare(A, E=E).numerical_abscissa()):
        raise ValueError("the numerical abscissa of a large pencil or operator is not computed")
    return abscissa


def pseudospectral_abscissa(A: Any, epsilon: float, *, E: Any = None) -> float:
    """Return the largest Re s at which the smallest singular value of sI - A is ``epsilon``.

    The method is Burke, Lewis and Overton's criss-cross: a level-set test finds where a vertical
    line runs inside the pseudospectrum, and a root search goes right from there to its edge. The
    result is that of a matrix within a few rounding errors of ``A``, so an ``epsilon`` near
    1e-16·‖A‖ resolves nothing, and gives a ``RuntimeWarning``. Zero gives the spectral abscissa.

    Raises:
        ValueError: If ``A`` is malformed or too large to hold densely, or ``epsilon`` is negative.
    """
    return _outermost(A, E, epsilon, radial=False)


def pseudospectral_radius(A: Any, epsilon: float, *, E: Any = None) -> float:
    """Return the largest |z| at which the smallest singular value of zI - A is ``epsilon``.

    This is ``pseudospectral_abscissa`` with circles in place of lines, for discrete time. Zero
    gives the spectral radius.
    """
    return _outermost(A, E, epsilon, radial=True)


def _outermost(A: Any, E: Any, epsilon: float, radial: bool) -> float:
    system: Any = prepare(A, E=E, sparse=False)
    with numerical_context(system.states):
        if np.isscalar(epsilon) and epsilon == 0:
            return _extreme_eigenvalue(system, radial)
        epsilon, A = as_positive(epsilon, "epsilon"), system.generator
        if epsilon < _RESOLVED * EPS * one_norm(A):
            message = f"epsilon={epsilon:g} is so near the rounding of A that digits may be lost"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        unit = power_of_two(max(float(abs(A).max()), epsilon))
        return unit * _criss_cross(A / unit, max(epsilon / unit, 1e-300), radial)


def _criss_cross(A: Matrix, epsilon: float, radial: bool) -> float:
    """Alternate between a search outwards, in x, and a level-set test along a curve, in y."""
    from scipy.optimize import brentq

    identity = np.eye(len(A))
    resolvent = DenseResolvent(A, identity, identity)
    curves = (Circles if radial else Lines)(resolvent)
    outside = spectral_norm(A) if radial else hermitian_abscissa(A)
    outside += 2 * epsilon + 8 * len(A) * EPS * one_norm(A)
    point = cmath.rect if radial else complex

    def clearance(x: float, y: float) -> float:
        """Negative inside the pseudospectrum, which includes where the solve breaks down."""
        gain = resolvent.sample(point(x, y)).gain
        return 1 / gain - epsilon if gain > 0 else -epsilon

    spectrum = np.linalg.eigvals(A)
    worst = complex(spectrum[excess(spectrum, radial).argmax()])
    x, y = cmath.polar(worst) if radial else (worst.real, worst.imag)
    # Every point within ε of an eigenvalue is inside.
    edge, heights = x + epsilon / 2, [y]
    for _ in range(_ROUNDS):
        before = edge
        for y in heights:
            if clearance(edge, y) < 0:
                edge = brentq(
                    clearance, edge, outside, (y,), 1e-14 * epsilon, 4 * EPS, 200, disp=False
                )
        if edge == before:
            break
        x, y = edge + _STEP_RTOL * (epsilon + abs(edge)), heights[0]
        pencil = curves.pencil(math.log(x) if radial else x, 1 / epsilon, y)
        crossings = curves.crossings(solve_pencil(pencil, resolvent.sample(point(x, y)), math.inf))
        middles: Any = curves.between(crossings) if crossings.size else []
        depths = sorted((clearance(x, y), y) for y in middles if not (curves.even and y < 0))
        heights = [y for depth, y in depths if depth < 0]
    return float(edge)
