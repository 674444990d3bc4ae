"""Suprema over points of the plane, times or frequencies, handled by exchange.

The optimiser sees a soft maximum over a few active points. Between its rounds step 4 searches
the whole domain, adds the peaks that stand above them, and lets low points rest.
"""

from abc import abstractmethod
from functools import partial

import numpy as np

from kreisslib._core.peaks import local_maxima, refine_peaks
from kreisslib._core.types import Matrix
from kreisslib.design.loop import ClosedLoop
from kreisslib.design.objectives.base import Criterion, log_norms

# A peak joins the active points if it stands this far above its neighbour there, in units of
# 1 / sharpness, which is how far the soft maximum is off anyway.
SLACK = 0.3
# Peaks more than this far below the highest level are left to a later round.
WINDOW = 0.3
# An active point stands for the peaks within this distance of it.
NEAR = 0.5
# A point's credit is minus the logarithm of its depth below the top, and falls by at most AGE in
# a round. It rests once the credit is below -REST, so a point that mattered lately stays a while.
AGE = 0.5
REST = 4.0
MAX_PEAKS = 12
MAX_ACTIVE = 40
# Matrices are evaluated in batches of about this many entries, to bound the memory.
BATCH_ENTRIES = 1_000_000


def highest(levels: Matrix, count: int = MAX_PEAKS) -> Matrix:
    """Return the indices of the highest few levels within the window, the highest first."""
    order = np.argsort(-levels, kind="stable")[:count]
    return order[levels[order] >= levels[order[0]] - WINDOW]


def highest_maxima(levels: Matrix) -> Matrix:
    """Return the indices of the highest few local maxima of a sampled function."""
    marks = np.flatnonzero(local_maxima(levels))
    return marks[highest(levels[marks])]


class Peaks(Criterion):
    """The largest norm of a matrix that depends on a point."""

    #: The active points and their credit, and the peaks that only step 6 found. The arrays are
    #: replaced, never changed, so every instance can start from the same empty one.
    points: Matrix = np.empty(0)
    credit: Matrix = np.empty(0)
    missed: Matrix = np.empty(0)

    @abstractmethod
    def sample(self, loop: ClosedLoop, points: Matrix) -> Matrix:
        """Return the matrix at each point."""

    @abstractmethod
    def distances(self, loop: ClosedLoop, points: Matrix, point: complex) -> Matrix:
        """Return how far each point is from one, in units over which the norm may change much."""

    def levels(self, loop: ClosedLoop, points: Matrix) -> Matrix:
        """Return the logarithm of the norm at each point."""
        size = max(BATCH_ENTRIES // loop.A.size, 1)
        found = [np.empty(0)]
        for first in range(0, len(points), size):
            self.tick()
            found.append(log_norms(self.sample(loop, points[first : first + size])))
        return np.concatenate(found)

    def climb(
        self, loop: ClosedLoop, points: Matrix, levels: Matrix, steps: Matrix, iterations: int = 3
    ) -> tuple[Matrix, Matrix]:
        """Move each point along its own step to the peak nearby; return points and levels."""
        return refine_peaks(partial(self.levels, loop), points, levels, steps, iterations)

    def exchange(
        self, loop: ClosedLoop, known: Matrix, peaks: Matrix, levels: Matrix, sharpness: float
    ) -> Matrix:
        """Activate the peaks that the active points, at levels ``known``, do not stand for.

        Returns the indices of those peaks. The points that have been lowest for longest rest.
        """
        top = max(levels.max(), known.max(initial=-np.inf))
        self.credit = np.maximum(self.credit - AGE, -np.log1p(sharpness * (top - known)))
        # Points rest before peaks are added, so that no peak is left without a stand-in.
        keep = np.sort(np.argsort(-self.credit, kind="stable")[:MAX_ACTIVE])
        keep = keep[self.credit[keep] > -REST]
        self.points, self.credit, known = self.points[keep], self.credit[keep], known[keep]
        added = []
        for index in np.argsort(-levels, kind="stable"):
            near = self.distances(loop, self.points, peaks[index]) < NEAR
            # A low peak needs only a rough stand-in.
            slack = SLACK / sharpness + (top - levels[index]) / 2
            if known[near].max(initial=-np.inf) < levels[index] - slack:
                self.points = np.append(self.points, peaks[index])
                self.credit, known = np.append(self.credit, 0.0), np.append(known, levels[index])
                added.append(index)
        return np.array(added, dtype=int)
