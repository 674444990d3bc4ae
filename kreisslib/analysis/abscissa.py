"""The spectral, numerical and pseudospectral abscissae."""

import math
import warnings
from typing import Any

import numpy as np

from kreisslib._core.checks import as_positive
from kreisslib._core.dense import DenseResolvent
from kreisslib._core.linalg import (
    EPS,
    hermitian_abscissa,
    numerical_context,
    one_norm,
    power_of_two,
)
from kreisslib._core.prepare import prepare
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.levelsets import solve_pencil
from kreisslib.analysis.kreiss.theorem1 import Lines

# The criss-cross iteration converges quadratically, so this many rounds are never needed.
_ROUNDS = 100
# It stops when a line this far right of the best point, relative to ε and to the point, is clear.
_STEP_RTOL = 1e-12


def spectral_abscissa(A: Any) -> float:
    """Return the largest real part of the computed eigenvalues of ``A``.

    For a large sparse matrix that does not fall into small blocks, it is the largest among the
    eigenvalues that Arnoldi's method finds, and a ``RuntimeWarning`` says so.
    """
    system = prepare(A)
    with numerical_context(system.states):
        abscissa = system.spectral_abscissa()
    if not (system.explicit or system.stability.complete):
        found = system.eigenvalues().size
        warnings.warn(
            f"the spectral abscissa of this large sparse matrix rests on {found} eigenvalues "
            "that Arnoldi's method found; one further right may have been missed",
            RuntimeWarning,
            stacklevel=2,
        )
    return abscissa


def numerical_abscissa(A: Any) -> float:
    """Return the largest eigenvalue of (A + Aᴴ)/2: the fastest rate at which a state can grow."""
    return prepare(A).numerical_abscissa()


def pseudospectral_abscissa(A: Any, epsilon: float) -> float:
    """Return the largest Re s at which the smallest singular value of sI - A is ``epsilon``.

    The method is Burke, Lewis and Overton's criss-cross: a level-set test finds where a vertical
    line runs inside the pseudospectrum, and a root search goes right from there to its edge. The
    result is that of a matrix within a few rounding errors of ``A``, so an ``epsilon`` near
    1e-16·‖A‖ resolves nothing. Zero gives the spectral abscissa.

    Raises:
        ValueError: If ``A`` is malformed or too large to hold densely, or ``epsilon`` is negative.
    """
    system = prepare(A, sparse=False)
    if np.isscalar(epsilon) and epsilon == 0:
        return spectral_abscissa(system.A)
    epsilon = as_positive(epsilon, "epsilon")
    unit = power_of_two(max(float(abs(system.A).max()), epsilon))
    with numerical_context(len(system.A)):
        return unit * _criss_cross(system.A / unit, max(epsilon / unit, 1e-300))


def _criss_cross(A: Matrix, epsilon: float) -> float:
    from scipy.optimize import brentq

    identity = np.eye(len(A))
    resolvent = DenseResolvent(A, identity, identity)
    lines = Lines(resolvent)
    outside = hermitian_abscissa(A) + 2 * epsilon + 8 * len(A) * EPS * one_norm(A)

    def clearance(x: float, y: float) -> float:
        """Negative inside the pseudospectrum, which includes where the solve breaks down."""
        gain = resolvent.sample(complex(x, y)).gain
        return 1 / gain - epsilon if gain > 0 else -epsilon

    spectrum = np.linalg.eigvals(A)
    rightmost = complex(spectrum[spectrum.real.argmax()])
    # Every point within ε of an eigenvalue is inside.
    edge, heights = rightmost.real + epsilon / 2, [rightmost.imag]
    for _ in range(_ROUNDS):
        before = edge
        for y in heights:
            if clearance(edge, y) < 0:
                edge = brentq(
                    clearance, edge, outside, (y,), 1e-14 * epsilon, 4 * EPS, 200, disp=False
                )
        if edge == before:
            break
        x = edge + _STEP_RTOL * (epsilon + abs(edge))
        guide = resolvent.sample(complex(x, heights[0]))
        crossings = lines.crossings(
            solve_pencil(lines.pencil(x, 1 / epsilon, 0.0), guide, math.inf)
        )
        middles = (crossings[:-1] + crossings[1:]) / 2
        depths = sorted((clearance(x, y), y) for y in middles if not (lines.even and y < 0))
        heights = [y for depth, y in depths if depth < 0]
    return float(edge)
