"""Arithmetic in extended precision, for what doubles cannot settle. FLINT loads on first use."""

import math
import operator
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import numpy as np

from kreisslib._core.types import Matrix

#: Up to this many states, an exact spectrum or a Schur form takes a few seconds at most.
EXACT_LIMIT = 48
#: The Schur form is that of a matrix within this share of the smallest entry of A.
SCHUR_ERROR = 2.0**-100
_BITS, _MOST_BITS = 256, 4096
# Exact work grows with the number of binary orders that the entries span.
_WIDEST_SPAN = 300
# FLINT ends the process when memory runs out, so products are formed in blocks of this size.
_BLOCK_ENTRIES = 250_000

# FLINT has one precision for the whole process.
_LOCK = threading.RLock()


@contextmanager
def precision(bits: int = _BITS) -> Iterator[Any]:
    """Work with this many bits, one thread at a time; yields the ``flint`` module."""
    import flint

    with _LOCK:
        before, flint.ctx.prec = flint.ctx.prec, bits
        try:
            yield flint
        finally:
            flint.ctx.prec = before


def balls(M: Matrix) -> Any:
    """Return ``M`` exactly, as a matrix of complex balls."""
    import flint

    return flint.acb_mat(M.tolist())


def rounded(M: Any) -> Matrix:
    """Return the doubles nearest to a matrix of balls, real if they all are."""
    array = np.array([complex(entry) for entry in M.entries()]).reshape(M.nrows(), M.ncols())
    return array if array.imag.any() else array.real.copy()


def star(M: Any) -> Any:
    """Return the conjugate transpose of a matrix of balls."""
    return M.conjugate().transpose()


def rational(M: Matrix, doubled: bool) -> Any:
    """Return ``M`` exactly; if ``doubled``, as the real matrix that acts on (Re x, Im x)."""
    import flint

    M = np.block([[M.real, -M.imag], [M.imag, M.real]]) if doubled else M
    return flint.fmpq_mat([[flint.fmpq(*x.as_integer_ratio()) for x in row] for row in M.tolist()])


def product(*factors: Matrix) -> Matrix:
    """Multiply matrices and round once, so that cancellation costs no digit."""
    first, *middle, last = factors
    rows = np.array_split(first, min(len(first), 1 + first.size // _BLOCK_ENTRIES))
    columns = np.array_split(last.T, min(last.shape[1], 1 + last.size // _BLOCK_ENTRIES))
    with precision(2 * _BITS):
        lefts = (reduce(operator.mul, map(balls, [block, *middle])) for block in rows)
        return np.block([[rounded(left * balls(block.T)) for block in columns] for left in lefts])


def _span(A: Matrix) -> int:
    parts = abs(np.stack([A.real, A.imag]))
    exponents = np.frexp(parts[parts > 0])[1]
    return int(np.ptp(exponents)) if exponents.size else 0


def is_affordable(A: Matrix) -> bool:
    """Tell whether exact work on ``A`` is quick."""
    return len(A) <= EXACT_LIMIT and _span(A) <= _WIDEST_SPAN


def eigenvalues(A: Matrix, discrete: bool) -> tuple[Matrix, Matrix, Matrix]:
    """Return the distinct eigenvalues, their distances past the boundary, and which are defective.

    They are the isolated roots of the exact characteristic polynomial. Only those exactly on the
    boundary, whose distance is 0, are tested for being defective.
    """
    doubled = np.iscomplexobj(A)
    with precision(_BITS + 2 * _span(A)) as flint:
        M, own = rational(A, doubled), balls(A).charpoly()

        def roots(polynomial: Any) -> list[tuple[complex, float, bool]]:
            found = []
            for root, multiplicity in polynomial.numer().complex_roots():
                distance = abs(root) - 1 if discrete else root.real
                on_boundary = distance.contains(0)
                # The doubled matrix has the conjugate eigenvalues too.
                if not doubled or own(root).contains(0):
                    repeated = on_boundary and multiplicity > 1
                    found.append((complex(root), 0.0 if on_boundary else float(distance), repeated))
            return found

        found = roots(M.charpoly())
        if any(repeated for *_, repeated in found):
            # Older versions of FLINT give the zero matrix the minimal polynomial 1.
            found = roots(M.minpoly() if A.any() else flint.fmpq_poly([0, 1]))
    values, distances, defective = map(np.array, zip(*found, strict=True))
    return values, distances, defective


def is_semidefinite(S: Any) -> bool:
    """Tell whether a symmetric rational matrix has no negative eigenvalue, by Descartes's rule."""
    return all(coefficient >= 0 for coefficient in (-S).charpoly().coeffs())


def schur(A: Matrix, B: Matrix, C: Matrix) -> tuple[Matrix, Matrix, Matrix, float]:
    """Return the system in Schur form, each entry rounded once, and an absolute error of its A.

    Solves and products with a triangular matrix keep their digits however ill-conditioned its
    eigenvalues are. A disturbance far below that error makes the eigenvectors independent.
    """
    n, size, bits = len(A), float(abs(A).max()), 150 + _span(A)
    error = math.ldexp(SCHUR_ERROR * size, -_span(A))
    noise = size * np.random.default_rng(0).uniform(-1, 1, A.shape)
    with precision(3 * bits) as flint:
        M, Q = balls(A), flint.acb_mat(n, n)
        V = (M + balls(noise) / 2**bits).eig(right=True, algorithm="approx")[1]
        for k in range(n):
            v = flint.acb_mat(n, 1, [V[i, k].mid() for i in range(n)])
            v = v - Q * star(star(v) * Q)
            v = (v / (star(v) * v)[0, 0].real.sqrt()).mid()
            for i in range(n):
                Q[i, k] = v[i, 0]
        T = np.triu(rounded(star(Q) * M * Q)).astype(complex)
        B, C = rounded(star(Q) * balls(B)), rounded(balls(C) * Q)
    T.real[abs(T.real) < error / 2], T.imag[abs(T.imag) < error / 2] = 0, 0
    return T, B, C, error


def response(A: Matrix, B: Matrix, C: Matrix, time: float, discrete: bool) -> Matrix | None:
    """Return C exp(At) B, or C Aᵗ B, to the last digit of its norm; None if out of reach."""
    bits = _BITS
    while bits <= _MOST_BITS:
        with precision(bits) as flint:
            M = balls(A) ** int(time) if discrete else (balls(A) * flint.arb(time)).exp()
            G = balls(C) * M * balls(B)
            result = rounded(G)
            if max(float(entry.rad()) for entry in G.entries()) <= 2.0**-60 * abs(result).max():
                return result
        bits *= 4
    return None
