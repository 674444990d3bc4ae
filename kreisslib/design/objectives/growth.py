"""The transient growth 𝓜₀ as a worst case over a growing set of peak times."""

from functools import partial

import numpy as np

from kreisslib._core.peaks import local_maxima, refine_peaks
from kreisslib._core.plants import ClosedLoop, Interconnection
from kreisslib._core.types import Matrix
from kreisslib.design.assessment import loop_growth
from kreisslib.design.objectives.base import CHECK_RTOL, Review, soft_norm
from kreisslib.design.objectives.exponential import Exponentials
from kreisslib.design.objectives.peaks import Peaks, highest

# The search starts at this fraction of 1 / ‖A‖, before which the norm is that close to 1,
EARLY = 1e-2
# and follows each mode for this many of its time constants, beyond the hump of a multiple pole.
LIFETIME = 10.0
TIMES_PER_OCTAVE = 8
# An oscillation is sampled at this step in phase, for at most so many steps.
PHASE_STEP = 0.5
MAX_SWINGS = 150


class PeakGrowth(Peaks):
    """The largest ``‖Jᵀ exp(A t) J‖``."""

    floor = 1.0

    def __init__(self, wiring: Interconnection, rate: float) -> None:
        super().__init__(wiring, rate)
        self.missed = np.empty(0)
        self.frequency = 0.0

    def sample(self, loop: ClosedLoop, points: Matrix) -> Matrix:
        n = loop.J.shape[1]
        return Exponentials(loop.A, np.abs(points)).values[:, :n, :n]

    def distances(self, loop: ClosedLoop, points: Matrix, point: complex) -> Matrix:
        return np.abs(points - point) * max(2 / abs(point), self.frequency)

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        n = loop.J.shape[1]
        responses = Exponentials(loop.A, self.points, differentiable=True)
        level, live, W = soft_norm(responses.values[:, :n, :n], sharpness)
        weights = np.zeros_like(responses.values)
        weights[live, :n, :n] = W
        return level, self.wiring.through_state(responses.gradient(weights))

    def begin(self, loop: ClosedLoop) -> None:
        """Start from this loop's own peaks."""
        self.points, self.credit = np.empty(0), np.empty(0)
        self.review(loop, 1.0)

    def review(self, loop: ClosedLoop, sharpness: float) -> Review:
        scenarios = self.points
        known = self.levels(loop, scenarios)
        times = self._grid(loop)
        levels = self.levels(loop, times)
        marks = np.flatnonzero(local_maxima(levels))
        marks = marks[highest(levels[marks])]
        steps = np.gradient(times)[marks] / 2
        starts = np.concatenate([times[marks], self.missed])
        levels = np.concatenate([levels[marks], self.levels(loop, self.missed)])
        steps = np.concatenate([steps, np.full(len(self.missed), steps.min())])
        peaks, levels = refine_peaks(partial(self.levels, loop), starts, levels, steps, 3)
        peaks = np.maximum(np.abs(peaks), times[0])
        peaks, levels = np.append(peaks, scenarios), np.append(levels, known)
        added = peaks[self.exchange(loop, known, peaks, levels, sharpness)]
        return Review(
            worst=max(float(np.exp(levels.max())), 1.0),
            designed=float(np.exp(known.max(initial=0.0))),
            scenarios=tuple(scenarios.tolist()),
            worst_scenario=float(peaks[levels.argmax()]) if levels.max() >= 0 else 0.0,
            added=tuple(added.tolist()),
            degradation=levels.max() - known.max(initial=-np.inf),
        )

    def certify(self, loop: ClosedLoop) -> float:
        result = loop_growth(loop, CHECK_RTOL)
        if 0 < result.time < np.inf:
            self.missed = np.append(self.missed, result.time)
        return result.value

    def _grid(self, loop: ClosedLoop) -> Matrix:
        """Return times in geometric progression, closer while an oscillation lasts."""
        poles = np.linalg.eigvals(loop.A)
        lifetimes, frequencies = -LIFETIME / poles.real, np.abs(poles.imag)
        ends = np.minimum(lifetimes, MAX_SWINGS * PHASE_STEP / np.maximum(frequencies, 1e-300))
        self.frequency = float(frequencies.max())
        first, last = EARLY / np.linalg.norm(loop.A), lifetimes.max()
        count = int(np.log2(last / first) * TIMES_PER_OCTAVE) + 2
        coarse = np.geomspace(first, last, count)
        alive = np.where(coarse[:-1, None] < ends, frequencies, 0).max(axis=1)
        pieces = np.maximum(np.diff(coarse) * alive / PHASE_STEP, 1)
        position = np.concatenate([[0], np.cumsum(pieces)])
        return np.interp(np.arange(position[-1]), position, coarse)
