"""Eigenvalues of a level-set pencil, and what rounding does to the level that they test."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from kreisslib._core.eigenvalues import eigenvalues
from kreisslib._core.linalg import EPS, balancing, length, one_norm, power_of_two, rescaled
from kreisslib._core.resolvent import Sample
from kreisslib._core.types import Matrix

# Backward error of the QR and QZ algorithms, relative to the balanced matrix's 1-norm.
_BACKWARD_ERROR = 4 * EPS
# A pencil is reduced to one matrix, several times cheaper than QZ, unless that magnifies the
# backward error by more than this.
_MAGNIFICATION = 1e3
# An eigenvalue off the curve has a mirror image. It counts as having one if another eigenvalue
# is nearer to that image than this share of its own distance from the curve.
_MIRROR_RTOL = 0.1


@dataclass(frozen=True)
class Pencil:
    """M - λN, singular where a curve meets a level; ``N=None`` is the identity.

    ``pole`` is a point at which the pencil is likely to be well conditioned; None is infinity.
    """

    M: Matrix
    N: Matrix | None = None
    pole: float | None = None


@dataclass(frozen=True)
class Spectrum:
    """A pencil's finite eigenvalues, with the scaling and the size of their backward error."""

    eigenvalues: Matrix
    size: float
    scaling: Matrix
    divisor: Matrix | None = None

    def level_error(self, sample: Sample) -> float:
        """Estimate, to first order, the relative error of the tested level near ``sample``.

        At a crossing the pencil's null vectors are (state, costate) and (costate, state), up to
        phases, and its derivative with respect to log level, taken between them, is 2.
        """
        if sample.state is None or sample.costate is None:
            return 0.0 if sample.gain == 0 else math.inf
        right = abs(np.concatenate([sample.state, sample.costate]))
        left = np.roll(right, len(sample.state))
        if self.divisor is not None:
            left = left @ self.divisor
        d = self.scaling[: len(right)]
        return _BACKWARD_ERROR * self.size * length(right / d) * length(left * d) / 2


def _conditioned(M: Matrix, sample: Sample, allowed: float) -> tuple[Matrix, Matrix]:
    """Return ``M`` rescaled so that rounding moves the level little, and the scaling.

    Balancing sees only the large entries. In a stiff matrix those are A's, which leaves the scale
    of state against costate arbitrary; it is then chosen to give them like size.
    """

    def outcome(d: Matrix) -> tuple[float, Matrix, Matrix]:
        scaled = rescaled(M, d)
        return Spectrum(d, one_norm(scaled), d).level_error(sample), scaled, d

    error, scaled, d = first = outcome(balancing(M))
    p, q = sample.state, sample.costate
    if error <= allowed or p is None or q is None or len(M) != 2 * len(p):
        return scaled, d
    upper, lower = np.split(d, 2)
    ratio = length(q / lower) / length(p / upper) * length(q * upper) / length(p * lower)
    second = outcome(np.concatenate([upper, lower * power_of_two(math.sqrt(ratio))]))
    return min(first, second, key=lambda candidate: candidate[0])[1:]


def _reduced(pencil: Pencil, N: Matrix, sample: Sample, allowed: float) -> Spectrum | None:
    """Solve the pencil as one matrix, if that costs little accuracy."""
    M, pole = pencil.M, pencil.pole
    divisor, dividend = (N, M) if pole is None else (M - pole * N, N)
    try:
        W = np.linalg.solve(divisor, dividend)
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(W).all():
        return None
    W, d = _conditioned(W, sample, allowed)
    # After a shift, the eigenvalues that matter are at least 1/2 in modulus.
    size = one_norm(W) * (1 if pole is None else 2)
    if size * one_norm(rescaled(divisor, d)) > _MAGNIFICATION * one_norm(rescaled(M, d)):
        return None
    if Spectrum(W[0], size, d, abs(divisor)).level_error(sample) > allowed:
        return None
    values = eigenvalues(W)
    values = values if pole is None else pole + 1 / values
    return Spectrum(values[np.isfinite(values)], size, d, abs(divisor))


def solve_pencil(pencil: Pencil, sample: Sample, allowed: float) -> Spectrum:
    """Return the eigenvalues, by the cheapest route whose error at ``sample`` is ``allowed``.

    Raises ``LinAlgError`` if the pencil has overflowed or the iteration fails.
    """
    M, N = pencil.M, pencil.N
    if not np.isfinite(M).all() or (N is not None and not np.isfinite(N).all()):
        raise np.linalg.LinAlgError("the level-set pencil has overflowed")
    if N is None:
        M, d = _conditioned(M, sample, allowed)
        return Spectrum(eigenvalues(M), one_norm(M), d)
    if spectrum := _reduced(pencil, N, sample, allowed):
        return spectrum
    modulus = abs(sample.point) if pencil.pole is None else 1.0
    d = _conditioned(abs(M) + modulus * abs(N), sample, allowed)[1]
    M, N = rescaled(M, d), rescaled(N, d)
    values = scipy.linalg.eigvals(M, N, check_finite=False)
    return Spectrum(values[np.isfinite(values)], one_norm(M) + modulus * one_norm(N), d)


def suspects(offsets: Matrix, near: Matrix | float, far: float = math.inf) -> Matrix:
    """Return, sorted, the positions along the curve at which it may meet the level.

    ``offsets`` are eigenvalues in coordinates where the curve is the imaginary axis. In exact
    arithmetic those off the axis come in mirror pairs. So an eigenvalue is a suspect if it is
    within ``near`` of the axis, or has no partner: a test that needs no scale, and that catches
    crossings which rounding has moved a long way.
    """
    keep = np.isfinite(offsets) & (abs(offsets.real) < far)
    close = (abs(offsets.real) <= near)[keep]
    offsets = offsets[keep]
    # Partners lie on opposite sides, so only those pairs are compared.
    left = offsets.real < 0
    distances = abs(offsets[~left] + offsets[left].conj()[:, None])
    mismatch = np.empty(len(offsets))
    mismatch[left] = distances.min(axis=1, initial=math.inf)
    mismatch[~left] = distances.min(axis=0, initial=math.inf)
    return np.sort(offsets.imag[close | (mismatch > _MIRROR_RTOL * abs(offsets.real))])
