"""The energy of a free response: the H₂ norm, and its worst case over a cube of initial states."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from kreisslib._core.checks import as_triple
from kreisslib._core.linalg import EPS, ROUNDING_LIMIT, adjoint, balanced
from kreisslib._core.lyapunov import Lyapunov
from kreisslib._core.prepare import DENSE_LIMIT, is_state_space, unpack
from kreisslib._core.results import describe_bracket
from kreisslib._core.types import Matrix

#: Up to this many inputs every vertex is tried: 2²⁵ of them take a fraction of a second.
ENUMERATION_LIMIT = 26
#: Vertices evaluated at once, which holds the work array to 8 MB.
BLOCK_VERTICES = 2**20
#: Past the limit, the power steps on the semidefinite relaxation, and the vertices drawn from it.
RELAXATION_STEPS = 200
ROUNDINGS = 64
#: A bracket this narrow counts as closed; it is the default ``rtol`` of the other routines.
BRACKET_RTOL = 1e-6
#: A change of sign must gain this fraction, so that rounding cannot make the search cycle.
GAIN_RTOL = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class EnergyResult:
    """A bracket ``value <= worst-case energy <= upper``.

    Attributes:
        value: The L₂ norm of the response from ``vertex``; ``inf`` for an unstable matrix.
        upper: An upper bound. Only rounding parts it from ``value`` when every vertex was tried.
        certified: Whether ``upper <= value * (1 + 1e-6)`` was established.
        vertex: The vector of signs that attains ``value``.
        reason: Why the result is uncertified or infinite; otherwise empty.
    """

    value: float
    upper: float
    certified: bool
    vertex: Matrix
    reason: str = ""

    def __repr__(self) -> str:
        return (
            f"EnergyResult({describe_bracket(self.value, self.upper, self.certified, self.reason)})"
        )


def continuous_triple(A: Any, B: Any, C: Any) -> tuple[Matrix, Matrix, Matrix]:
    """Return the dense matrices of a system given as such, or as a continuous-time model."""
    A, B, C, discrete = unpack(A, B, C, False)
    if discrete:
        raise ValueError("A is a discrete-time model, and this routine is for continuous time")
    if (states := max(getattr(A, "shape", ()), default=0)) > DENSE_LIMIT:
        raise ValueError(f"A is too large: it has {states} states, and the limit is {DENSE_LIMIT}")
    return as_triple(A, B, C)


def h2_norm(A: Any, B: Any = None, C: Any = None) -> float:
    """Return the H₂ norm of ``C (sI - A)⁻¹ B``, or ``inf`` unless ``A`` is stable.

    The matrices may be real or complex; ``B`` and ``C`` default to the identity. ``A`` may
    instead be a continuous-time state-space object, whose norm is ``inf`` unless its D is zero.

    Raises:
        ValueError: If a matrix is malformed or the shapes do not fit.
    """
    energy = _Energy(*continuous_triple(A, B, C))
    if energy.form is None or (is_state_space(A) and np.any(getattr(A, "D", 0))):
        return np.inf
    return energy.root(np.trace(energy.form))


def worst_case_energy(A: Any, B: Any = None, C: Any = None) -> EnergyResult:
    """Return the largest L₂ norm of ``C exp(At) B v`` over real ``v`` with ``max |vᵢ| <= 1``.

    The square of that norm is a convex quadratic form, so a vertex of the cube attains the maximum.
    With up to 26 columns in ``B`` every vertex is tried. The problem is NP-hard, so beyond that a
    local search gives ``value``, and the dual of the semidefinite relaxation gives ``upper``.
    ``A`` may be a continuous-time state-space object; its D plays no part.

    Raises:
        ValueError: If a matrix is malformed or the shapes do not fit.
    """
    A, B, C = continuous_triple(A, B, C)
    energy, inputs = _Energy(A, B, C), B.shape[1]
    if (form := energy.form) is None:
        return EnergyResult(np.inf, np.inf, False, np.ones(inputs), "A is not stable")
    if inputs <= ENUMERATION_LIMIT:
        vertex, bound = _best_vertex(form), 0.0
    else:
        vertex, bound = _relax_and_round(form)
    square = vertex @ form @ vertex
    # Every vertex has vvᵀ ⪯ m I, so m times the doubt over all inputs covers each of them.
    doubt = inputs * energy.doubt(np.eye(inputs))
    value = energy.root(square - energy.doubt(vertex[:, None]))
    upper = energy.root(max(square, bound) + doubt) if doubt <= ROUNDING_LIMIT * square else np.inf
    certified = upper <= value * (1 + BRACKET_RTOL)
    if certified:
        reason = ""
    elif bound - square > doubt:
        reason = f"the cube has 2^{inputs} vertices, too many to try"
    else:
        reason = "rounding errors in the Gramian keep the bracket wide"
    return EnergyResult(value, upper, certified, vertex * vertex[0], reason)


def cube_vertices(dimension: int) -> Matrix:
    """Return the vertices of ``[-1, 1]^dimension`` as rows; the first half start with +1."""
    bits = np.arange(2**dimension)[:, None] >> np.arange(dimension)[::-1]
    return 1.0 - 2.0 * (bits & 1)


class _Energy:
    """The energy from real v, as ``root(vᵀQv)``. Units are kept apart so that squares fit.

    Attributes:
        form: The real matrix Q, or None if ``A`` is not stable.
    """

    def __init__(self, A: Matrix, B: Matrix, C: Matrix) -> None:
        A, B, C = balanced(A, B, C)
        rate, gain_in, gain_out = (float(np.abs(M).max()) or 1.0 for M in (A, B, C))
        A, self._B, C = A / rate, B / gain_in, C / gain_out
        self._unit = gain_in * gain_out / float(np.sqrt(rate))
        self.form: Matrix | None = None
        self._lyapunov = lyapunov = Lyapunov(A)
        P = lyapunov.solve(adjoint(C) @ C, dual=True)
        if lyapunov.T.diagonal().real.max() >= 0 or not (lyapunov.exact and np.isfinite(P).all()):
            return
        form = (adjoint(self._B) @ P @ self._B).real
        self.form = (form + form.T) / 2
        # The residual of the Lyapunov equation, and the rounding of computing it.
        self._rounding = (len(A) + 2) * EPS
        sizes = abs(A).T @ abs(P) + abs(P) @ abs(A) + abs(C).T @ abs(C)
        self._residual = abs(adjoint(A) @ P + P @ A + adjoint(C) @ C) + self._rounding * sizes
        self._sizes = abs(self._B).T @ abs(P) @ abs(self._B)

    def root(self, square: float) -> float:
        """Return the norm, in the caller's units, that belongs to a value of the form."""
        return self._unit * float(np.sqrt(max(square, 0.0)))

    def doubt(self, V: Matrix) -> float:
        """Return how far rounding can have moved ``trace(VᵀQV)``, to first order.

        The error is the residual's inner product with the Gramian X of the states that BV excites,
        and |Xᵢⱼ|² <= Xᵢᵢ Xⱼⱼ.
        """
        reach = np.sqrt(abs(self._lyapunov.solve(self._B @ V @ adjoint(self._B @ V)).diagonal()))
        if not (self._lyapunov.exact and np.isfinite(reach).all()):
            return np.inf
        products = np.trace(abs(V).T @ self._sizes @ abs(V))
        return float(reach @ self._residual @ reach + 2 * self._rounding * products)


