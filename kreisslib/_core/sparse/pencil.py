"""The equation E x' = A x: its solves, its constraints and its consistent states.

Let N project on the null space of E, and let the columns of Z combine the equations into those
with neither a derivative nor a component in that null space, such as div u = 0. The matrix
K = E - A N + Z Zᴴ A is invertible exactly if the pencil is regular and of index 2 at most. A solve
with K gives the derivative outside the null space, and the algebraic components inside it.
"""

from functools import cached_property, reduce
from operator import matmul
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import aslinearoperator

from kreisslib._core.checks import is_sparse
from kreisslib._core.linalg import adjoint, length, one_norm, times_adjoint
from kreisslib._core.sparse.krylov import lanczos_norm, noise
from kreisslib._core.sparse.linalg import Factoriser, identity_like, inverse_of
from kreisslib._core.types import Matrix, Solver

# A coupled block of up to this size may be singular: its null space comes from the SVD.
_SMALL_BLOCK = 500
# A singular value, or a sum, under this share of its terms is a zero that was rounded.
_ZERO_RTOL = 1e-13
# A direct response under this share of the rest is rounding.
_DIRECT_RTOL = 1e-9
# A few of Lanczos's steps estimate a norm, from below and to within this factor.
_NORM_EFFORT, _NORM_MARGIN = (1e-2, 8), 1.25
# An entry of complex factors costs as much as this many of a product, and so does a call itself.
_SOLVE_COST, _CALL_COST = 4, 4000


def product(*factors: Any) -> Any:
    """Multiply sparse matrices, and drop the entries in which the terms cancel to rounding."""
    result, terms = factors[0], abs(factors[0])
    for factor in factors[1:]:
        result, terms = result @ factor, terms @ abs(factor)
    result = result.multiply(abs(result) > _ZERO_RTOL * terms).tocsc()
    result.eliminate_zeros()
    return result


def chain(*factors: Any) -> Any:
    """Return the product of matrices and operators as an operator, without forming it."""
    return reduce(matmul, map(aslinearoperator, factors))


def _estimated_norm(M: Any) -> float:
    maps = (lambda v: M @ v), (lambda u: times_adjoint(M, u))
    return lanczos_norm(*maps, noise(M.shape[0]), *_NORM_EFFORT)[0]


def _null_spaces(M: Any) -> tuple[Any, Any] | None:
    """Return sparse orthonormal bases of the left and right null spaces; None if out of reach."""
    M = M.tocsr()
    used = [abs(M).sum(axis=axis) > 0 for axis in (1, 0)]
    units = [scipy.sparse.eye_array(size, format="csc") for size in M.shape]
    bases = [[unit[:, ~mask]] for unit, mask in zip(units, used, strict=True)]
    if M.count_nonzero() and inverse_of(M[used[0]][:, used[1]]) is None:
        graph = scipy.sparse.block_array([[None, M != 0], [M.T != 0, None]])
        labels = connected_components(graph, directed=False)[1]
        groups = np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])
        for members in (group for group in groups if len(group) > 2):
            rows, columns = members[members < M.shape[0]], members[members >= M.shape[0]]
            places = rows, columns - M.shape[0]
            block = M[rows][:, places[1]]
            if max(block.shape) > _SMALL_BLOCK:
                if inverse_of(block) is None:
                    return None
                continue
            for side, dense in enumerate((adjoint(block.toarray()), block.toarray())):
                basis = scipy.linalg.null_space(dense, _ZERO_RTOL)
                basis = scipy.sparse.csc_array(basis * (abs(basis) > _ZERO_RTOL / 100))
                bases[side].append(units[side][:, places[side]] @ basis)
    left, right = (scipy.sparse.hstack(basis, format="csc") for basis in bases)
    return left, right


