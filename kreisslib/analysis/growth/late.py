"""What is known of the response at late times: it decays, to what the marginal modes leave."""

import math
from fractions import Fraction

import numpy as np

from kreisslib._core.dense import DenseSystem
from kreisslib._core.linalg import spectral_norm
from kreisslib._core.propagator import Propagator
from kreisslib._core.stability import excess
from kreisslib._core.types import Matrix
from kreisslib.analysis.growth.envelope import Envelope

# Frequencies are commensurate if their ratios are this near to fractions with a small denominator.
_COMMENSURATE_RTOL, _LONGEST_PERIOD = 1e-11, 4096


class LateTimes:
    """The bound after the last sample.

    Attributes:
        is_bounded: Whether there is one.
        decay: The slowest rate at which a mode off the boundary decays.
        value, upper: A bracket on the supremum of the marginal modes' part of the response. That
            part comes back to each of its values for ever, so ``value`` is a limit of the whole.
    """

    def __init__(self, system: DenseSystem, value: float = 0.0, upper: float = 0.0) -> None:
        self._first, self.is_bounded = len(system.poles), system.stability.is_bounded
        stable = system.stability.spectrum[self._first :]
        self.decay = -float(excess(stable, system.discrete).max(initial=-math.inf))
        self.value, self.upper = value, upper
        self._envelope: Envelope | None = None

    def bound(self, flow: Propagator, ticks: int, enough: float) -> float:
        """Bound the response from ``ticks`` on; stop trying at a bound under ``enough``."""
        if not self.is_bounded:
            return math.inf
        k = self._first
        if self._envelope is None:
            margin = self.decay * flow.tick * 2**flow.first
            self._envelope = Envelope(flow.A[k:, k:], flow.C[:, k:], flow.discrete, margin)
        return self.upper + self._envelope.bound(flow.state(ticks)[k:], enough - self.upper)


def period(poles: Matrix, discrete: bool) -> float:
    """Return the time after which these modes repeat, but for a common phase; ``inf`` if none."""
    frequencies = np.angle(poles / poles[0]) if discrete else (poles - poles[0]).imag
    if not frequencies.any():
        return 0.0
    unit = 2 * math.pi if discrete else abs(frequencies[frequencies != 0]).min()
    cycles = 1
    for ratio in frequencies / unit:
        near = Fraction(float(ratio)).limit_denominator(_LONGEST_PERIOD)
        cycles = math.lcm(cycles, near.denominator)
        if abs(ratio - near) > _COMMENSURATE_RTOL * max(abs(ratio), 1) or cycles > _LONGEST_PERIOD:
            return math.inf
    return cycles * 2 * math.pi / unit


def any_phases(system: DenseSystem) -> float:
    """Bound ‖Σ Pⱼ exp(iθⱼ)‖ over all phases, by splitting each residue into two like factors."""
    factors = [np.linalg.svd(P, full_matrices=False) for _, P in system.residues()]
    left = np.hstack([U * np.sqrt(sigma) for U, sigma, _ in factors])
    right = np.vstack([np.sqrt(sigma)[:, None] * Vh for _, sigma, Vh in factors])
    return spectral_norm(left) * spectral_norm(right)
