"""Theorem 2: at one frequency ω, the worst case over δ is a structured singular value.

    minimise γ  subject to  μ(P(jω) diag(I, I/γ)) < 1.

As δ runs through [-1, 1] at a fixed ω, s runs along the ray Im s = ω Re s. So μ < 1 says that the
ratio stays under γ on that ray, which one eigenproblem decides, with no SDP.
The ray's angle is t = arctan ω. B = C = I in the theorem; a closed loop has B = J and C = Jᵀ.
"""

import cmath
import math

import numpy as np

from kreisslib._core.linalg import EPS, adjoint
from kreisslib._core.resolvent import Resolvent, Sample
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.bracket import Bracket
from kreisslib.analysis.kreiss.family import (
    FAR,
    NEAR_ROUNDINGS,
    NEAR_RTOL,
    Family,
    safe_log,
    two_by_two,
)
from kreisslib.analysis.kreiss.levelsets import Pencil, Spectrum, suspects


def worst_case_mu(resolvent: Resolvent, limit: float, rtol: float) -> Bracket:
    """Pose the maximum over ω of the theorem's least γ; ``limit`` is ‖CB‖, the gain at δ = 1."""
    # The inner program, at ω = tan t: γ is feasible if the ray never meets it (``Rays.pencil``).
    mu_tests = Rays(resolvent, limit)
    # The outer maximum, over ω: convexity bounds it between tested rays, and no tail is left.
    return Bracket(mu_tests, rtol, limit, mu_tests.low, None)


class Rays(Family):
    """Rays s = exp(it - y), with gain |s|·‖C R B‖ and weight cos t (Theorems 2 and 3)."""

    high = math.pi / 2
    stride = 2.0

    def __init__(self, resolvent: Resolvent, limit: float) -> None:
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

    def maximiser(self, slope: float) -> float:
        return math.atan(slope)

    def pencil(self, t: float, level: float, y: float) -> Pencil:
        A, zero = self.A * cmath.exp(-1j * t) if t else self.A, 0 * self.identity
        N = two_by_two(self.identity, -self.BB / level, -self.CC / level, self.identity)
        return Pencil(two_by_two(A, zero, zero, adjoint(A)), N)

    def crossings(self, spectrum: Spectrum) -> Matrix:
        values = spectrum.eigenvalues
        near = NEAR_RTOL + NEAR_ROUNDINGS * EPS * spectrum.size / abs(values)
        return suspects(-1j * np.log(values), near, FAR)

    def stretch(self, t: float) -> float:
        return math.asinh(math.tan(t))

    def unstretch(self, stretched: float) -> tuple[float, float, float]:
        t = math.atan(math.sinh(max(min(stretched, 40.0), -40.0)))
        return t, math.cos(t), -math.cos(t) * math.sin(t)
