"""Whether a matrix is stable.

The computed eigenvalues of a strongly non-normal matrix can lie on the wrong side of the
boundary, so their signs alone decide nothing. For a small matrix, exact arithmetic ends any doubt.
"""

import enum
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core import extended
from kreisslib._core.advice import advice
from kreisslib._core.eigenvalues import eigenvalues
from kreisslib._core.linalg import (
    EPS,
    one_norm,
    power_of_two,
)
from kreisslib._core.types import Matrix

# An eigenvalue this far inside, relative to the norm, needs no closer look here. If it is
# ill-conditioned enough to be misplaced, the solvers' own rounding estimates show it.
_CLEAR_RTOL = 1e-10
# An eigenvalue in doubt counts as on the boundary if it is this close, relative to the norm.
_BOUNDARY_RTOL = 1e-7
# Multiple of eps·‖A‖ that stands for the backward error of the QR algorithm.
_BACKWARD_ERROR = 100
# An exact eigenvalue this near the boundary, relative to the smallest row, was meant to be on it.
_MEANT_RTOL = 1e-12
# A verdict of instability is confirmed exactly unless it rests on this many estimated errors.
_SURE = 100
# An abscissa with a larger relative error is computed exactly, if that is affordable.
_ACCURATE_RTOL = 1e-10


class Verdict(enum.Enum):
    """Where the spectrum lies."""

    STABLE = enum.auto()
    MARGINAL = enum.auto()  # On the boundary by the caller's word, and semisimple.
    BOUNDARY = enum.auto()
    UNDECIDED = enum.auto()
    UNSTABLE = enum.auto()


@dataclass(frozen=True)
class Stability:
    """A verdict, the eigenvalue that it rests on, and the spectrum: all of it, if ``complete``.

    ``error`` estimates that of the eigenvalue. It is 0 if that is exact, and NaN if unknown.
    ``defective`` says that it is unstable through a Jordan block on the boundary.
    """

    verdict: Verdict
    eigenvalue: complex
    spectrum: Matrix
    discrete: bool
    complete: bool = True
    error: float = math.nan
    defective: bool = False

    @property
    def is_unstable(self) -> bool:
        """Whether some state is known to grow without bound."""
        return self.verdict is Verdict.UNSTABLE

    @property
    def is_bounded(self) -> bool:
        """Whether all states are known to stay bounded, so that an upper bound can be had."""
        return self.verdict in (Verdict.STABLE, Verdict.MARGINAL)

    @property
    def abscissa(self) -> float:
        """The largest real part in the spectrum."""
        return float(self.spectrum.real.max())

    @property
    def reason(self) -> str:
        """Say why no finite upper bound can be given; empty for a stable matrix."""
        boundary = "the unit circle" if self.discrete else "the imaginary axis"
        side = "outside" if self.discrete else "right of"
        value = f"{self.eigenvalue if self.eigenvalue.imag else self.eigenvalue.real:.6g}"
        if self.defective:
            return f"A is unstable: the eigenvalue {value} lies on {boundary} and is defective"
        return {
            Verdict.STABLE: "",
            Verdict.MARGINAL: "",
            Verdict.UNSTABLE: f"A is unstable: the eigenvalue {value} lies {side} {boundary}",
            Verdict.BOUNDARY: (
                f"the eigenvalue {value} lies on the stability boundary, {boundary}, to within "
                "rounding, so no upper bound is established; if it is defective, the true value "
                f"is infinite; {advice('marginal=True', '--marginal')} takes it to be exactly there"
            ),
            Verdict.UNDECIDED: (
                f"stability is not established: the computed eigenvalue {value} is so "
                f"ill-conditioned that rounding may decide its side of {boundary}"
            ),
        }[self.verdict]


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


def is_enclosed(A: Matrix, centre: complex, distance: float) -> bool:
    """Tell whether a circle within ``distance`` of ``centre`` avoids rounding's pseudospectrum."""
    floor = _BACKWARD_ERROR * EPS * one_norm(A)
    identity = np.eye(len(A))
    circle = np.exp(2j * np.pi * np.arange(8) / 8)
    # Two radii, since one circle may run through another eigenvalue.
    return any(
        all(scipy.linalg.svdvals(A - s * identity)[-1] > floor for s in centre + radius * circle)
        for radius in (0.9 * distance, 0.37 * distance)
    )


