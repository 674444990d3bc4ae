"""The controller's gain in the loop: the H∞ norm from sensor noise to control."""

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.analysis.hinf import hinf_norm
from kreisslib.design.loop import ClosedLoop
from kreisslib.design.objectives.base import WorstCase, soft_norm
from kreisslib.design.objectives.peaks import Peaks, highest_maxima

FREQUENCIES_PER_DECADE = 10
# This far beyond the fastest pole, the response stands for its limit at infinite frequency.
FAR = 1e4


class Gain(Peaks):
    """``‖K (I - G K)⁻¹‖∞`` over a growing set of frequencies."""

    def _transfers(self, loop: ClosedLoop, frequencies: Matrix) -> Matrix:
        """Return ``C (iω - A)⁻¹ B`` for the augmented ``B`` and ``C``."""
        shifted = 1j * frequencies[:, None, None] * np.eye(len(loop.A)) - loop.A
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
        self.poles = np.linalg.eigvals(loop.A)
        low, high = np.abs(self.poles).min() / 10, np.abs(self.poles).max() * FAR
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

    def certify(self, loop: ClosedLoop) -> float:
        result = hinf_norm(*self.wiring.noise_to_control(loop))
        if np.isfinite(result.frequency):
            self.missed = np.append(self.missed, abs(result.frequency))
        return result.value
