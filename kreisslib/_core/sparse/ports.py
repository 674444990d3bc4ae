"""Inputs and outputs of a large system, in coordinates where the caller's norm is Euclidean."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse

from kreisslib._core.checks import as_weight, is_sparse, require_ports
from kreisslib._core.linalg import EPS, adjoint, length
from kreisslib._core.results import Modes
from kreisslib._core.sparse.krylov import noise
from kreisslib._core.sparse.linalg import as_operator, factor_definite, identity_like, solver_of
from kreisslib._core.sparse.pencil import Pencil, chain, product
from kreisslib._core.types import Matrix

# Multiples of the squared constraints that are tried to make a weight definite.
_PENALTIES = (0.0, 1.0, 1e4)


@dataclass(frozen=True, eq=False)
class Ports:
    """The maps, sparse matrices or operators, from an input v and from a state x.

    Attributes:
        B: From v to the right side of the equation.
        start: From v to the state at time zero.
        source: From v to the caller's input.
        measure: From the caller's input to a vector whose length is its norm.
        C: From x to a vector whose length is the norm of the output.
        readout: From x to the caller's output.
        rank: The number of independent inputs or outputs, whichever is less.
    """

    B: Any
    start: Any
    source: Any
    measure: Any
    C: Any
    readout: Any
    rank: int

    def modes(self, inputs: list[Matrix], states: list[Matrix]) -> Modes:
        """Return the modes in which these inputs lead to these states."""
        sources = [self.source @ v for v in inputs]
        sizes = np.array([length(self.measure @ source) for source in sources])
        gains, units = np.zeros(len(states)), list[tuple[Matrix, Matrix]]()
        for k, x in enumerate(states):
            # A weak response is mostly the error of the stronger ones, and may be nothing else.
            for is_response, z in ((True, x), (False, noise(len(x), k))):
                whole = length(self.C @ z)
                for unit, measured in 2 * units:
                    z = z - np.vdot(measured, self.C @ z) * unit
                if (gain := length(self.C @ z)) > EPS * whole:
                    gains[k], z = gain * is_response, z / gain
                    break
            units.append((z, self.C @ z))
        outputs = np.transpose([self.readout @ unit for unit, _ in units])
        order = np.argsort(-gains / sizes, kind="stable")
        inputs_ = np.transpose(sources) / sizes
        return Modes((gains / sizes)[order], inputs_[:, order], outputs[:, order])

    def rounding(self, v: Matrix, state: Matrix, costate: Matrix) -> float:
        """Return how far a last digit in each term of C x, and of B v, can move the gain."""
        C, B = self.C, self.B
        output = abs(C) @ abs(state) if is_sparse(C) else C @ state
        right_side = abs(B) @ abs(v) if is_sparse(B) else abs(B @ v)
        return EPS * (length(output) + float(abs(costate) @ right_side))


def _cholesky(W: Any) -> tuple[Any, Any] | None:
    """Return F with W = FᴴF, and its inverse, if W is positive definite."""
    if (lu := factor_definite(W)) is None:
        return None
    F = (scipy.sparse.diags_array(lu.U.diagonal().real ** -0.5) @ lu.U).tocsc()[:, lu.perm_c]
    if F.count_nonzero() == F.shape[0]:
        return F, F.real.T.power(-1.0)
    return F, chain(as_operator(solver_of(lu, W.dtype.kind != "c"), W), adjoint(F))


def _seminorm(pencil: Pencil, W: Any, consistent: bool) -> Any:
    """Return F with ‖F x‖² = xᴴW x, on the ``consistent`` states or on all; None if there is none.

    A weight that is definite where the constraints hold becomes so everywhere when enough of their
    square is added, by Finsler's lemma.
    """
    N, size = pencil.null, abs(W).max()
    kept, G = identity_like(W), pencil.algebraic
    if not product(W, N).nnz:
        kept, G, W = kept - N, pencil.constraints, W + size * N
    square = adjoint(G) @ G
    for penalty in _PENALTIES if consistent and G.nnz else _PENALTIES[:1]:
        S = W + penalty * size / abs(square).max() * square if penalty else W
        support = identity_like(W).tocsr()[abs(S).sum(axis=1) > 0]
        if size and (factors := _cholesky(support @ S @ support.T)):
            return factors[0] @ support @ kept
    return None


def _times(first: Any, second: Any) -> Any:
    """Multiply two maps; sparse ones stay sparse, which shows the terms that can cancel."""
    return first @ second if is_sparse(first) and is_sparse(second) else chain(first, second)


def connect(pencil: Pencil, B: Any, C: Any, W: Any) -> Ports:
    """Check ``B``, ``C`` and the weight, each of which may be None, and combine them."""
    identity = identity_like(pencil.A)
    inputs, readout = (identity if M is None else M for M in (B, C))
    require_ports(identity.shape[0], inputs.shape, readout.shape)
    if W is not None:
        W = as_weight(W, inputs.shape[1], readout.shape[0])
    rank, is_singular = min(inputs.shape[1], readout.shape[0]), pencil.null is not None
    # By default, what lies in the null space of E is not measured.
    measured = identity - pencil.null if is_singular and C is None else readout
    if is_singular and B is None:
        F = identity - pencil.null if W is None else _seminorm(pencil, W, C is None)
        if F is None or (nearest := pencil.nearest_consistent(F)) is None:
            raise ValueError("weight must be positive definite on the consistent states")
        start, rank = pencil.complete @ nearest, min(rank, pencil.dimension)
        measured = measured if W is None else _times(F, readout)
        return Ports(chain(pencil.E, nearest), start, start, F, measured, readout, rank)
    F = source = scipy.sparse.eye_array(inputs.shape[1], format="csc")
    if W is not None:
        if (factors := _cholesky(W)) is None:
            raise ValueError("weight must be positive definite")
        F, source = factors
        inputs, measured = _times(inputs, source), _times(F, readout)
    if B is None or pencil.E is None:
        return Ports(_times(pencil.mass, inputs), inputs, source, F, measured, readout, rank)
    if is_singular:
        pencil.require_proper(inputs, measured)
    return Ports(inputs, chain(pencil.initial, inputs), source, F, measured, readout, rank)
