"""The H∞ norm, by level sets of a Hamiltonian matrix."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core.extended import schur
from kreisslib._core.linalg import EPS, adjoint, numerical_context, power_of_two, spectral_norm
from kreisslib._core.lu import DenseResolvent
from kreisslib._core.models import ImproperError
from kreisslib._core.resolvent import Resolvent
from kreisslib._core.results import HinfResult
from kreisslib._core.stability import Stability, Verdict
from kreisslib._core.types import Matrix
from kreisslib.analysis.kreiss.ascent import highest, visit
from kreisslib.analysis.kreiss.family import safe_log
from kreisslib.analysis.kreiss.levelsets import Pencil
from kreisslib.analysis.kreiss.theorem1 import Lines
from kreisslib.analysis.realisation import infinite, realisation

# The last level lies this far above the value, which is itself polished to rounding level.
_LEVEL_RTOL = 1e-10
# A result whose last level may be off by more than this carries a remark.
_REMARK_ABOVE = 1e-6
# Eliminating input and output from the pencil divides by level² - ‖D‖². Past this share of the
# level they stay in it.
_ELIMINATE_BELOW = 0.99
# A discrete pole this many rounding errors from the unit circle counts as on it.
_ROUNDINGS = 4


class _Axis(Lines):
    """Vertical lines for a system with a feedthrough term."""

    def __init__(self, resolvent: Resolvent, D: Matrix) -> None:
        super().__init__(resolvent)
        self._D, self._limit = D, spectral_norm(D)
        self.floor = safe_log(self._limit)

    def pencil(self, t: float, level: float, y: float) -> Pencil:
        D, root = self._D / level, math.sqrt(level)
        B, C = self.resolvent.B / root, self.resolvent.C / root
        A = self.A - t * self.identity
        outputs, inputs = D.shape
        states = scipy.linalg.block_diag(A, -adjoint(A))
        into, out_of = (
            scipy.linalg.block_diag(B, -adjoint(C)),
            scipy.linalg.block_diag(C, adjoint(B)),
        )
        ports = np.block([[D, -np.eye(outputs)], [-np.eye(inputs), adjoint(D)]])
        if self._limit < _ELIMINATE_BELOW * level:
            return Pencil(states - into @ np.linalg.solve(ports, out_of))
        N = scipy.linalg.block_diag(np.eye(len(states)), 0 * ports)
        return Pencil(np.block([[states, into], [out_of, ports]]), N)


def hinf_norm(
    A: Any, B: Any = None, C: Any = None, D: Any = None, *, E: Any = None, discrete: bool = False
) -> HinfResult:
    """Return the supremum over real ω of ‖C (iωI - A)⁻¹ B + D‖, and where it is reached.

    The value is attained, and a level-set test finds no gain more than 1e-10 above it; ``reason``
    says so if rounding makes that test worse than 1e-6. A pole on or right of the imaginary axis
    gives ``inf``, even a pole that cancels, and so does an improper transfer function.

    ``B`` and ``C`` default to the identity and ``D`` to zero. ``A`` may instead be a model, which
    brings its own time base: a state-space model, transfer function or zero-pole-gain model of
    python-control or SciPy, a ``Plant`` or ``Controller``, or a tuple ``(A, B, C, D)``. In discrete
    time the supremum is over the unit circle, and the frequency is in radians per sample.

    ``E`` makes the transfer matrix ``C (sE - A)⁻¹ B + D``, and an omitted ``B`` is then ``E``. If
    ``E`` is singular, those inputs are the consistent states, and an omitted ``C`` does not measure
    the null space of ``E``.

    Raises:
        ValueError: If an argument is malformed or too large.
    """
    try:
        system = realisation(A, B, C, D, E, discrete)
    except ImproperError as improper:
        return HinfResult(math.inf, math.inf, str(improper))
    A, B, C, D, discrete = system.A, system.B, system.C, system.D, system.discrete
    with numerical_context(len(A)):
        if infinite(stability := system.stability)[0]:
            return _at_pole(stability)
        if discrete and abs(stability.eigenvalue) > 1 - _ROUNDINGS * EPS:
            # Doubles cannot hold such a pole's distance from the circle, even in a Schur form.
            return _at_pole(replace(stability, verdict=Verdict.BOUNDARY, error=EPS))
        value, frequency, error, family = _peak(A, B, C, D, stability.spectrum, discrete)
        if error > _REMARK_ABOVE and system.is_refinable:
            if infinite(stability := system.exact_stability)[0]:
                return _at_pole(stability)
            # A triangular matrix keeps the digits that a stiff or ill-conditioned full one loses.
            T, TB, TC, _ = schur(A, B, C)
            value, frequency, error, family = _peak(T, TB, TC, D, T.diagonal(), discrete)
            frequency = frequency if any(map(np.iscomplexobj, (A, B, C, D))) else abs(frequency)
    reason = stability.reason
    if error > _REMARK_ABOVE and not reason:
        reason = f"rounding errors (relative size {error:.0e}) could hide a higher peak"
    frequency = 2 * math.atan(frequency) if discrete else frequency
    return HinfResult(value, frequency, reason, family.eigenproblems, family.resolvent.evaluations)


def _at_pole(stability: Stability) -> HinfResult:
    pole = stability.eigenvalue
    frequency = float(np.angle(pole)) if stability.discrete else pole.imag
    return HinfResult(math.inf, frequency, infinite(stability)[0])


def _peak(
    A: Matrix, B: Matrix, C: Matrix, D: Matrix, poles: Matrix, discrete: bool
) -> tuple[float, float, float, Lines]:
    """Return the peak gain of a stable system, its frequency, its rounding error and the work."""
    if discrete:
        # z = (1 + s)/(1 - s) carries the unit circle to the imaginary axis.
        inverse = np.linalg.inv(A + np.eye(len(A)))
        A, D = inverse @ (A - np.eye(len(A))), D - C @ inverse @ B
        B, C, poles = 2 * inverse @ B, C @ inverse, (poles - 1) / (poles + 1)
    rate, B_unit, C_unit = (power_of_two(float(abs(M).max())) for M in (A, B, C))
    gain_unit, limit = B_unit / rate * C_unit, spectral_norm(D)
    D, poles = D / gain_unit, poles / rate
    resolvent = DenseResolvent(A / rate, B / B_unit, C / C_unit, D if limit else None)
    family = _Axis(resolvent, D) if limit else Lines(resolvent)
    sharpest = poles[np.argsort(poles.real / abs(poles))[::-1][:4]]
    # The last of these avoids the zeros that a designer may have put at the others.
    frequencies = [
        0.0,
        *sharpest.imag,
        *(1.3 * np.geomspace(abs(poles).min(), abs(poles).max(), 3)),
    ]
    seeds = [visit(family, 0.0, float(y)) for y in dict.fromkeys(frequencies)]
    seed = max(seeds, key=lambda peak: peak.log_gain)
    if max(seed.log_gain, family.floor) == -math.inf:
        ruined = any(math.isnan(peak.sample.gain) for peak in seeds)
        return 0.0, 0.0, math.inf if ruined else 0.0, family
    peak, error = highest(family, seed, _LEVEL_RTOL)
    value = peak.sample.gain * gain_unit
    if not value >= limit:
        return limit, math.inf, error, family
    return value, (abs(peak.y) if family.even else peak.y) * rate, error, family