def _best_vertex(form: Matrix) -> Matrix:
    """Try every vertex up to sign, as pairs of half vertices, so that the work is one product."""
    split = (len(form) + 1) // 2
    heads, tails = cube_vertices(split)[: 2 ** (split - 1)], cube_vertices(len(form) - split)
    head_energy = np.sum(heads @ form[:split, :split] * heads, axis=1)
    tail_energy = np.sum(tails @ form[split:, split:] * tails, axis=1)
    coupling = 2 * form[:split, split:] @ tails.T
    best, vertex = -np.inf, np.ones(len(form))
    rows = BLOCK_VERTICES // len(tails)
    for first in range(0, len(heads), rows):
        block = slice(first, first + rows)
        energy = heads[block] @ coupling + head_energy[block, None] + tail_energy
        head, tail = np.unravel_index(energy.argmax(), energy.shape)
        if energy[head, tail] > best:
            best, vertex = energy[head, tail], np.concatenate([heads[first + head], tails[tail]])
    return vertex


def _relax_and_round(form: Matrix) -> tuple[Matrix, float]:
    """Return a good vertex, and an upper bound on ``vᵀQv`` over all vertices.

    The relaxation replaces each sign by a unit vector. For any diagonal D, every vertex obeys
    ``vᵀQv <= trace D + m λmax(Q - D)``, so the bound holds however far the iteration got.
    """
    size = len(form)
    rng = np.random.default_rng(0)
    vectors = rng.standard_normal((size, int(np.sqrt(2 * size)) + 1))
    # The diagonal adds a constant. Removing what we can while Q stays semidefinite speeds the
    # iteration, and the ascent stays monotone.
    reduced = form - linalg.eigvalsh(form)[0] * np.eye(size)
    for _ in range(RELAXATION_STEPS):
        pulled = reduced @ vectors
        lengths = np.linalg.norm(pulled, axis=1, keepdims=True)
        np.divide(pulled, lengths, out=vectors, where=lengths > 0)
    draws = np.where(vectors @ rng.standard_normal((vectors.shape[1], ROUNDINGS)) < 0, -1.0, 1.0)
    vertex = max((_flip_signs(form, draw) for draw in draws.T), key=lambda v: v @ form @ v)
    diagonals = np.sum(form @ vectors * vectors, axis=1), form @ vertex * vertex
    bound = min(d.sum() + size * linalg.eigvalsh(form - np.diag(d))[-1] for d in diagonals)
    return vertex, max(float(bound), 0.0)


def _flip_signs(form: Matrix, start: Matrix) -> Matrix:
    """Change the most rewarding sign, one at a time, until none raises ``vᵀQv``."""
    vertex = start.copy()
    pull = form @ vertex
    for _ in range(len(form)):
        gains = form.diagonal() - vertex * pull
        index = gains.argmax()
        if gains[index] <= GAIN_RTOL * abs(vertex @ pull):
            break
        vertex[index] *= -1
        pull += 2 * vertex[index] * form[index]
    return vertex
