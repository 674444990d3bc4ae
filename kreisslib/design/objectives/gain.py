"""The controller's gain in the loop: the H∞ norm from sensor noise to control."""

from dataclasses import replace

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.design.assessment import loop_gain
from kreisslib.design.barrier import pole_barrier
from kreisslib.design.loop import ClosedLoop
from kreisslib.design.objectives.base import WorstCase, soft_norm
from kreisslib.design.objectives.peaks import Peaks, highest_maxima
from kreisslib.design.region import exponents

FREQUENCIES_PER_DECADE = 10
# This far beyond the fastest pole, the response stands for its limit at infinite frequency.
FAR = 1e4
# The power of the settling time in the effort, beside 1 for the gain.
SETTLING = 0.5


class Gain(Peaks):
    """``‖K (I - G K)⁻¹‖∞`` over a growing set of frequencies, per step in discrete time."""

    def _transfers(self, loop: ClosedLoop, frequencies: Matrix) -> Matrix:
        """Return ``C (iω - A)⁻¹ B`` for the augmented ``B`` and ``C``."""
        points = np.exp(1j * frequencies) if self.dt else 1j * frequencies
        shifted = points[:, None, None] * np.eye(len(loop.A)) - loop.A
        return self.wiring.C @ np.linalg.solve(shifted, self.wiring.B[None])

    def sample(self, loop: ClosedLoop, points: Matrix) -> Matrix:
        k, K = self.wiring.order, loop.K
        return K[k:, k:] + K[k:] @ self._transfers(loop, points) @ K[:, k:]

    def distances(self, loop: ClosedLoop, points: Matrix, point: complex) -> Matrix:
        return np.abs(points - point) / np.abs(1j * point - self.poles).min()

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        k, K = self.wiring.order, loop.K
        H = self._transfers(loop, self.points)
        # With T = K + K H K the differential is (I + K H) dK (I + H K).
        left = (np.eye(K.shape[0]) + K @ H)[:, k:]
        right = (np.eye(K.shape[1]) + H @ K)[:, :, k:]
        level, live, W = soft_norm(left @ K[:, k:], sharpness)
        return level, (right[live] @ W.conj().mT @ left[live]).real.sum(axis=0).T

    def worst_case(self, loop: ClosedLoop, sharpness: float) -> WorstCase:
        self.poles = exponents(loop.poles, 1.0 if self.dt else None)
        high = np.pi if self.dt else np.abs(self.poles).max() * FAR
        low = min(np.abs(self.poles).min(), high / 10) / 10
        regular = np.geomspace(low, high, int(np.log10(high / low) * FREQUENCIES_PER_DECADE))
        grid = np.unique(np.concatenate([[0], regular, np.abs(self.poles.imag), self.missed]))
        levels = self.levels(loop, grid)
        marks = highest_maxima(levels)
        steps = 0.2 * np.abs(1j * grid[marks, None] - self.poles).min(axis=1)
        peaks, levels = self.climb(loop, grid[marks], levels[marks], steps, 4)
        known = self.levels(loop, self.points)
        self.exchange(loop, known, np.abs(peaks), levels, sharpness)
        value = float(np.exp(levels.max()))
        return WorstCase(value, value, degradation=levels.max() - known.max(initial=-np.inf))

    def certify(self, loop: ClosedLoop, rtol: float) -> float:
        result = loop_gain(self.wiring, loop)
        if np.isfinite(result.frequency):
            self.missed = np.append(self.missed, abs(result.frequency))
        return result.value


class Effort(Gain):
    """The gain times a power of the settling time: what polishing lowers last.

    The settling time is a smooth stand-in, the barrier of the stable half-plane or disc with the
    first loop's slowest decay as its rate. It is about ``Σ_ij 1 / |λ_i + λ_j|`` times a constant.
    """

    first: "Effort"
    slowest = 0.0

    def _settling(self, loop: ClosedLoop) -> tuple[float, Matrix]:
        """Return its logarithm times ``SETTLING``, and the gradient in ``loop.K``."""
        step = 1.0 if self.dt else None
        slowest = self.first.slowest or -exponents(loop.poles, step).real.max()
        self.first.slowest = slowest
        found = pole_barrier(loop.A, 0.0, FAR**2 * self.rate, slowest, step)
        if found is None:
            raise np.linalg.LinAlgError
        slope = self.wiring.through_state(found[1]) / found[0]
        return SETTLING * float(np.log(found[0])), SETTLING * slope

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        (gain, by_gain), (time, by_time) = super().smooth(loop, sharpness), self._settling(loop)
        return gain + time, by_gain + by_time

    def worst_case(self, loop: ClosedLoop, sharpness: float) -> WorstCase:
        case = super().worst_case(loop, sharpness)
        value = case.worst * float(np.exp(self._settling(loop)[0]))
        return replace(case, worst=value, designed=value)

    def certify(self, loop: ClosedLoop, rtol: float) -> float:
        return super().certify(loop, rtol) * float(np.exp(self._settling(loop)[0]))
