"""Whether no state can grow, decided exactly where the answer hangs on the last bit."""

import math

import numpy as np

from kreisslib._core import extended
from kreisslib._core.linalg import EPS, adjoint, hermitian_abscissa, one_norm, spectral_norm
from kreisslib._core.types import Matrix


def initial_rate(A: Matrix, discrete: bool) -> float:
    """Return an upper bound on the numerical abscissa, or in discrete time on ‖A‖ - 1."""
    rate = spectral_norm(A) - 1 if discrete else hermitian_abscissa(A)
    return rate + 4 * math.sqrt(len(A)) * EPS * one_norm(A if discrete else A / 2 + adjoint(A) / 2)


def is_exact_contraction(A: Matrix, discrete: bool, W: Matrix | None) -> bool:
    """Tell whether the energy xᴴWx can never grow; None is the identity.

    This settles the lossless cases, such as a skew matrix or a permutation, where a computed rate
    has no reliable sign. For a large matrix False only means that it was not established.
    """
    if W is None and _sums_show_it(A, discrete):
        return True
    if not extended.is_affordable(A):
        return False
    W = np.eye(len(A)) if W is None else W
    M, P = (extended.rational(X, np.iscomplexobj(A) or np.iscomplexobj(W)) for X in (A, W))
    loss = P - M.transpose() * P * M if discrete else -(P * M + M.transpose() * P)
    return extended.is_semidefinite(loss)


def _sums_show_it(A: Matrix, discrete: bool) -> bool:
    """Apply Gershgorin's disks to A + Aᴴ, or ‖A‖₂² <= ‖A‖₁‖A‖∞, with sums that have no error."""
    if discrete:
        parts = [np.hstack([abs(M.real), abs(M.imag), -np.ones((len(A), 1))]) for M in (A, A.T)]
        terms = np.vstack(parts)
    else:
        # Rounding never changes the sign of a sum of two, so |a + b| is a sum of exact terms.
        S = A + adjoint(A)
        real, imaginary = np.sign(S.real), np.sign(S.imag)
        np.fill_diagonal(real, 1)
        terms = np.hstack([real * M.real for M in (A, adjoint(A))])
        terms = np.hstack([terms, *(imaginary * M.imag for M in (A, adjoint(A)))])
    return all(math.fsum(row[row != 0]) <= 0 for row in terms)
