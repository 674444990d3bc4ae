"""The transient growth 𝓜₀ as a worst case over a growing set of peak times."""

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.design.assessment import loop_growth
from kreisslib.design.loop import ClosedLoop
from kreisslib.design.objectives.base import WorstCase, soft_norm
from kreisslib.design.objectives.peaks import Peaks, highest_maxima
from kreisslib.design.objectives.responses import Exponentials, Powers
from kreisslib.design.region import exponents

# The search starts at this fraction of 1 / ‖A‖, before which the norm is that close to 1,
EARLY = 1e-2
# and follows each mode for this many of its time constants, beyond the hump of a multiple pole.
LIFETIME = 10.0
TIMES_PER_OCTAVE = 8
# An oscillation is sampled at this step in phase, for at most so many steps.
PHASE_STEP = 0.5
MAX_SWINGS = 150
# Whole numbers up to this are exact in double precision.
MAX_STEPS = 2.0**52


class PeakGrowth(Peaks):
    """The largest ``‖Jᵀ exp(A t) J‖``; in discrete time ``‖Jᵀ Aᵗ J‖``, with ``t`` in steps."""

    floor, frequency = 1.0, 0.0

    def sample(self, loop: ClosedLoop, points: Matrix) -> Matrix:
        n = loop.J.shape[1]
        return (Powers if self.dt else Exponentials)(loop.A, np.abs(points)).values[:, :n, :n]

    def distances(self, loop: ClosedLoop, points: Matrix, point: complex) -> Matrix:
        return np.abs(points - point) * max(2 / abs(point), self.frequency)

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        n = loop.J.shape[1]
        responses = (Powers if self.dt else Exponentials)(loop.A, self.points, differentiable=True)
        level, live, W = soft_norm(responses.values[:, :n, :n], sharpness)
        weights = np.zeros_like(responses.values)
        weights[live, :n, :n] = W
        return level, self.wiring.through_state(responses.gradient(weights))

    def begin(self, loop: ClosedLoop) -> None:
        """Start from this loop's own peaks."""
        self.points, self.credit = np.empty(0), np.empty(0)
        self.worst_case(loop, 1.0)

    def worst_case(self, loop: ClosedLoop, sharpness: float) -> WorstCase:
        scenarios = self.points
        known = self.levels(loop, scenarios)
        times = self._grid(loop)
        levels = self.levels(loop, times)
        marks = highest_maxima(levels)
        steps = np.gradient(times)[marks] / 2
        starts = np.concatenate([times[marks], self.missed])
        levels = np.concatenate([levels[marks], self.levels(loop, self.missed)])
        steps = np.concatenate([steps, np.full(len(self.missed), steps.min())])
        peaks, levels = self.climb(loop, starts, levels, steps)
        if self.dt:
            # Whole steps on either side settle what rounding the times has blurred.
            peaks = np.maximum(np.rint(np.abs(peaks)) + np.arange(-2, 3)[:, None], 1)
            heights = self.levels(loop, peaks.ravel()).reshape(peaks.shape)
            peaks, levels = (
                peaks[heights.argmax(axis=0), np.arange(len(levels))],
                heights.max(axis=0),
            )
        peaks = np.maximum(np.abs(peaks), times[0])
        peaks, levels = np.append(peaks, scenarios), np.append(levels, known)
        added = peaks[self.exchange(loop, known, peaks, levels, sharpness)]
        return WorstCase(
            worst=max(float(np.exp(levels.max())), 1.0),
            designed=float(np.exp(known.max(initial=0.0))),
            scenarios=tuple(scenarios.tolist()),
            worst_scenario=float(peaks[levels.argmax()]) if levels.max() >= 0 else 0.0,
            added=tuple(added.tolist()),
            degradation=levels.max() - known.max(initial=-np.inf),
        )

    def certify(self, loop: ClosedLoop, rtol: float) -> float:
        result = loop_growth(loop, rtol)
        if 0 < result.time < np.inf:
            self.missed = np.append(self.missed, result.time)
        return result.value

    def _grid(self, loop: ClosedLoop) -> Matrix:
        """Return times in geometric progression, closer while an oscillation lasts."""
        poles = exponents(loop.poles, 1.0 if self.dt else None)
        lifetimes, frequencies = -LIFETIME / poles.real, np.abs(poles.imag)
        ends = np.minimum(lifetimes, MAX_SWINGS * PHASE_STEP / np.maximum(frequencies, 1e-300))
        self.frequency = float(frequencies.max())
        first, last = EARLY / np.linalg.norm(loop.A), lifetimes.max()
        if self.dt:
            # A nilpotent loop lives for as many steps as it has states.
            first, last = 1.0, min(last + len(poles) + 1, MAX_STEPS)
        count = int(np.log2(last / first) * TIMES_PER_OCTAVE) + 2
        coarse = np.geomspace(first, last, count)
        alive = np.where(coarse[:-1, None] < ends, frequencies, 0).max(axis=1)
        pieces = np.maximum(np.diff(coarse) * alive / PHASE_STEP, 1)
        position = np.concatenate([[0], np.cumsum(pieces)])
        times = np.interp(np.arange(position[-1]), position, coarse)
        return np.unique(np.rint(times)) if self.dt else times
