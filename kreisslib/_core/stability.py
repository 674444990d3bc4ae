"""Whether a matrix is stable or a contraction, as far as floating point can tell.

The computed eigenvalues of a strongly non-normal matrix can lie on the wrong side of the
boundary, so their signs alone decide nothing.
"""

import enum
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core.eigenvalues import eigenvalues
from kreisslib._core.linalg import (
    EPS,
    adjoint,
    hermitian_abscissa,
    one_norm,
    power_of_two,
    spectral_norm,
)
from kreisslib._core.types import Matrix

# An eigenvalue this far inside, relative to the norm, needs no closer look here. If it is
# ill-conditioned enough to be misplaced, the solvers' own rounding estimates show it.
_CLEAR_RTOL = 1e-10
# An eigenvalue in doubt counts as on the boundary if it is this close, relative to the norm.
_BOUNDARY_RTOL = 1e-7
# Multiple of eps·‖A‖ that stands for the backward error of the QR algorithm.
_BACKWARD_ERROR = 100


class Verdict(enum.Enum):
    """Where the spectrum lies."""

    STABLE = enum.auto()
    BOUNDARY = enum.auto()
    UNDECIDED = enum.auto()
    UNSTABLE = enum.auto()


@dataclass(frozen=True)
class Stability:
    """A verdict, the eigenvalue that it rests on, and the spectrum: all of it, if ``complete``."""

    verdict: Verdict
    eigenvalue: complex
    spectrum: Matrix
    discrete: bool
    complete: bool = True

    @property
    def reason(self) -> str:
        """Say why no finite upper bound can be given; empty for a stable matrix."""
        boundary = "the unit circle" if self.discrete else "the imaginary axis"
        side = "outside" if self.discrete else "right of"
        value = f"{self.eigenvalue if self.eigenvalue.imag else self.eigenvalue.real:.6g}"
        return {
            Verdict.STABLE: "",
            Verdict.UNSTABLE: f"A is unstable: the eigenvalue {value} lies {side} {boundary}",
            Verdict.BOUNDARY: (
                f"the eigenvalue {value} lies on the stability boundary, {boundary}, to within "
                "rounding, so no upper bound is established; if it is defective, the true value "
                "is infinite"
            ),
            Verdict.UNDECIDED: (
                f"stability is not established: the computed eigenvalue {value} is so "
                f"ill-conditioned that rounding may decide its side of {boundary}"
            ),
        }[self.verdict]

    @property
    def caveat(self) -> str:
        """Say what is not established about the result of a search with no level-set test."""
        partial = (
            ""
            if self.complete
            else "stability was checked only at the eigenvalues that a search found"
        )
        local = "the sparse search is local, so the value is attained but has no upper bound"
        return "; ".join(filter(None, [local, self.reason or partial]))


def excess(points: Any, discrete: bool) -> Any:
    """Return how far each point lies beyond the stability boundary."""
    return abs(points) - 1 if discrete else np.real(points)


def eigenvalue_errors(A: Any, values: Matrix, left: Matrix, right: Matrix) -> Matrix:
    """Estimate the error of each eigenvalue from its residual and its condition, entry by entry.

    First-order theory understates the movement of a k-fold eigenvalue by the factor k, hence
    the factor n.
    """
    residual = abs(A @ right - right * values) + EPS * (abs(A) @ abs(right))
    overlap = abs((left.conj() * right).sum(axis=0))
    return 4 * A.shape[0] * (abs(left) * residual).sum(axis=0) / overlap


def _is_enclosed(A: Matrix, centre: complex, distance: float) -> bool:
    """Tell whether a circle within ``distance`` of ``centre`` avoids rounding's pseudospectrum."""
    floor = _BACKWARD_ERROR * EPS * one_norm(A)
    identity = np.eye(len(A))
    circle = np.exp(2j * np.pi * np.arange(8) / 8)
    # Two radii, since one circle may run through another eigenvalue.
    return any(
        all(scipy.linalg.svdvals(A - s * identity)[-1] > floor for s in centre + radius * circle)
        for radius in (0.9 * distance, 0.37 * distance)
    )


