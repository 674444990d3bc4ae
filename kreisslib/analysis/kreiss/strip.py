"""The Kreiss ratio next to the boundary, where marginal modes make the resolvent unbounded.

Write G(s) = Σ Pⱼ/(s - λⱼ) + Gₛ(s). At the distance x from the boundary, the nearest pole is at
least x away, and every other at least half the gap between poles. So

    x‖G(s)‖  <=  max ‖Pⱼ‖ + x (2 Σ ‖Pⱼ‖/gap + ‖Gₛ‖∞),

and the first term is the limit of the ratio at a pole. Beyond that strip the chords hold as ever.

Where that limit is the supremum the ratio is flat, and chords are short, so the strip should be
wide. A second bound serves within r of a pole. With w = s - λ and H the rest of G,

    w G(s)  =  P + w H(λ) + O(w²).

The norm of the affine part is convex in Re w. Its rise with Im w is paid for by the factor x/|w|,
which is at most 1 - (Im w/|w|)²/4 in either time base. So this bound exceeds the ratio by O(r²).
"""

import math
from functools import cached_property

import numpy as np

from kreisslib._core.dense import DenseSystem
from kreisslib._core.linalg import EPS, ROUNDING_LIMIT, spectral_norm
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.ascent import highest, visit
from kreisslib.analysis.kreiss.circles import Circles
from kreisslib.analysis.kreiss.theorem1 import Lines

# The H∞ norm of the stable part only sets the strip's width, so a rough bound serves.
_ROUGH = 0.05
_WIDEST = 1.0


class BoundaryStrip:
    """The bound for a system whose marginal modes are split off.

    Attributes:
        limit, pole: The largest limit of the ratio at a pole, and that pole.
    """

    def __init__(self, system: DenseSystem) -> None:
        self._system = system
        self._residues = dict(system.residues())
        self._norms = {pole: spectral_norm(P) for pole, P in self._residues.items()}
        self._expansions: dict[complex, tuple[Matrix, float, float, float]] = {}
        self.pole = max(self._norms, key=lambda pole: (self._norms[pole], pole.imag))
        self.limit = self._norms[self.pole]

    @cached_property
    def _slope(self) -> float:
        poles = np.array(list(self._norms))
        gaps = abs(poles - poles[:, None]) + np.diag(np.full(len(poles), np.inf))
        others = 2 * float(np.sum(list(self._norms.values()) / gaps.min(axis=1)))
        stable = self._system.restricted(slice(len(self._system.poles), None))
        if not stable.states or stable.has_no_path():
            return others
        # If the stable part is hidden but for rounding, the norm of its resolvent must serve.
        identity = np.eye(stable.states)
        whole = DenseSystem(stable.A, identity, identity, stable.discrete, True)
        for part, scale in (stable, 1.0), (whole, stable.ceiling):
            family = (Circles if part.discrete else Lines)(part.resolvent())
            start = max((visit(family, 0.0, y) for y in (0.0, 0.7)), key=lambda peak: peak.log_gain)
            peak, error = highest(family, start, _ROUGH)
            if error <= ROUNDING_LIMIT:
                return others + scale * math.exp(peak.log_gain + _ROUGH + error)
        return math.inf

    def _expansion(self, pole: complex) -> tuple[Matrix, float, float, float]:
        """Return H(λ) times the outward normal, its norm, a bound on H', and where that holds."""
        if pole not in self._expansions:
            system = self._system
            rest = np.delete(np.arange(system.states), np.flatnonzero(system.poles == pole))
            R = np.linalg.inv(pole * np.eye(len(rest)) - system.A[np.ix_(rest, rest)])
            CR, B = system.C[:, rest] @ R, system.B[rest]
            H, slope = CR @ B, 2 * spectral_norm(CR) * spectral_norm(R @ B)
            reach = min(0.5 / spectral_norm(R), 0.25)
            normal = pole if system.discrete else 1.0
            self._expansions[pole] = normal * H, spectral_norm(H), slope, reach
        return self._expansions[pole]

    def _beside(self, pole: complex, distance: float) -> float:
        """Bound the ratio within ``distance`` of the boundary, where ``pole`` is the nearest."""
        first_order, r = self._norms[pole] + distance * self._slope, 2 * distance
        further = self._norms[pole] / 2 + distance * self._slope
        if not further < self.limit < first_order:
            return first_order
        H, size, slope, reach = self._expansion(pole)
        if r > reach:
            return first_order
        ahead = max(spectral_norm(self._residues[pole] + r * H), self.limit)
        aside = (r * size) ** 2 / ahead + r * r * size * self._system.discrete
        rounding = 8 * self._system.states * EPS * self._system.norm
        return min(first_order, ahead + aside + r * (r + rounding) * slope)

    def bound(self, distance: float) -> float:
        """Bound the ratio within ``distance`` of the boundary."""
        return max(self._beside(pole, distance) for pole in self._norms)

    def width(self, target: float) -> float:
        """Return a distance within which the ratio is at most ``target``."""
        width = min((target - self.limit) / (self._slope or 1e-300), _WIDEST)
        while 0 < width < _WIDEST and self.bound(2 * width) <= target:
            width *= 2
        return width
