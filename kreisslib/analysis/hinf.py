"""The H∞ norm, by level sets of a Hamiltonian matrix."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg

from kreisslib._core.extended import schur
from kreisslib._core.linalg import EPS, adjoint, numerical_context, power_of_two, spectral_norm
from kreisslib._core.lu import DenseResolvent
from kreisslib._core.models import ImproperError
from kreisslib._core.resolvent import Resolvent
from kreisslib._core.results import HinfResult
from kreisslib._core.stability import Stability, Verdict, excess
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
# An error that was measured at the peak alone is multiplied by this.
_SAFETY = 4


class _Peak(NamedTuple):
    """A gain, where it is, its rounding error, and the eigenproblems and evaluations spent."""

    value: float = 0.0
    frequency: float = 0.0
    error: float = math.inf
    work: tuple[int, int] = (0, 0)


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
    find = _peak_on_circle if discrete else _peak
    with numerical_context(len(A)):
        if infinite(stability := system.stability)[0]:
            return _at_pole(stability)
        if discrete and abs(stability.eigenvalue) > 1 - _ROUNDINGS * EPS:
            # Doubles cannot hold such a pole's distance from the circle, even in a Schur form.
            return _at_pole(replace(stability, verdict=Verdict.BOUNDARY, error=EPS))
        peak = find(A, B, C, D, stability.spectrum)
        if peak.error > _REMARK_ABOVE and system.is_refinable:
            if infinite(stability := system.exact_stability)[0]:
                return _at_pole(stability)
            # A triangular matrix keeps the digits that a stiff or ill-conditioned full one loses.
            T, TB, TC, _ = schur(A, B, C)
            if excess(T.diagonal(), discrete).max() < 0:
                peak = find(T, TB, TC, D, T.diagonal())
    is_real = not any(map(np.iscomplexobj, (A, B, C, D)))
    reason = stability.reason
    if peak.error > _REMARK_ABOVE and not reason:
        reason = f"rounding errors (relative size {peak.error:.0e}) could hide a higher peak"
    frequency = abs(peak.frequency) if is_real else peak.frequency
    return HinfResult(peak.value, frequency, reason, *peak.work)


def _at_pole(stability: Stability) -> HinfResult:
    pole = stability.eigenvalue
    frequency = float(np.angle(pole)) if stability.discrete else pole.imag
    return HinfResult(math.inf, frequency, infinite(stability)[0])


def _peak_on_circle(A: Matrix, B: Matrix, C: Matrix, D: Matrix, poles: Matrix) -> _Peak:
    """Return the same as ``_peak``: z = (1 + s)/(1 - s) carries the circle to the axis."""
    try:
        inverse = np.linalg.inv(A + np.eye(len(A)))
    except np.linalg.LinAlgError:
        return _Peak()
    moved = inverse @ (A - np.eye(len(A))), 2 * inverse @ B, C @ inverse, D - C @ inverse @ B
    value, y, error, work = _peak(*moved, (poles - 1) / (poles + 1))
    # The transform is itself rounded. The gain of the given matrices shows what that has cost.
    z = -1.0 if math.isinf(y) else (1 + 1j * y) / (1 - 1j * y)
    gain = DenseResolvent(A, B, C, D if D.any() else None).sample(z).gain
    if gain != value:
        drift = _SAFETY * abs(gain - value) / max(gain, value)
        error = math.inf if math.isnan(drift) else max(error, drift)
    return _Peak(value, 2 * math.atan(y), error, work)


def _peak(A: Matrix, B: Matrix, C: Matrix, D: Matrix, poles: Matrix) -> _Peak:
    """Return the peak gain of a stable system in continuous time."""
    # With the poles centred on 1, the gain's derivatives are the least likely to overflow.
    rate = power_of_two(math.sqrt(abs(poles).min()) * math.sqrt(abs(poles).max()))
    B_unit, C_unit = (power_of_two(float(abs(M).max())) for M in (B, C))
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
    is_ruined = seed.log_gain == -math.inf and any(math.isnan(peak.sample.gain) for peak in seeds)
    if is_ruined or gain_unit == math.inf:
        return _Peak()
    if max(seed.log_gain, family.floor) == -math.inf:
        return _Peak(error=0.0, work=(0, resolvent.evaluations))
    peak, error = highest(family, seed, _LEVEL_RTOL)
    value, work = peak.sample.gain * gain_unit, (family.eigenproblems, resolvent.evaluations)
    if not value >= limit:
        return _Peak(limit, math.inf, error, work)
    return _Peak(value, peak.y * rate, error, work)
