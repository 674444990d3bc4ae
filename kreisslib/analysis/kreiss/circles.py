"""The counterpart of Theorem 1 in discrete time, where circles take the place of lines."""

import cmath
import math

import numpy as np

from kreisslib._core.linalg import adjoint
from kreisslib._core.resolvent import Sample
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.family import (
    FAR,
    NEAR_RTOL,
    Family,
    safe_log,
    two_by_two,
)
from kreisslib.analysis.kreiss.levelsets import Pencil, Spectrum, suspects

# Beyond this t the radius would overflow.
_FARTHEST = 700.0


class Circles(Family):
    """Circles z = exp(t + iy), with weight |z| - 1, for discrete time."""

    stride = 1.0

    def point(self, t: float, y: float) -> complex:
        t = min(t, _FARTHEST)
        return complex(-math.exp(t)) if abs(y) == math.pi else cmath.exp(complex(t, y))

    def coordinates(self, point: complex) -> tuple[float, float]:
        return math.log(abs(point)), cmath.phase(point)

    def model(self, sample: Sample) -> tuple[float, complex, complex, float]:
        z, first = sample.point, sample.first * sample.point
        spread = sample.spread * abs(z) * abs(z)
        return safe_log(sample.gain), first, sample.second * z * z + first, spread

    def log_weight(self, t: float) -> float:
        # Not expm1: this is the distance of the rounded point at which the gain is evaluated.
        return safe_log(math.exp(min(t, _FARTHEST)) - 1)

    def weight_slopes(self, t: float) -> tuple[float, float]:
        slope = -1 / math.expm1(-t)
        return slope, slope * (1 - slope)

    def maximiser(self, slope: float) -> float:
        return -math.log1p(1 / slope) if slope < -1 else math.inf

    def pencil(self, t: float, level: float, y: float) -> Pencil:
        radius, zero = math.exp(t) * self.identity, 0 * self.identity
        M = two_by_two(self.A, self.BB / level, zero, radius)
        N = two_by_two(radius, zero, self.CC / level, adjoint(self.A))
        return Pencil(M, N, pole=-1.0 if math.cos(y) > 0 else 1.0)

    def crossings(self, spectrum: Spectrum) -> Matrix:
        return suspects(np.log(spectrum.eigenvalues), NEAR_RTOL, FAR)

    def at_distance(self, distance: float) -> float:
        return math.log1p(distance)

    def between(self, crossings: Matrix) -> Matrix:
        around = math.pi + (crossings[0] + crossings[-1]) / 2
        return np.append(super().between(crossings), around)
