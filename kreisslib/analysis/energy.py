"""The energy of a free response: the H₂ norm, and its worst case over a cube of initial states."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from kreisslib._core.linalg import ROUNDING_LIMIT, length, numerical_context
from kreisslib._core.models import ImproperError
from kreisslib._core.results import describe_bracket
from kreisslib._core.stability import Stability
from kreisslib._core.types import Matrix
from kreisslib.analysis.gramian import EnergyForm, energy_form
from kreisslib.analysis.realisation import StateSpace, infinite, realisation

#: Up to this many inputs every vertex is tried: 2²⁵ of them take a fraction of a second.
ENUMERATION_LIMIT = 26
#: Vertices evaluated at once, which holds the work array to 8 MB.
BLOCK_VERTICES = 2**20
#: Past the limit, the power steps on the semidefinite relaxation, and the vertices drawn from it.
RELAXATION_STEPS = 200
ROUNDINGS = 64
#: A bracket this narrow counts as closed; it is the default ``rtol`` of the other routines.
#: An H₂ norm that may be off by more comes with a warning.
BRACKET_RTOL = 1e-6
#: A change of sign must gain this fraction, so that rounding cannot make the search cycle.
GAIN_RTOL = 1e-12
ROUNDED = "rounding errors in the Gramian keep the bracket wide"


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


def h2_norm(
    A: Any, B: Any = None, C: Any = None, *, E: Any = None, discrete: bool = False
) -> float:
    """Return the H₂ norm of ``C (sI - A)⁻¹ B``, or ``inf`` unless ``A`` is stable.

    The matrices may be real or complex; ``B`` and ``C`` default to the identity. ``A`` may instead
    be a model, as for ``hinf_norm``. Its D counts in discrete time; in continuous time any D but
    zero makes the norm infinite. ``E`` makes it ``C (sE - A)⁻¹ B``, as for ``hinf_norm``.

    Warns:
        RuntimeWarning: If rounding may have changed the norm by more than 1e-6 of itself. With up
            to 60 states, inputs and outputs and no ``E``, extended precision prevents that.

    Raises:
        ValueError: If a matrix is malformed or too large, or the shapes do not fit.
    """
    try:
        system = realisation(A, B, C, None, E, discrete)
    except ImproperError:
        return math.inf
    if system.D.any() and not system.discrete:
        return math.inf
    with numerical_context(len(system.A)):
        stability, form = _stable_form(system, BRACKET_RTOL)
        if form is None:
            cause, is_sure = infinite(stability)
            norm, doubt = math.inf, "" if is_sure else cause
        else:
            square, error, direct = form.Q.trace(), form.error(), length(system.D.ravel())
            norm, upper = (math.hypot(form.root(square + x), direct) for x in (0, error))
            lost = not (upper <= norm * (1 + BRACKET_RTOL) < math.inf or form.is_zero())
            doubt = stability.reason or lost * "rounding errors in the Gramian have cost it digits"
    if doubt:
        warnings.warn(f"the H₂ norm is in doubt: {doubt}", RuntimeWarning, stacklevel=2)
    return norm


def worst_case_energy(
    A: Any, B: Any = None, C: Any = None, *, E: Any = None, discrete: bool = False
) -> EnergyResult:
    """Return the largest L₂ norm of ``C exp(At) B v`` over real ``v`` with ``max |vᵢ| <= 1``.

    The square of that norm is a convex quadratic form, so a vertex of the cube attains the maximum.
    With up to 26 columns in ``B`` every vertex is tried. The problem is NP-hard, so beyond that a
    local search gives ``value``, and the dual of the semidefinite relaxation gives ``upper``.
    In discrete time the response is ``C Aᵏ B v``. ``A`` may be a model; its D plays no part.

    With ``E`` the model is ``E x' = A x + B u``, and an omitted ``B`` is ``E``, so ``v`` is the
    initial state. If ``E`` is singular, ``v`` first jumps to a consistent state.

    Raises:
        ValueError: If a matrix is malformed or too large, or the shapes do not fit.
    """
    return cube_energy(realisation(A, B, C, None, E, discrete, cube=True))


def _stable_form(system: StateSpace, rtol: float) -> tuple[Stability, EnergyForm | None]:
    """Return the stability, and the form of the energy unless that is infinite."""
    if infinite(system.stability)[0]:
        return system.stability, None
    form = energy_form(system, rtol)
    # A Gramian that diverges shows a pole which doubles put on the wrong side.
    if form.error() == math.inf and system.is_refinable and infinite(system.exact_stability)[0]:
        return system.exact_stability, None
    return system.stability, form


def cube_energy(system: StateSpace) -> EnergyResult:
    """Bracket the worst-case energy of a checked system."""
    inputs, vertex = system.B.shape[1], np.ones(system.B.shape[1])
    with numerical_context(max(system.B.shape)):
        stability, form = _stable_form(system, BRACKET_RTOL / inputs)
        if form is None:
            cause, is_sure = infinite(stability)
            reason = f"A is not stable; {cause}" if stability.is_unstable else cause
            return EnergyResult(np.inf if is_sure else 0.0, np.inf, False, vertex, reason)
        if stability.reason or not np.isfinite(form.Q).all():
            return EnergyResult(0.0, np.inf, False, vertex, stability.reason or ROUNDED)
        if inputs <= ENUMERATION_LIMIT:
            vertex, bound = _best_vertex(form.Q), 0.0
        else:
            vertex, bound = _relax_and_round(form.Q)
        # Every vertex has vvᵀ ⪯ m I, so m times the error over all inputs covers each of them.
        square, error = float(vertex @ form.Q @ vertex), inputs * form.error()
        value = form.root(square - form.error(vertex))
    believed = error <= ROUNDING_LIMIT * square or form.is_zero()
    upper = form.root(max(square, bound) + error) if believed else np.inf
    certified = upper <= value * (1 + BRACKET_RTOL)
    too_many = f"the cube has 2^{inputs} vertices, too many to try"
    reason = "" if certified else too_many if bound - square > error else ROUNDED
    return EnergyResult(value, upper, certified, vertex * vertex[0], reason)


def cube_vertices(dimension: int) -> Matrix:
    """Return the vertices of ``[-1, 1]^dimension`` as rows; the first half start with +1."""
    bits = np.arange(2**dimension)[:, None] >> np.arange(dimension)[::-1]
    return 1.0 - 2.0 * (bits & 1)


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
