"""The resolvent of a large loop, without a dense factorisation for each evaluation.

Step 2 of Algorithm 1 varies the controller at a few fixed points, and a controller changes the
resolvent by a matrix of low rank. Step 4 visits many points with one controller, and they share
a Schur form. Both only steer the search; step 6 measures the loop itself.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import schur
from scipy.linalg.blas import ztrsv
from scipy.linalg.lapack import dsterf

from kreisslib._core.linalg import adjoint, balancing, length, rescaled, times_adjoint
from kreisslib._core.types import Matrix
from kreisslib.design.loop import ClosedLoop, Interconnection
from kreisslib.design.objectives.base import TINY, soft_norm

# Singular values below this share of the least possible norm are kept only through so many
# Krylov steps. Each step divides the error of the norm by about 200.
TAIL, DEPTH = 0.5, 4
# Lanczos's method has converged at this relative gain, and gives up after this many steps.
CONVERGED, MAX_STEPS = 1e-11, 20
# A rough value, which gains less than ROUGH, will do at this depth in log below the highest.
ROUGH, LOW = 1e-3, 0.5
# A value that has not converged is computed densely, unless it lies this far below the highest.
CONTENDER = 0.05


class Scenario:
    """``x Jᵀ (sI - A)⁻¹ J`` at one point, as a function of the controller.

    With the resolvent ``R`` of the given loop and a change ``Δ`` of its ``K``, the resolvent is
    ``R + R B Q C R`` with ``Q = Δ (I - C R B Δ)⁻¹``. It is compressed to the inputs that can
    matter for its norm, whatever ``Q`` is.
    """

    def __init__(self, wiring: Interconnection, loop: ClosedLoop, shift: complex, x: float) -> None:
        n, self.K = loop.J.shape[1], loop.K
        R = np.linalg.inv(shift * np.eye(len(loop.A)) - loop.A)
        M, left, right = x * R[:n, :n], x * R[:n] @ wiring.B, wiring.C @ R[:, :n]
        self.transfer = wiring.C @ R @ wiring.B
        squares, V = np.linalg.eigh(adjoint(M) @ M)
        # No change of rank r brings the norm below singular value number r + 1.
        least = max(squares[-min(1 + min(self.K.shape), n)], TINY)
        tail = np.searchsorted(squares, TAIL**2 * least)
        block = adjoint(V[:, :tail]) @ np.hstack([adjoint(right), adjoint(M) @ left])
        krylov = [block * (squares[:tail, None] / least) ** step for step in range(DEPTH)]
        inputs = np.hstack([V[:, tail:], V[:, :tail] @ np.linalg.qr(np.hstack(krylov))[0]])
        # The norm does not depend on the basis of the outputs.
        outputs = np.linalg.qr(np.hstack([M @ inputs, left]), mode="r")
        self.fixed, self.left = np.hsplit(np.asarray(outputs), [inputs.shape[1]])
        self.right = right @ inputs

    def smooth(self, K: Matrix, sharpness: float) -> tuple[float, Matrix]:
        """Return the soft maximum of ``log σ``, and its gradient in ``K``."""
        change = K - self.K
        after = np.linalg.solve(np.eye(K.shape[1]) - self.transfer @ change, self.right)
        before = self.left @ np.linalg.inv(np.eye(len(K)) - change @ self.transfer)
        level, _, W = soft_norm((self.fixed + self.left @ change @ after)[None], sharpness)
        return level, (after @ adjoint(W[0]) @ before).real.T


class Triangular:
    """``Jᵀ (sI - A)⁻¹ J`` for one loop, at O(n²) a point."""

    def __init__(self, loop: ClosedLoop) -> None:
        self.loop, n, scaling = loop, loop.J.shape[1], balancing(loop.A)
        T, U = schur(rescaled(loop.A, scaling), output="complex", check_finite=False)
        self.poles, self.shifted = T.diagonal().copy(), np.asfortranarray(-T)
        self.into, self.out = adjoint(U[:n] / scaling[:n, None]), U[:n] * scaling[:n, None]
        self.start: Matrix = np.random.default_rng(0).standard_normal((n,))

    def levels(
        self, shifts: Matrix, factors: Matrix, tick: Callable[[], None]
    ) -> tuple[Matrix, Matrix]:
        """Return ``log(factor · norm)`` from below, and mark those to be computed densely."""
        levels, settled = np.full(len(shifts), -np.inf), np.zeros(len(shifts), dtype=bool)
        for k, (shift, offset) in enumerate(zip(shifts, np.log(factors), strict=True)):
            tick()
            level, settled[k] = self._lanczos(shift, levels.max() - LOW - offset)
            levels[k] = level + offset
        return levels, ~settled & (levels > levels.max(initial=-np.inf) - CONTENDER)

    def _lanczos(self, shift: complex, low: float) -> tuple[float, bool]:
        """Return the logarithm of the norm and whether it converged; roughly, if below ``low``."""
        np.fill_diagonal(self.shifted, shift - self.poles)
        basis = np.empty((MAX_STEPS, len(self.start)), dtype=complex)
        diagonal, beside = np.zeros(MAX_STEPS), np.zeros(MAX_STEPS)
        v, level = self.start / length(self.start), -np.inf
        for k in range(MAX_STEPS):
            basis[k] = v
            image = self.out @ ztrsv(self.shifted, self.into @ v)
            costate = ztrsv(self.shifted, times_adjoint(self.out, image), trans=2)
            v, diagonal[k] = times_adjoint(self.into, costate), length(image) ** 2
            # In a cluster nearly all of v cancels, and one pass leaves it far from orthogonal.
            for _ in range(2):
                v = v - (basis[: k + 1].conj() @ v) @ basis[: k + 1]
            square = dsterf(diagonal[: k + 1], beside[:k])[0][-1] if k else diagonal[0]
            previous, level, beside[k] = level, np.log(max(square, TINY)) / 2, length(v)
            if level - previous < CONVERGED or beside[k] <= CONVERGED * square:
                return level, True
            if k > 2 and level < low and level - previous < ROUGH:
                break
            v = v / beside[k]
        return level, False
