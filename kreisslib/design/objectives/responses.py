"""The free response at many times at once, with its reverse-mode derivative."""

import numpy as np

from kreisslib._core.linalg import balancing, rescaled
from kreisslib._core.types import Matrix

# With ‖A t‖ ≤ 1/2 after scaling, the first term left out is below 1e-15.
REACH = 0.5
DEGREE = 13
_ORDERS = np.arange(1, DEGREE + 1)
_FACTORIALS = np.cumprod(_ORDERS.astype(float))


class Exponentials:
    """The matrices ``exp(A t)`` for ``times >= 0``, in ``values``, with their derivative.

    Poles coalesce in optimised loops, so eigenvectors are of no use. This is scaling and squaring
    of a Taylor polynomial, applied to ``exp - I`` so that squaring loses no digits of slow modes.
    """

    def __init__(self, A: Matrix, times: Matrix, differentiable: bool = False) -> None:
        scaling = balancing(A)
        A, self.unbalance = rescaled(A, scaling), scaling[:, None] / scaling
        self.norm = np.abs(A, order="F").sum(axis=0).max() or 1.0
        self.order = np.argsort(times)
        spans = times[self.order] * self.norm
        squarings = np.ceil(np.log2(np.maximum(spans / REACH, 1)))
        self.coefficients = (spans / 2**squarings)[:, None] ** _ORDERS / _FACTORIALS
        self.powers = np.empty((DEGREE, *A.shape))
        self.powers[0] = A / self.norm
        for k in range(1, DEGREE):
            np.matmul(self.powers[k - 1], self.powers[0], out=self.powers[k])
        F = (self.coefficients @ self.powers.reshape(DEGREE, -1)).reshape(-1, *A.shape)
        identity = np.eye(len(A))
        self.tape = []
        for first in np.searchsorted(squarings, np.arange(squarings[-1]), side="right"):
            E = F[first:] + identity
            F[first:] += F[first:] @ E
            if differentiable:
                self.tape.append((first, E))
        self.values = np.empty_like(F)
        self.values[self.order] = (F + identity) * self.unbalance

    def gradient(self, weights: Matrix) -> Matrix:
        """Return the gradient in ``A`` of ``Σ tr(weightsᵀ values)``."""
        G = np.ascontiguousarray((weights[self.order] * self.unbalance).swapaxes(1, 2))
        for first, E in reversed(self.tape):
            G[first:] = G[first:] @ E + E @ G[first:]
        terms = (self.coefficients.T @ G.reshape(len(G), -1)).reshape(self.powers.shape)
        # Horner's rule for Σ_k Σ_{i+j=k-1} Aⁱ terms_k Aʲ.
        A = self.powers[0]
        inner = total = terms[-1]
        for term in terms[-2::-1]:
            inner = term + inner @ A
            total = inner + A @ total
        return total.T / (self.norm * self.unbalance)


class Powers:
    """The matrices ``Aᵏ`` for whole ``k >= 0``, in ``values``, by repeated squaring."""

    def __init__(self, A: Matrix, times: Matrix, differentiable: bool = False) -> None:
        steps = np.rint(times).astype(np.int64)
        self.values = np.tile(np.eye(len(A)), (len(steps), 1, 1))
        self.tape = []
        for bit in range(int(steps.max()).bit_length()):
            odd = np.flatnonzero(steps >> bit & 1)
            before = self.values[odd]
            self.values[odd] = before @ A
            if differentiable:
                self.tape.append((odd, before, A))
            A = A @ A

    def gradient(self, weights: Matrix) -> Matrix:
        """Return the gradient in ``A`` of ``Σ tr(weightsᵀ values)``."""
        weights, total = weights.copy(), np.zeros(weights.shape[1:])
        for odd, before, square in reversed(self.tape):
            total = total @ square.T + square.T @ total + (before.mT @ weights[odd]).sum(axis=0)
            weights[odd] = weights[odd] @ square.T
        return total
