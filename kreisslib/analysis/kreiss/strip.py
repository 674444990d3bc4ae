"""The Kreiss ratio next to the boundary, where marginal modes make the resolvent unbounded.

Write G(s) = Σ Pⱼ/(s - λⱼ) + Gₛ(s). At the distance x from the boundary, the nearest pole is at
least x away, and every other at least half the gap between poles. So

    x‖G(s)‖  <=  max ‖Pⱼ‖ + x (2 Σ ‖Pⱼ‖/gap + ‖Gₛ‖∞),

and the first term is the limit of the ratio at a pole. Beyond that strip the chords hold as ever.
"""

import math
from functools import cached_property

import numpy as np

from kreisslib._core.dense import DenseSystem
from kreisslib._core.linalg import ROUNDING_LIMIT, spectral_norm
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
        self._norms = {pole: spectral_norm(P) for pole, P in system.residues()}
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

    def bound(self, distance: float) -> float:
        """Bound the ratio within ``distance`` of the boundary."""
        return self.limit + distance * self._slope

    def width(self, target: float) -> float:
        """Return a distance within which the ratio is at most ``target``."""
        return min((target - self.limit) / (self._slope or 1e-300), _WIDEST)
