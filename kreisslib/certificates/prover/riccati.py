"""The Riccati equation of the bounded real lemma, by the structure-preserving doubling algorithm.

Doubling needs only products and solves, so the same code runs in every precision.
"""

from typing import Any

import numpy as np

from kreisslib.certificates.prover.arithmetic import Doubles


def doubling(arithmetic: Doubles, A: Any, G: Any, Q: Any, identity: Any) -> Any:
    """Return the stabilising solution of P = Aᴴ P (I - G P)⁻¹ A + Q, or raise ArithmeticError."""
    times, adjoint, P = arithmetic.times, arithmetic.adjoint, Q
    # A step squares the closed loop, so the last resolves a pole within rounding of the circle.
    for _ in range(min(arithmetic.bits, 200)):
        inverse = arithmetic.solve(identity - times(G, P), identity)
        loop = times(inverse, A)
        step = times(adjoint(A), times(P, loop))
        P, G = P + step, G + times(times(A, times(inverse, G)), adjoint(A))
        P, G, A = (P + adjoint(P)) / 2, (G + adjoint(G)) / 2, times(A, loop)
        # P only grows, unless the level is too low or rounding has taken over.
        diagonal, change = arithmetic.diagonal(P), arithmetic.diagonal(step)
        if not (diagonal > 0).all() or not np.isfinite(diagonal).all():
            break
        # Convergence is quadratic, so what is left to add is far smaller than the last step.
        if (abs(change) <= 2.0 ** (-0.75 * arithmetic.bits) * diagonal).all():
            return P
    raise ArithmeticError("the doubling algorithm does not converge")


def cayley(
    arithmetic: Doubles, A: Any, G: Any, Q: Any, identity: Any, shift: float
) -> tuple[Any, Any, Any]:
    """Return A, G and Q for ``doubling``, whose P then solves AᴴP + PA + PGP + Q = 0."""
    times, adjoint, twice = arithmetic.times, arithmetic.adjoint, arithmetic.number(2 * shift)
    shifted = identity * arithmetic.number(shift) - A
    R = arithmetic.solve(shifted, identity)
    RG, QR = times(R, G), times(Q, R)
    W = arithmetic.solve(adjoint(shifted) - times(Q, RG), identity) * twice
    return adjoint(W) - identity, times(RG, W), times(W, QR)