class Pencil:
    """The pair of A and E, where None stands for the identity. Both may be operators if E is None.

    Attributes:
        null: The orthogonal projector N on the null space of E; None if E is invertible.
        dimension: The number of independent consistent states.
        initial: The map from a right side b to the state just after the impulse b, such as E⁻¹.
        generator: The map from a consistent state to its derivative, or to the next state.
        algebraic, constraints: The equations with no derivative, and those of them that bind only
            components outside the null space of E.
    """

    def __init__(self, A: Any, E: Any = None) -> None:
        self.A, self.E, self.dimension = A, E, A.shape[0]
        self.null: Any = None
        self.mass = self.initial = identity_like(A) if E is None else E
        self.generator, self.factoriser = A, Factoriser()
        if E is not None:
            self.initial = inverse_of(E) or self._constrain()
            self.generator = self.initial @ aslinearoperator(A)

    def _constrain(self) -> Any:
        """Analyse a singular E, and return ``initial``."""
        A, E = self.A, self.E
        if not is_sparse(A):
            raise ValueError(
                "E is singular, and its constraints need the entries of A, which a LinearOperator "
                "does not give; pass A as a sparse matrix, or project it on the constraints"
            )
        outer = _null_spaces(E)
        inner = outer and _null_spaces(product(adjoint(outer[0]), A, outer[1]))
        if outer is None or inner is None:
            self._require_regular()
            raise ValueError(
                "the sparse solver cannot separate the algebraic equations of this pencil: E, and "
                "A on its null space, may be singular only through zero rows and columns or in "
                f"uncoupled blocks of up to {_SMALL_BLOCK} states"
            )
        (left, self._right), Z = outer, outer[0] @ inner[0]
        self.null = N = product(self._right, adjoint(self._right))
        self.algebraic, self.constraints = product(adjoint(left), A), product(adjoint(Z), A)
        self.dimension -= left.shape[1] + Z.shape[1]
        if (solve := inverse_of(E - A @ N + Z @ self.constraints)) is None:
            self._require_regular()
            raise ValueError("the pencil sE - A has an index above 2, which is not supported")
        if not self.dimension:
            raise ValueError("the pencil sE - A has no finite eigenvalue, so no state can move")
        identity, moving = aslinearoperator(identity_like(A)), identity_like(A) - N
        #: Adds to a state that meets the constraints the algebraic components that belong to it.
        self.complete = aslinearoperator(moving) + chain(N, solve, A @ moving)
        # A right side in the constraints themselves moves the state by a multiple of the impulse.
        self._jump = chain(solve, Z @ adjoint(Z))
        self._impulse = solve @ (identity - chain(A @ moving, self._jump)) if Z.nnz else solve
        return self.complete @ self._impulse

    def _require_regular(self) -> None:
        rate = one_norm(self.A) / (one_norm(self.E) or 1.0) or 1.0
        if all(inverse_of(rate * point * self.E - self.A) is None for point in (0.7 + 0.9j, 1e-4j)):
            raise ValueError(
                "the pencil sE - A is singular: its determinant vanishes for every s, so the "
                "equations do not determine the state; if a pressure is free by a constant, fix it "
                "at one point"
            )

    def require_proper(self, B: Any, C: Any) -> None:
        """Refuse ports between which C (sE - A)⁻¹ B does not vanish at infinity."""
        b = B @ noise(B.shape[1])
        jump, impulse = self._jump @ b, self._impulse @ b
        # The coefficients of s and of 1 in the expansion of the state at infinity.
        terms = self.null @ jump, self.null @ (impulse + jump) - jump
        scale = length(C @ noise(len(b))) * np.sqrt(len(b)) * (length(jump) + length(impulse))
        if max(length(C @ term) for term in terms) > _DIRECT_RTOL * scale:
            raise ValueError(
                "B drives a measured algebraic component directly, so C (sE - A)⁻¹ B does not "
                "vanish at infinity and the response holds an impulse; leave that component out "
                "of C or of the weight"
            )

    def nearest_consistent(self, F: Any) -> Any:
        """Return the map from w to the consistent x whose F x is nearest; None if not unique.

        Algebraic components that F does not measure are left to ``complete``.
        """
        W, N = adjoint(F) @ F, self.null
        if product(F, N).nnz:
            # The algebraic components count, so the derivative that fixes them is an unknown too.
            rows = [[-self.A, self.E], [None, self.constraints], [None, adjoint(self._right)]]
            W, G = scipy.sparse.block_diag([W, 0 * N]), scipy.sparse.block_array(rows)
        else:
            W, G = W + abs(W).max() * N, self.constraints
        G = G * (abs(W).max() / abs(G).max()) if G.nnz else G
        if (solve := inverse_of(scipy.sparse.block_array([[W, adjoint(G)], [G, None]]))) is None:
            return None
        states = scipy.sparse.eye_array(N.shape[0], solve.shape[0], format="csr")
        return chain(states, solve, adjoint(F @ states))

    @cached_property
    def norm(self) -> float:
        """The fastest rate of the dynamics: the 1-norm of a sparse A, and otherwise an estimate."""
        if self.E is None and is_sparse(self.A):
            return one_norm(self.A)
        return _estimated_norm(self.dynamics)

    @property
    def dynamics(self) -> Any:
        """An operator whose eigenvalues are the finite ones of the pencil, or zero."""
        if self.null is None:
            return self.generator
        return chain(identity_like(self.A) - self.null, self.generator, self.initial, self.E)

    @property
    def solve_work(self) -> float:
        """The cost of a complex solve with sE - A, in entries of a matrix applied to a vector."""
        if not self.factoriser.fill:
            self.factor(complex(2 * self.norm or 1.0))
        return _SOLVE_COST * (self.factoriser.fill + _CALL_COST)

    @property
    def product_work(self) -> float:
        """The cost of applying the generator. An operator counts as a matrix of five diagonals."""
        if not is_sparse(self.A):
            return 5 * self.A.shape[0] + _CALL_COST
        return self.A.nnz + _CALL_COST if self.E is None else 2 * self.solve_work

    @cached_property
    def frequencies(self) -> tuple[float, float]:
        """An interval that holds the imaginary parts of the eigenvalues, by Bendixson's theorem."""
        if self.E is not None:
            reach = _NORM_MARGIN * _estimated_norm(self.dynamics - self.dynamics.H) / 2
            return -reach, reach
        skew = (self.A - adjoint(self.A)) / 2j
        centres = skew.diagonal().real
        radii = abs(skew).sum(axis=1) - abs(centres)
        return float((centres - radii).min()), float((centres + radii).max())

    def weigh(self, x: Matrix, back: bool = False) -> Matrix:
        """Return E x, or with ``back`` Eᴴ x."""
        return x if self.E is None else times_adjoint(self.E, x) if back else self.E @ x

    def factor(self, point: complex) -> Solver | None:
        """Factor ``point·E - A``; return None if it is singular."""
        return self.factoriser((point if point.imag else point.real) * self.mass - self.A)
