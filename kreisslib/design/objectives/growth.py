"""The transient growth 𝓜₀ as a worst case over a growing set of peak times."""

import numpy as np

from kreisslib._core.linalg import balancing, rescaled
from kreisslib._core.types import Matrix
from kreisslib.design.assessment import loop_growth
from kreisslib.design.loop import ClosedLoop
from kreisslib.design.objectives.base import CHECK_RTOL, WorstCase, soft_norm
from kreisslib.design.objectives.peaks import Peaks, highest_maxima

# The search starts at this fraction of 1 / ‖A‖, before which the norm is that close to 1,
EARLY = 1e-2
# and follows each mode for this many of its time constants, beyond the hump of a multiple pole.
LIFETIME = 10.0
TIMES_PER_OCTAVE = 8
# An oscillation is sampled at this step in phase, for at most so many steps.
PHASE_STEP = 0.5
MAX_SWINGS = 150
# With ‖A t‖ ≤ 1/2 after scaling, the first term left out is below 1e-15.
REACH = 0.5
DEGREE = 13
_ORDERS = np.arange(1, DEGREE + 1)
_FACTORIALS = np.cumprod(_ORDERS.astype(float))


class Exponentials:
    """The matrices ``exp(A t)`` for ``times >= 0``, in ``values``, with their derivative.

    Poles coalesce in optimised loops, so eigenvectors are of no use. This is scaling and squaring
    of a Taylor polynomial, applied to ``exp - I`` so that squaring loses no digits of slow modes.
    """

    def __init__(self, A: Matrix, times: Matrix, differentiable: bool = False) -> None:
        scaling = balancing(A)
        A, self.unbalance = rescaled(A, scaling), scaling[:, None] / scaling
        self.norm = np.abs(A, order="F").sum(axis=0).max() or 1.0
        self.order = np.argsort(times)
        spans = times[self.order] * self.norm
        squarings = np.ceil(np.log2(np.maximum(spans / REACH, 1)))
        self.coefficients = (spans / 2**squarings)[:, None] ** _ORDERS / _FACTORIALS
        self.powers = np.empty((DEGREE, *A.shape))
        self.powers[0] = A / self.norm
        for k in range(1, DEGREE):
            np.matmul(self.powers[k - 1], self.powers[0], out=self.powers[k])
        F = (self.coefficients @ self.powers.reshape(DEGREE, -1)).reshape(-1, *A.shape)
        identity = np.eye(len(A))
        self.tape = []
        for first in np.searchsorted(squarings, np.arange(squarings[-1]), side="right"):
            E = F[first:] + identity
            F[first:] += F[first:] @ E
            if differentiable:
                self.tape.append((first, E))
        self.values = np.empty_like(F)
        self.values[self.order] = (F + identity) * self.unbalance

    def gradient(self, weights: Matrix) -> Matrix:
        """Return the gradient in ``A`` of ``Σ tr(weightsᵀ values)``."""
        G = np.ascontiguousarray((weights[self.order] * self.unbalance).swapaxes(1, 2))
        for first, E in reversed(self.tape):
            G[first:] = G[first:] @ E + E @ G[first:]
        terms = (self.coefficients.T @ G.reshape(len(G), -1)).reshape(self.powers.shape)
        # Horner's rule for Σ_k Σ_{i+j=k-1} Aⁱ terms_k Aʲ.
        A = self.powers[0]
        inner = total = terms[-1]
        for term in terms[-2::-1]:
            inner = term + inner @ A
            total = inner + A @ total
        return total.T / (self.norm * self.unbalance)


class PeakGrowth(Peaks):
    """The largest ``‖Jᵀ exp(A t) J‖``."""

    floor, frequency = 1.0, 0.0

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
