"""Eigenvalues of a sparse matrix near the stability boundary, and its two abscissae."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.linalg
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigs

from kreisslib._core.linalg import EPS, adjoint, length, one_norm, times_adjoint
from kreisslib._core.progress import report
from kreisslib._core.sparse.krylov import arnoldi, lanczos_norm, noise
from kreisslib._core.sparse.linalg import factor_definite, identity_like, solver_of
from kreisslib._core.sparse.pencil import Pencil
from kreisslib._core.stability import (
    Stability,
    Verdict,
    assess_stability,
    excess,
    worst_of,
)
from kreisslib._core.types import Matrix

# An irreducible diagonal block up to this size has all its eigenvalues computed.
_SMALL_BLOCK = 300
# Arnoldi's method only proposes eigenvalues, so a few restarts and digits are enough.
_WANTED, _BASIS, _RESTARTS, _ARNOLDI_RTOL = 4, 30, 6, 1e-6
# Poles of the Cayley transforms, relative to the norm. Each shows the eigenvalues of its own size.
_POLES = np.geomspace(1e-9, 1.0, 7)
_RAYLEIGH_STEPS, _SETTLED_RTOL = 5, 1e-8
# Refinement starts this far off the eigenvalue, relative to the norm, so that LU has a pivot.
_OFFSET_RTOL = 1e-13
_ABSCISSA_ROUNDS, _ABSCISSA_STEPS = 80, 20


def presumed_stable(discrete: bool) -> Stability:
    """Return the verdict on a system of which no eigenvalue is known."""
    nothing = complex(0 if discrete else -math.inf)
    return Stability(Verdict.STABLE, nothing, np.zeros(0, complex), discrete, complete=False)


def _blocks(A: Any) -> tuple[list[Matrix], Any]:
    """Split ``A`` into its small irreducible diagonal blocks, dense, and the rest or None."""
    _, labels = connected_components(A != 0, connection="strong")
    sizes = np.bincount(labels)
    order = np.lexsort((labels, sizes[labels]))
    A, ends = A[order][:, order].tocsr(), np.cumsum(np.sort(sizes[sizes <= _SMALL_BLOCK]))
    # Neighbouring blocks are taken together, since each call has a fixed cost. What couples
    # them changes no eigenvalue.
    cuts = [0, *ends[np.flatnonzero(np.diff(ends // 32, append=-1))]] if ends.size else [0]
    small = [A[a:b, a:b].toarray() for a, b in pairwise(cuts)]
    return small, A[cuts[-1] :, cuts[-1] :].tocsc() if cuts[-1] < A.shape[0] else None


def _arnoldi(pencil: Pencil, pole: complex, zero: complex | None) -> Matrix:
    """Return eigenvalues λ that make (λ - zero)/(λ - pole) large, or else 1/(λ - pole)."""
    if (solve := pencil.factor(pole)) is None:
        return np.array([pole], dtype=complex)
    A, start = pencil.A, pencil.initial @ pencil.weigh(noise(pencil.A.shape[0]))
    keep, scale = (0, 1) if zero is None else (1, zero - pole)
    dtype = complex if np.iscomplexobj(A) or np.iscomplexobj(pencil.mass) or pole.imag else float
    operator = LinearOperator(
        A.shape, lambda v: keep * v + scale * solve(pencil.weigh(v)), dtype=dtype
    )
    options = {"ncv": _BASIS, "maxiter": _RESTARTS, "tol": _ARNOLDI_RTOL, "v0": start}
    try:
        values = eigs(operator, _WANTED, return_eigenvectors=False, **options)
    except ArpackNoConvergence as partial:
        values = partial.eigenvalues
    except ArpackError:
        values = np.zeros(0)
    found = np.asarray(pole - scale / (values - keep), dtype=complex)
    # The infinite eigenvalues of a pencil show as large ones.
    return found[abs(found) <= 2 * pencil.norm]


def _refined(pencil: Pencil, eigenvalue: complex) -> tuple[complex, float]:
    """Improve an eigenvalue by two-sided Rayleigh quotients; return it and its likely error."""
    A, weigh, offset = pencil.A, pencil.weigh, _OFFSET_RTOL * pencil.norm
    right = left = noise(A.shape[0])
    for _ in range(_RAYLEIGH_STEPS):
        if (solve := pencil.factor(eigenvalue + offset)) is None:
            break
        # Solves cost far less than factors, and it takes two to leave a pencil's infinite part.
        for _ in range(3):
            right, left = solve(weigh(right)), solve(weigh(left, back=True), adjoint=True)
            right, left = right / length(right), left / length(left)
        quotient = complex(np.vdot(left, A @ right) / np.vdot(left, weigh(right)))
        if not math.isfinite(abs(quotient)):
            return eigenvalue, math.inf
        eigenvalue, change = quotient, abs(quotient - eigenvalue)
        if change <= _SETTLED_RTOL * abs(eigenvalue):
            break
    # As for a dense matrix: the residual times the condition, and n for a multiple eigenvalue.
    residual = abs(A @ right - eigenvalue * weigh(right)) + EPS * (abs(A) @ abs(right))
    error = 4 * A.shape[0] * (abs(left) @ residual) / abs(np.vdot(left, weigh(right)))
    return eigenvalue, float(np.nan_to_num(error, nan=np.inf))


def _most_amplified(pencil: Pencil, discrete: bool) -> complex:
    """Estimate the least stable eigenvalue near the state that grows fastest at first.

    Among many fast waves, the Cayley transforms cannot tell the one that grows.
    """
    M = pencil.dynamics

    def gain(x: Matrix) -> Matrix:
        return times_adjoint(M, M @ x) if discrete else times_adjoint(M, x) + M @ x

    V, H = arnoldi(gain, noise(M.shape[0]), _BASIS)
    state = np.linalg.eigh(np.nan_to_num(H[:-1]))[1][:, -1] @ V
    values = np.linalg.eigvals(np.nan_to_num(arnoldi(lambda x: M @ x, state, _WANTED)[1][:-1]))
    return complex(values[excess(values, discrete).argmax()])


def _proposed(pencil: Pencil, discrete: bool, near: Iterable[complex]) -> Matrix:
    """Return eigenvalues near the points ``near``, or if there are none, near the boundary."""
    if pencil.A.shape[0] <= _SMALL_BLOCK:
        spectrum = scipy.linalg.eigvals(pencil.A.toarray(), pencil.mass.toarray())
        return spectrum[np.argsort(abs(spectrum))[: pencil.dimension]]
    if near := list(near):
        return np.concatenate([_arnoldi(pencil, point, None) for point in near])
    size = pencil.norm or 1.0
    slowest = _arnoldi(pencil, 1 + _POLES[0] if discrete else _POLES[0] * size, None)
    if discrete:
        poles = [side * (1 + x) for x in (1e-6, 1e-3, 1e-1, size) for side in (1, -1)]
        pairs = [(pole, 1 / pole) for pole in poles]
    else:
        # A pole far nearer to zero than any eigenvalue shows nothing that the next does not.
        least = abs(slowest).min() * _POLES[0] / _POLES[1] if slowest.size else 0.0
        pairs = [(pole, -pole) for pole in _POLES * size if pole >= least]
    fastest = _arnoldi(pencil, _most_amplified(pencil, discrete), None)
    return np.concatenate([slowest, fastest, *(_arnoldi(pencil, *pair) for pair in pairs)])


def _searched(pencil: Pencil, discrete: bool, near: Iterable[complex]) -> Stability:
    """Judge a pencil by the eigenvalues that a search finds."""
    report("looking for eigenvalues")
    spectrum = _proposed(pencil, discrete, near)
    if not spectrum.size:
        return presumed_stable(discrete)
    findings = []
    for k in np.argsort(-excess(spectrum, discrete))[:2]:
        spectrum[k], error = _refined(pencil, complex(spectrum[k]))
        distance = float(excess(spectrum[k], discrete))
        if distance > error:
            verdict = Verdict.UNSTABLE
        elif abs(distance) <= error <= math.sqrt(EPS) * pencil.norm:
            verdict = Verdict.BOUNDARY
        else:
            verdict = Verdict.STABLE if distance < 0 else Verdict.UNDECIDED
        findings.append(Stability(verdict, complex(spectrum[k]), spectrum[:0], discrete))
    worst = worst_of(findings)
    return replace(worst, spectrum=spectrum, complete=False)


class SparseSpectrum:
    """What is known of a sparse matrix's eigenvalues; ``stability`` grows with each search."""

    def __init__(self, pencil: Pencil, discrete: bool) -> None:
        small, rest = _blocks(pencil.A) if pencil.E is None else ([], pencil.A)
        self._rest = None if rest is None else Pencil(rest) if small else pencil
        findings = [assess_stability(block, discrete) for block in small]
        if self._rest is not None:
            findings.append(_searched(self._rest, discrete, ()))
        self.stability = worst_of(findings)
        if self.stability.verdict is Verdict.UNSTABLE:
            # A shift is chosen from the eigenvalue that is named, so that should be the worst.
            found = self.stability.eigenvalue
            outwards = excess(found, discrete) * (found / abs(found) if discrete else 1)
            self.look_near([found + reach * outwards for reach in (1, 4, 16)])

    def look_near(self, points: list[complex]) -> None:
        """Add the eigenvalues that lie nearest to ``points``."""
        if points and self._rest is not None:
            more = _searched(self._rest, self.stability.discrete, points)
            self.stability = worst_of([self.stability, more])


def sparse_numerical_abscissa(A: Any) -> float:
    """Return the largest eigenvalue of the Hermitian part H of ``A``.

    A shift at which shift·I - H is positive definite lies above it, and Lanczos's method on the
    inverse of that matrix gives a value below.
    """
    H = (A / 2 + adjoint(A) / 2).tocsc()
    size, diagonal = one_norm(H), H.diagonal().real
    low = float(diagonal.max())
    high = trial = float((diagonal - abs(diagonal) + abs(H).sum(axis=1)).max()) + 8 * EPS * size
    v = noise(A.shape[0])
    for _ in range(_ABSCISSA_ROUNDS):
        if high - low <= 8 * EPS * size:
            break
        if (lu := factor_definite(trial * identity_like(H) - H)) is None:
            low, trial = trial, (trial + high) / 2
            continue
        solve = solver_of(lu, not np.iscomplexobj(H))
        norm, v = lanczos_norm(solve, solve, v, EPS, _ABSCISSA_STEPS)
        low, high = max(low, trial - 1 / norm), trial
        trial = low + max((high - low) / 1000, 4 * EPS * size)
    return low
