"""What the curves that sweep the unstable region share, be they lines, circles or rays.

Each is a conformal image of vertical lines: ``t`` labels the curve and ``y`` runs along it. On
each, the Kreiss ratio is weight(t) · gain, the logarithm of the weight is concave in ``t``, and
by Hadamard's theorem the logarithm of the largest gain on the curve is convex in ``t``.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from kreisslib._core.linalg import adjoint
from kreisslib._core.resolvent import Resolvent, Sample
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.levelsets import Pencil, Spectrum

# An eigenvalue this near the curve, relative to its modulus, is always checked by evaluation.
NEAR_RTOL = 1e-7
# So is one within this many rounding errors of the pencil.
NEAR_ROUNDINGS = 1e3
# In logarithmic coordinates, no rounding that leaves a usable level moves a crossing this far.
FAR = 0.5


def safe_log(value: float) -> float:
    """Return the logarithm, with -inf for zero and for a value that rounding has ruined."""
    return math.log(value) if value > 0 else -math.inf


def two_by_two(P: Matrix, Q: Matrix, R: Matrix, S: Matrix) -> Matrix:
    """Return [[P, Q], [R, S]], with less overhead than ``np.block``."""
    n = len(P)
    M = np.empty((2 * n, 2 * n), dtype=np.result_type(P, Q, R, S), order="F")
    M[:n, :n], M[:n, n:], M[n:, :n], M[n:, n:] = P, Q, R, S
    return M


class Family(ABC):
    """A family of curves for one system.

    Attributes:
        low, high: The range of ``t``.
        floor: The log of the gain's limit at the ends of every curve.
        even: Whether the gain is an even function of ``y``.
        stride: The longest step in ``y`` that a local search may take.
    """

    low, high = 0.0, math.inf
    floor = -math.inf
    stride = math.inf

    def __init__(self, resolvent: Resolvent) -> None:
        self.resolvent = resolvent
        self.even = resolvent.real
        self.eigenproblems = 0
        self.A = resolvent.A

    # These are built on demand: a sparse system has no use for pencils, and no room for them.
    @cached_property
    def BB(self) -> Matrix:
        return self.resolvent.B @ adjoint(self.resolvent.B)

    @cached_property
    def CC(self) -> Matrix:
        return adjoint(self.resolvent.C) @ self.resolvent.C

    @cached_property
    def identity(self) -> Matrix:
        return np.eye(len(self.A))

    @abstractmethod
    def point(self, t: float, y: float) -> complex:
        """Return the point of the plane at these coordinates."""

    @abstractmethod
    def coordinates(self, point: complex) -> tuple[float, float]:
        """Return ``t`` and ``y`` of a point of the unstable region."""

    @abstractmethod
    def model(self, sample: Sample) -> tuple[float, complex, complex, float]:
        """Return log gain, and the sample's ``first``, ``second`` and ``spread`` in t + iy."""

    @abstractmethod
    def log_weight(self, t: float) -> float:
        """Return the logarithm of the weight."""

    @abstractmethod
    def weight_slopes(self, t: float) -> tuple[float, float]:
        """Return the first two derivatives of ``log_weight``."""

    @abstractmethod
    def maximiser(self, slope: float) -> float:
        """Return the ``t`` that maximises log_weight(t) + slope · t."""

    @abstractmethod
    def pencil(self, t: float, level: float, y: float) -> Pencil:
        """Return the pencil that tests ``level`` on curve ``t``, whose gain peaks near ``y``."""

    @abstractmethod
    def crossings(self, spectrum: Spectrum) -> Matrix:
        """Return, sorted, each ``y`` at which the curve may meet the level."""

    def at_distance(self, distance: float) -> float:
        """Return the ``t`` of the line or circle at this distance from the stability boundary."""
        return distance

    def between(self, crossings: Matrix) -> Matrix:
        """Return points inside the stretches that the crossings enclose."""
        return (crossings[:-1] + crossings[1:]) / 2

    def stretch(self, t: float) -> float:
        """Map ``t`` to the coordinate in which the ratio has features of like width."""
        return safe_log(t)

    def unstretch(self, stretched: float) -> tuple[float, float, float]:
        """Invert ``stretch``; return ``t`` and its first two derivatives."""
        t = math.exp(min(stretched, 700.0))
        return t, t, t
