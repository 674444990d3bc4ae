"""Theorem 1: the Kreiss constant is a worst-case H∞ norm.

    K = max over δ in [-1, 1] of ‖C (sI - ((1 - δ)/(1 + δ) A - I))⁻¹ B‖∞.

With x = (1 + δ)/(1 - δ), that norm is x times the largest gain on the line Re s = x.
B = C = I in the theorem; B = J and C = Jᵀ give the closed loop's constant of section 3.
"""

import math

from kreisslib._core.linalg import EPS, adjoint
from kreisslib._core.resolvent import Resolvent, Sample
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.bracket import Bracket, Tail
from kreisslib.analysis.kreiss.family import NEAR_ROUNDINGS, NEAR_RTOL, Family, safe_log, two_by_two
from kreisslib.analysis.kreiss.levelsets import Pencil, Spectrum, suspects


def worst_case_hinf(resolvent: Resolvent, tail: Tail, nearest: float, rtol: float) -> Bracket:
    """Pose the theorem's two nested maxima, over the lines from Re s = ``nearest`` on."""
    # The inner maximum, over ω: an H∞ norm, which a Hamiltonian matrix tests (``Lines.pencil``).
    hinf_norms = Lines(resolvent)
    # The outer one, over δ: convexity bounds it between tested lines, and the tail as δ nears 1.
    return Bracket(hinf_norms, rtol, tail.limit, nearest, tail)


class Lines(Family):
    """Vertical lines s = t + iy, with weight t. In the paper t = x, and y = ωx."""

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

    def maximiser(self, slope: float) -> float:
        return -1 / slope if slope < 0 else math.inf

    def pencil(self, t: float, level: float, y: float) -> Pencil:
        A = self.A - t * self.identity
        return Pencil(two_by_two(A, self.BB / level, -self.CC / level, -adjoint(A)))

    def crossings(self, spectrum: Spectrum) -> Matrix:
        values = spectrum.eigenvalues
        return suspects(values, NEAR_RTOL * abs(values) + NEAR_ROUNDINGS * EPS * spectrum.size)