def _judge(A: Matrix, discrete: bool) -> tuple[Verdict, complex, Matrix]:
    """Judge a balanced matrix none of whose eigenvalues can be read off."""
    size = one_norm(A)
    spectrum = eigenvalues(A)
    worst = complex(spectrum[excess(spectrum, discrete).argmax()])
    if excess(worst, discrete) < -_CLEAR_RTOL * size:
        return Verdict.STABLE, worst, spectrum
    unit = power_of_two(size)
    spectrum, left, right = scipy.linalg.eig(A / unit, left=True)
    errors = unit * np.nan_to_num(eigenvalue_errors(A / unit, spectrum, left, right), nan=np.inf)
    spectrum = unit * spectrum
    beyond = excess(spectrum, discrete)
    if (beyond > errors).any():
        culprit = np.where(beyond > errors, beyond, -np.inf).argmax()
        return Verdict.UNSTABLE, complex(spectrum[culprit]), spectrum
    worst, distance = complex(spectrum[beyond.argmax()]), float(beyond.max())
    if ((beyond < -errors) | (beyond < -_CLEAR_RTOL * size)).all():
        return Verdict.STABLE, worst, spectrum
    # The mean of the eigenvalues is well conditioned even where none of them is.
    mean_is_beyond = excess(np.trace(A) / len(A), discrete) > _BACKWARD_ERROR * EPS * size
    if mean_is_beyond or (distance > 0 and _is_enclosed(A, worst, distance)):
        return Verdict.UNSTABLE, worst, spectrum
    close = distance <= _BOUNDARY_RTOL * size
    return Verdict.BOUNDARY if close else Verdict.UNDECIDED, worst, spectrum


def worst_of(parts: list[Stability]) -> Stability:
    """Combine the findings on parts of one spectrum."""
    worst = max(
        parts, key=lambda part: (part.verdict.value, excess(part.eigenvalue, part.discrete))
    )
    spectrum = np.concatenate([part.spectrum for part in parts])
    return replace(worst, spectrum=spectrum, complete=all(part.complete for part in parts))


def assess_stability(A: Matrix, discrete: bool) -> Stability:
    """Locate the spectrum of ``A``, allowing for the error of each eigenvalue."""
    gebal = scipy.linalg.get_lapack_funcs("gebal", (A,))
    permuted, low, high, _, _ = gebal(A, scale=1, permute=1)
    core = np.arange(low, high + 1) if high > low else np.arange(0)
    # The eigenvalues that a permutation isolates are exact.
    isolated = np.delete(permuted.diagonal(), core).astype(complex)
    parts = []
    if isolated.size:
        worst = complex(isolated[excess(isolated, discrete).argmax()])
        distance, rounding = excess(worst, discrete), 2 * EPS * discrete
        verdict = Verdict.UNSTABLE if distance > 0 else Verdict.STABLE
        verdict = Verdict.BOUNDARY if abs(distance) <= rounding else verdict
        parts.append(Stability(verdict, worst, isolated, discrete))
    if core.size:
        parts.append(Stability(*_judge(permuted[np.ix_(core, core)], discrete), discrete))
    return worst_of(parts)


def is_dominant(S: Any) -> bool:
    """Tell whether Gershgorin's disks show the Hermitian ``S`` to be positive semidefinite."""
    return bool((2 * S.diagonal().real >= abs(S).sum(axis=1)).all())


def initial_rate(A: Matrix, discrete: bool) -> float:
    """Return an upper bound on the numerical abscissa, or in discrete time on ‖A‖ - 1."""
    rate = spectral_norm(A) - 1 if discrete else hermitian_abscissa(A)
    return rate + 4 * math.sqrt(len(A)) * EPS * one_norm(A if discrete else A / 2 + adjoint(A) / 2)


def is_lossless_to_rounding(A: Matrix, rate: float) -> bool:
    """Tell whether a change in the last digits of ``A`` would make it a contraction."""
    return rate <= 8 * math.sqrt(len(A)) * EPS * one_norm(A)


def is_contraction(A: Matrix, discrete: bool, rate: float) -> bool:
    """Tell whether no state can grow; ``rate`` comes from ``initial_rate``.

    Gershgorin's disks settle the lossless cases, such as a skew matrix or a permutation, where a
    computed rate has no reliable sign.
    """
    if rate <= 0:
        return True
    return is_dominant(np.eye(len(A)) - adjoint(A) @ A if discrete else -(A / 2 + adjoint(A) / 2))
