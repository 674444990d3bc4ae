"""Points of the plane: where a search starts, how near the boundary it goes, what it reports."""

import cmath
from collections.abc import Iterable
from fractions import Fraction

import numpy as np

from kreisslib._core.resolvent import Sample
from kreisslib._core.results import AT_INFINITY
from kreisslib._core.stability import Stability, Verdict, excess
from kreisslib._core.types import Matrix

# With an eigenvalue on the boundary the search keeps this far away, relative to the norm.
# Nearer, the rounding of A's own entries would show in the seventh digit of the ratio.
_BOUNDARY_CLEARANCE = 1e-9
# An imaginary part this small, relative to the distance from the boundary, changes no ratio.
_REAL_RTOL = 1e-13


def clearance(stability: Stability, size: float) -> float:
    """Return the least distance from the boundary to search at, for a matrix of norm ``size``."""
    if stability.verdict is Verdict.STABLE:
        return 0.0
    return _BOUNDARY_CLEARANCE * (max(size, stability.discrete) or 1.0)


def distance(point: complex, discrete: bool) -> float:
    """Return Re s, or |z| - 1 without the cancellation that rounding |z| would bring."""
    if not discrete:
        return point.real
    square = Fraction(point.real) ** 2 + Fraction(point.imag) ** 2
    return float((square - 1) / Fraction(abs(point) + 1))


def best_of(
    samples: Iterable[Sample], limit: float, discrete: bool, real: bool
) -> tuple[float, complex]:
    """Return the highest ratio and its point: in the upper half plane, and real if it nearly is."""
    ratios = [(distance(sample.point, discrete) * sample.gain, sample.point) for sample in samples]
    value, point = max([(limit, AT_INFINITY), *ratios], key=lambda pair: pair[0])
    height = abs(point.imag) if real else point.imag
    is_real = abs(height) <= _REAL_RTOL * excess(point, discrete)
    return value, complex(point.real, 0 if is_real else height)


def starting_points(spectrum: Matrix, discrete: bool, real: bool, least: float) -> list[complex]:
    """Return the mirror images of a few eigenvalues, and some points further out."""
    if real:
        spectrum = spectrum.real + 1j * abs(spectrum.imag)
    depth = np.maximum(abs(excess(spectrum, discrete)), max(least, 1e-15 if discrete else 1e-150))
    place = np.angle(spectrum) if discrete else spectrum.imag
    slowest = int(depth.argmin())
    # A fast mode with little damping is where a mechanical model has its peak.
    chosen = sorted({slowest, int((abs(place) / depth).argmax()), int(abs(place).argmax())})
    pairs = [(depth[k], place[k]) for k in chosen]
    outer = max(float(abs(spectrum).max()), 1.0 if discrete else 0.0, depth[slowest])
    pairs += [(x, 0.0 if real else place[slowest]) for x in np.geomspace(depth[slowest], outer, 4)]
    return [cmath.rect(1 + x, y) if discrete else complex(x, y) for x, y in dict.fromkeys(pairs)]
