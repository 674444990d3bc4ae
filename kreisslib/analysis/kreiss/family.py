"""The three families of curves that sweep the unstable region: lines, circles and rays.

Each is a conformal image of vertical lines: ``t`` labels the curve and ``y`` runs along it. On
each, the Kreiss ratio is weight(t) · gain, the logarithm of the weight is concave in ``t``, and
by Hadamard's theorem the logarithm of the largest gain on the curve is convex in ``t``.
"""

import cmath
import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from kreisslib._core.linalg import EPS, adjoint
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.levelsets import Pencil, Spectrum, suspects
from kreisslib.analysis.resolvent import Sample, Transfer

# An eigenvalue this near the curve, relative to its modulus, is always checked by evaluation.
_NEAR_RTOL = 1e-7
# So is one within this many rounding errors of the pencil.
_NEAR_ROUNDINGS = 1e3
# In logarithmic coordinates, no rounding that leaves a usable level moves a crossing this far.
_FAR = 0.5


def safe_log(value: float) -> float:
    """Return the logarithm, with -inf for zero and for a value that rounding has ruined."""
    return math.log(value) if value > 0 else -math.inf


def _blocks(P: Matrix, Q: Matrix, R: Matrix, S: Matrix) -> Matrix:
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

    def __init__(self, resolvent: Transfer) -> None:
        self.resolvent = resolvent
        self.even = resolvent.real
        self.eigenproblems = 0
        self._A = resolvent.A

    # These are built on demand: a sparse system has no use for pencils, and no room for them.
    @cached_property
    def _BB(self) -> Matrix:
        return self.resolvent.B @ adjoint(self.resolvent.B)

    @cached_property
    def _CC(self) -> Matrix:
        return adjoint(self.resolvent.C) @ self.resolvent.C

    @cached_property
    def _identity(self) -> Matrix:
        return np.eye(len(self._A))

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
    def summit(self, slope: float) -> float:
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


class Lines(Family):
    """Vertical lines s = t + iy, with weight t (Theorem 1)."""

    def point(self, t: float, y: float) -> complex:
        return complex(t, y)

    def coordinates(self, point: complex) -> tuple[float, float]:
        return point.real, point.imag

    def model(self, sample: Sample) -> tuple[float, complex, complex, float]:
        return safe_log(sample.gain), sample.first, sample.second, sample.spread

    def log_weight(self, t: float) -> float:
        return safe_log(t)

    def weight_slopes(self, t: float) -> tuple[float, float]:
        return 1 / t, -1 / t / t

    def summit(self, slope: float) -> float:
        return -1 / slope if slope < 0 else math.inf

    def pencil(self, t: float, level: float, y: float) -> Pencil:
        A = self._A - t * self._identity
        return Pencil(_blocks(A, self._BB / level, -self._CC / level, -adjoint(A)))

    def crossings(self, spectrum: Spectrum) -> Matrix:
        values = spectrum.eigenvalues
        return suspects(values, _NEAR_RTOL * abs(values) + _NEAR_ROUNDINGS * EPS * spectrum.size)

    def between(self, crossings: Matrix) -> Matrix:
        # A stretch that spans decades has its peak nearer the geometric mean.
        left, right = crossings[:-1], crossings[1:]
        geometric = np.sign(left) * np.sqrt(abs(left)) * np.sqrt(abs(right))
        return np.where(left * right > 0, geometric, (left + right) / 2)


class Circles(Family):
    """Circles z = exp(t + iy), with weight |z| - 1, for discrete time."""

    stride = 1.0

    def point(self, t: float, y: float) -> complex:
        return complex(-math.exp(t)) if abs(y) == math.pi else cmath.exp(complex(t, y))

    def coordinates(self, point: complex) -> tuple[float, float]:
        return math.log(abs(point)), cmath.phase(point)

    def model(self, sample: Sample) -> tuple[float, complex, complex, float]:
        z, first = sample.point, sample.first * sample.point
        spread = sample.spread * abs(z) * abs(z)
        return safe_log(sample.gain), first, sample.second * z * z + first, spread

    def log_weight(self, t: float) -> float:
        # Not expm1: this is the distance of the rounded point at which the gain is evaluated.
        return safe_log(math.exp(t) - 1)

    def weight_slopes(self, t: float) -> tuple[float, float]:
        slope = -1 / math.expm1(-t)
        return slope, slope * (1 - slope)

    def summit(self, slope: float) -> float:
        return -math.log1p(1 / slope) if slope < -1 else math.inf

    def pencil(self, t: float, level: float, y: float) -> Pencil:
        radius, zero = math.exp(t) * self._identity, 0 * self._identity
        M = _blocks(self._A, self._BB / level, zero, radius)
        N = _blocks(radius, zero, self._CC / level, adjoint(self._A))
        return Pencil(M, N, pole=-1.0 if math.cos(y) > 0 else 1.0)

    def crossings(self, spectrum: Spectrum) -> Matrix:
        return suspects(np.log(spectrum.eigenvalues), _NEAR_RTOL, _FAR)

    def at_distance(self, distance: float) -> float:
        return math.log1p(distance)

    def between(self, crossings: Matrix) -> Matrix:
        around = math.pi + (crossings[0] + crossings[-1]) / 2
        return np.append(super().between(crossings), around)


class Rays(Family):
    """Rays s = exp(it - y), with gain |s|·‖C R B‖ and weight cos t (Theorems 2 and 3)."""

    high = math.pi / 2
    stride = 2.0

    def __init__(self, resolvent: Transfer, limit: float) -> None:
        """``limit`` is ‖CB‖, which the gain approaches far out on every ray."""
        super().__init__(resolvent)
        self.low = 0.0 if resolvent.real else -self.high
        self.floor = safe_log(limit)
        self.even = False

    def point(self, t: float, y: float) -> complex:
        return cmath.exp(complex(min(-y, 700.0), t))

    def coordinates(self, point: complex) -> tuple[float, float]:
        angle = cmath.phase(point)
        return abs(angle) if self.resolvent.real else angle, -math.log(abs(point))

    def model(self, sample: Sample) -> tuple[float, complex, complex, float]:
        s, first = sample.point, sample.first * sample.point
        second, spread = -sample.second * s * s - first, sample.spread * abs(s) * abs(s)
        return safe_log(abs(s) * sample.gain), 1j * (first + 1), second, spread

    def log_weight(self, t: float) -> float:
        return safe_log(math.cos(t))

    def weight_slopes(self, t: float) -> tuple[float, float]:
        return -math.tan(t), -1 / math.cos(t) ** 2

    def summit(self, slope: float) -> float:
        return math.atan(slope)

    def pencil(self, t: float, level: float, y: float) -> Pencil:
        A, zero = self._A * cmath.exp(-1j * t) if t else self._A, 0 * self._identity
        N = _blocks(self._identity, -self._BB / level, -self._CC / level, self._identity)
        return Pencil(_blocks(A, zero, zero, adjoint(A)), N)

    def crossings(self, spectrum: Spectrum) -> Matrix:
        values = spectrum.eigenvalues
        near = _NEAR_RTOL + _NEAR_ROUNDINGS * EPS * spectrum.size / abs(values)
        return suspects(-1j * np.log(values), near, _FAR)

    def stretch(self, t: float) -> float:
        return math.asinh(math.tan(t))

    def unstretch(self, stretched: float) -> tuple[float, float, float]:
        t = math.atan(math.sinh(max(min(stretched, 40.0), -40.0)))
        return t, math.cos(t), -math.cos(t) * math.sin(t)
