"""Small dense linear-algebra tools that the analysis routines share."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

import numpy as np
import scipy.linalg
from threadpoolctl import ThreadpoolController

from kreisslib._core.types import Matrix

EPS = float(np.finfo(float).eps)
#: Past this relative error a first-order estimate of rounding means nothing: no bound is given.
ROUNDING_LIMIT = 0.05

# Up to this size a full SVD costs less than the Python overhead of iterating.
_SMALL = 16
# Share of the squared Frobenius norm that proves a singular value dominant. The power method
# then gains a factor (0.25 / 0.75)² or more a step.
_DOMINANT_SHARE = 0.75
_POWER_STEPS = 24
# NumPy and SciPy each bring a BLAS, whose thread pools get in each other's way. Below this
# size one thread is faster.
_THREADED_FROM = 600


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


class _OneThread:
    """Holds the BLAS at one thread while any caller needs that; the limit is process-wide."""

    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limits = _thread_pools().limit(limits=1)
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limits.restore_original_limits()


_ONE_THREAD = _OneThread()


@contextmanager
def numerical_context(size: int) -> Iterator[None]:
    """Use one BLAS thread on small matrices, and leave overflow to the callers' own checks."""
    with _ONE_THREAD if size < _THREADED_FROM else nullcontext(), np.errstate(all="ignore"):
        yield


def adjoint(M: Matrix) -> Matrix:
    """Return the conjugate transpose."""
    return M.conj().T


def times_adjoint(M: Any, v: Matrix) -> Matrix:
    """Return Mᴴv without forming Mᴴ; ``M`` may be dense, sparse or a linear operator."""
    return (M.T @ v.conj()).conj()


def length(v: Matrix) -> float:
    """Return the Euclidean norm of a vector, free of overflow."""
    return float((scipy.linalg.blas.dznrm2 if v.dtype.kind == "c" else scipy.linalg.blas.dnrm2)(v))


def one_norm(M: Matrix) -> float:
    """Return the largest absolute column sum."""
    return float(abs(M).sum(axis=0).max())


def power_of_two(size: float) -> float:
    """Return a power of two near ``size`` (1 for 0): scaling by it makes no rounding error."""
    return math.ldexp(1.0, max(math.frexp(size)[1] - 1, -1000)) if size > 0 else 1.0


def balancing(M: Matrix) -> Matrix:
    """Return powers of two ``d`` that give diag(d)⁻¹ M diag(d) rows and columns of like size."""
    gebal = scipy.linalg.get_lapack_funcs("gebal", (M,))
    return gebal(M, scale=1, permute=0)[3]


def rescaled(M: Matrix, d: Matrix) -> Matrix:
    """Return diag(d)⁻¹ M diag(d)."""
    return M * (d / d[:, None])


def balanced(A: Matrix, B: Matrix, C: Matrix) -> tuple[Matrix, Matrix, Matrix]:
    """Return the same system, exactly, with ``A`` balanced and ``B`` and ``C`` of like size."""
    d = balancing(A)
    B, C = B / d[:, None], C * d
    ratio = power_of_two(math.sqrt(abs(B).max())) / power_of_two(math.sqrt(abs(C).max()))
    return rescaled(A, d), B / ratio, C * ratio


def hermitian_abscissa(A: Matrix) -> float:
    """Return the largest eigenvalue of the Hermitian part of ``A``."""
    return float(np.linalg.eigvalsh(A / 2 + adjoint(A) / 2)[-1])


def _dominant_vector(G: Matrix) -> Matrix | None:
    """Return the top right singular vector if the power method provably finds it."""
    rows = (G * G.conj()).real.sum(axis=1)
    total = rows.sum()
    v = G[rows.argmax()].conj()
    previous = 0.0
    for step in range(_POWER_STEPS):
        image = G @ (v / length(v))
        square = length(image) ** 2
        if step >= 1 and square < _DOMINANT_SHARE * total:
            return None
        v = (image.conj() @ G).conj()
        if step >= 1 and square - previous <= 4 * EPS * square:
            return v / length(v)
        previous = square
    return None


def top_singular(G: Matrix) -> tuple[float, Matrix, Matrix]:
    """Return the largest singular value of a finite ``G`` with its left and right vectors."""
    size = float(abs(G).max())
    if min(G.shape) <= _SMALL or size == 0:
        U, sigma, Vh = np.linalg.svd(G, full_matrices=False)
        return float(sigma[0]), U[:, 0], Vh[0].conj()
    if len(G) < G.shape[1]:
        gain, right, left = top_singular(adjoint(G))
        return gain, left, right
    G = G / size
    v = _dominant_vector(G)
    if v is None:
        gram, n = adjoint(G) @ G, G.shape[1]
        name = "heevx" if np.iscomplexobj(G) else "syevx"
        routine = scipy.linalg.get_lapack_funcs(name, (gram,))
        _, vectors, found, _, failure = routine(gram, range="I", il=n, iu=n, lwork=34 * n)
        # Bisection can come back empty from a cluster of equal eigenvalues.
        v = vectors[:, 0] if found and not failure else np.linalg.eigh(gram)[1][:, -1]
    image = G @ v
    gain = length(image)
    return gain * size, image / gain, v


def leading_modes(G: Matrix, count: int) -> tuple[Matrix, Matrix, Matrix]:
    """Return the ``count`` largest singular values, with their right and left vectors as columns.

    Raises:
        ValueError: If ``G`` has fewer, or has overflowed.
    """
    if count > min(G.shape):
        raise ValueError(f"count must be at most {min(G.shape)}, the number of modes; got {count}")
    if not np.isfinite(G).all():
        raise ValueError("the operator's norm overflows double precision, so it has no modes")
    if count == 1:
        gain, u, v = top_singular(G)
        return np.array([gain]), v[:, None], u[:, None]
    U, gains, Vh = np.linalg.svd(G, full_matrices=False)
    return gains[:count], adjoint(Vh[:count]), U[:, :count]


def spectral_norm(G: Matrix) -> float:
    """Return the largest singular value, or ``inf`` if an entry has overflowed."""
    if not np.isfinite(G).all():
        return math.inf
    if min(G.shape) <= _SMALL:
        return float(np.linalg.svd(G, compute_uv=False)[0])
    return top_singular(G)[0]