def _judge(A: Matrix, discrete: bool, accurate: bool) -> Stability:
    """Judge a balanced matrix none of whose eigenvalues can be read off."""
    size = one_norm(A)
    if not accurate:
        spectrum = eigenvalues(A)
        worst = complex(spectrum[excess(spectrum, discrete).argmax()])
        if excess(worst, discrete) < -_CLEAR_RTOL * size:
            return Stability(Verdict.STABLE, worst, spectrum, discrete)
    unit = power_of_two(size)
    spectrum, left, right = scipy.linalg.eig(A / unit, left=True)
    errors = unit * np.nan_to_num(eigenvalue_errors(A / unit, spectrum, left, right), nan=np.inf)
    spectrum = unit * spectrum
    beyond = excess(spectrum, discrete)
    is_unstable = (beyond > errors).any()
    k = np.where(beyond > errors, beyond, -np.inf).argmax() if is_unstable else beyond.argmax()
    # The mean of the eigenvalues is well conditioned even where none of them is.
    mean_is_beyond = excess(np.trace(A) / len(A), discrete) > _BACKWARD_ERROR * EPS * size
    if ((beyond < -errors) | (beyond < -_CLEAR_RTOL * size)).all():
        verdict = Verdict.STABLE
    elif (
        is_unstable or mean_is_beyond or (beyond[k] > 0 and is_enclosed(A, spectrum[k], beyond[k]))
    ):
        verdict = Verdict.UNSTABLE
    else:
        verdict = Verdict.BOUNDARY if beyond[k] <= _BOUNDARY_RTOL * size else Verdict.UNDECIDED
    error = float((beyond + errors).max() - beyond[k])
    return Stability(verdict, complex(spectrum[k]), spectrum, discrete, error=error)


def exact_stability(A: Matrix, discrete: bool) -> tuple[Stability, float]:
    """Judge a small matrix by its exact spectrum; also return how far that passes the boundary."""
    spectrum, beyond, defective = extended.eigenvalues(A, discrete)
    rows = abs(A).max(axis=1)
    meant = _MEANT_RTOL * (1.0 if discrete else rows[rows > 0].min(initial=math.inf))
    is_defective = bool(defective.any() and beyond.max() <= meant)
    worst, distance = (
        complex(spectrum[(defective if is_defective else beyond).argmax()]),
        beyond.max(),
    )
    verdict = Verdict.UNSTABLE if distance > 0 or is_defective else Verdict.STABLE
    verdict = Verdict.BOUNDARY if abs(distance) <= meant and not is_defective else verdict
    worst = worst if np.iscomplexobj(A) else complex(worst.real, abs(worst.imag))
    return Stability(verdict, worst, spectrum, discrete, True, 0.0, is_defective), float(distance)


def worst_of(parts: list[Stability]) -> Stability:
    """Combine the findings on parts of one spectrum."""
    worst = max(
        parts, key=lambda part: (part.verdict.value, excess(part.eigenvalue, part.discrete))
    )
    spectrum = np.concatenate([part.spectrum for part in parts])
    return replace(worst, spectrum=spectrum, complete=all(part.complete for part in parts))


def assess_stability(
    A: Matrix, discrete: bool, uncertainty: Matrix | None = None, accurate: bool = False
) -> Stability:
    """Locate the spectrum of ``A``, allowing for the error of each eigenvalue.

    With an ``uncertainty`` the entries are not the caller's, so exact arithmetic would prove
    nothing. ``accurate`` asks for the digits of the worst eigenvalue, and not only for its side.
    """
    found = _in_doubles(A, discrete, accurate)
    distance = abs(excess(found.eigenvalue, discrete))
    if accurate:
        is_settled = found.error <= _ACCURATE_RTOL * distance
    else:
        is_sure = found.verdict is Verdict.UNSTABLE and distance > _SURE * found.error
        is_settled = is_sure or found.verdict is Verdict.STABLE
    if is_settled or uncertainty is not None or not extended.is_affordable(A):
        return found
    return exact_stability(A, discrete)[0]


def _in_doubles(A: Matrix, discrete: bool, accurate: bool) -> Stability:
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
        parts.append(Stability(verdict, worst, isolated, discrete, error=0.0))
    if core.size:
        parts.append(_judge(permuted[np.ix_(core, core)], discrete, accurate))
    found = worst_of(parts)
    if not accurate:
        return found
    # An ill-conditioned eigenvalue further in may truly lie further out than an exact one.
    reach = max(excess(part.eigenvalue, discrete) + part.error for part in parts)
    return replace(found, error=float(reach - excess(found.eigenvalue, discrete)))
