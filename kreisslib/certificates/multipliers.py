"""The multipliers X and Y in a congruent form: solving for them, checking and repairing them.

Write σ = 1 + jω and Z = X + Y. In the plant P, the state x and the input w determine the rest:

    w_δ = (σx - Bw - Ax) / √2,    z_δ = -(σx - Bw + Ax) / √2,    z = Cx.

Since σI - A is invertible, this is a congruence. It turns the theorem's inequality into

    [ σ̄ZA + σAᴴZᴴ + CᴴC    -AᴴZᴴB ]
    [ -BᴴZA                 -γ²I   ]  ≺ 0.

That form holds no inverse, so the rounding error of evaluating it has a simple bound.
"""

from collections.abc import Iterator

import cvxpy as cp
import numpy as np
from scipy import linalg

from kreisslib._core.linalg import EPS, adjoint
from kreisslib._core.lyapunov import Lyapunov
from kreisslib._core.types import Matrix
from kreisslib.certificates.scaling import Realisation, hermitian_part
from kreisslib.certificates.solvers import solve

#: γ² is raised above the least feasible value by each of these fractions in turn, until the
#: inequality holds with room for rounding.
SLACKS = 10.0 ** np.arange(-10.0, 0.0, 0.5)
#: The steps that a repair tries, relative to the size of the solver's certificate.
REPAIR_STEPS = (0.0, *10.0 ** np.arange(-14.0, 0.5, 0.5))
#: The solver first works to this share of ``rtol``, and to ``LOOSEST`` at most. Every further digit
#: costs an iteration, and on the scaled program its errors stay well below its tolerance.
TOLERANCE_SHARE = 0.25
LOOSEST = 2.5e-5
#: If that falls short it works as precisely as it can, with a margin (the paper's ε) above its
#: tolerance, so that what it returns is strictly feasible.
TIGHTEST = 1e-9
MARGIN = 1e-8

#: The solver's status, its γ, and its X + Y in the balanced coordinates, if it returned any.
Solution = tuple[str, float, Matrix | None]


def shift_of(frequency: float) -> complex:
    """Return σ = 1 + jω, as a real number at ω = 0 so that a real program stays real."""
    return complex(1, frequency) if frequency else 1.0


def solve_congruent(
    system: Realisation, frequency: float, estimate: float, solver: str, rtol: float
) -> Iterator[Solution]:
    """Solve the congruent form: quickly, then precisely if asked again.

    The variable is W = ZA, which takes A out of the large cone, and the gain is divided by its
    ``estimate``. X ⪰ 0 becomes AᴴW + WᴴA ⪰ 0.
    """
    shift = shift_of(frequency)
    gain = estimate * abs(shift)
    A, B, C = system.A, system.B / np.sqrt(gain), system.C / np.sqrt(gain)
    n, m = B.shape
    W = cp.Variable((n, n), complex=any(map(np.iscomplexobj, (A, B, C, shift))))
    gamma_squared = cp.Variable()
    corner, coupling = np.conj(shift) / abs(shift) * W, -adjoint(B) @ W
    inequality = cp.bmat(
        [[corner + corner.H + adjoint(C) @ C, coupling.H], [coupling, -gamma_squared * np.eye(m)]]
    )
    # The columns of A are orthogonal, so this congruence weighs slow and fast modes alike.
    weights = np.linalg.norm(A, axis=0) ** -0.5
    weighted = adjoint(A * weights) @ W @ np.diag(weights)
    first = max(min(TOLERANCE_SHARE * rtol, LOOSEST), TIGHTEST)
    for tolerance, margin in ((first, 0.0), (TIGHTEST, MARGIN)):
        constraints = [
            inequality << -margin * np.eye(n + m),
            weighted + weighted.H >> margin * np.eye(n),
        ]
        problem = cp.Problem(cp.Minimize(gamma_squared), constraints)
        status = solve(problem, solver, tolerance, refine=tolerance < LOOSEST)
        del problem  # It holds the solver's factorisation, most of the memory.
        Z = None if W.value is None else estimate * np.linalg.solve(A.T, W.value.T).T
        yield status, estimate * root(gamma_squared), Z


def root(square: cp.Variable) -> float:
    """Return the solver's γ from the variable γ², or NaN if it found none."""
    return np.nan if square.value is None else float(np.sqrt(max(float(square.value), 0.0)))


def is_positive(M: Matrix, magnitude: Matrix, basis: Matrix) -> bool:
    """Tell whether the Hermitian ``M`` is positive definite beyond doubt from rounding.

    ``magnitude`` is the formula for ``M`` evaluated on absolute values. The test is made in
    ``basis``, with a unit diagonal: a congruence keeps the signs of the eigenvalues, and keeps a
    small eigenvalue from drowning in the rounding of a large one.
    """
    diagonal = np.einsum("ji,jk,ki->i", basis.conj(), M, basis).real
    if not (np.isfinite(magnitude).all() and (diagonal > 0).all()):
        return False
    basis = basis / np.sqrt(diagonal)
    # An entry passes through at most four products with inner dimension len(M), each of which
    # errs by at most len(M) * eps / 2 of the magnitudes; doubling that covers complex arithmetic,
    # the sums and the eigenvalue solver.
    doubt = 4 * len(M) * EPS * np.linalg.norm(abs(basis).T @ magnitude @ abs(basis), 2)
    return bool(linalg.eigvalsh(hermitian_part(adjoint(basis) @ M @ basis))[0] > doubt)


def checked_bound(
    A: Matrix, B: Matrix, C: Matrix, frequency: float, X: Matrix, Y: Matrix, basis: Matrix
) -> float:
    """Return the least γ for which ``X`` and ``Y`` pass the eigenvalue checks, or ``inf``.

    ``basis`` holds well-scaled state coordinates. It affects how small a γ can be confirmed, but a
    poor one cannot make a false certificate pass.
    """
    if not (is_positive(X, abs(X), basis) or is_positive(X, abs(X), np.eye(len(X)))):
        return np.inf
    shift, identity = shift_of(frequency), np.eye(B.shape[1])
    ZA, ZA_size = (X + Y) @ A, (abs(X) + abs(Y)) @ abs(A)
    corner = -2 * hermitian_part(np.conj(shift) * ZA) - adjoint(C) @ C
    corner_size = abs(shift) * (ZA_size + ZA_size.T) + abs(C).T @ abs(C)
    coupling, coupling_size = adjoint(B) @ ZA, abs(B).T @ ZA_size
    try:
        factor = np.linalg.cholesky(hermitian_part(adjoint(basis) @ corner @ basis))
    except np.linalg.LinAlgError:
        return np.inf
    # By the Schur complement, the inequality holds exactly for γ above this norm.
    least = np.linalg.norm(np.linalg.solve(factor, adjoint(coupling @ basis)), 2)
    full_basis = linalg.block_diag(basis, identity)
    for slack in SLACKS:
        gamma = float(least * np.sqrt(1 + slack))
        M = np.block([[corner, adjoint(coupling)], [coupling, gamma**2 * identity]])
        size = np.block([[corner_size, coupling_size.T], [coupling_size, gamma**2 * identity]])
        if is_positive(M, size, full_basis):
            return gamma
    return np.inf


def repaired(
    A: Matrix, B: Matrix, C: Matrix, frequency: float, system: Realisation, Z: Matrix
) -> tuple[float, Matrix, Matrix]:
    """Return the best checked (γ, X, Y) near the solver's ``Z``; γ is ``inf`` if none passes.

    ``Z`` is X + Y in the coordinates of ``system``, and the result is in those of ``A``. A solver
    stops slightly outside the cones. If AᴴL + LA = -I, then adding a multiple of σL to Z moves X
    and the upper left block inside, and a slightly larger γ pays for the rest.
    """
    inward = shift_of(frequency) * hermitian_part(Lyapunov(system.A).solve(np.eye(len(A)), True))
    inward *= np.linalg.norm(Z) / np.linalg.norm(inward)
    candidates = []
    for step in REPAIR_STEPS:
        moved = adjoint(system.inverse) @ (Z + step * inward) @ system.inverse
        X, Y = hermitian_part(moved), (moved - adjoint(moved)) / 2
        candidates.append((checked_bound(A, B, C, frequency, X, Y, system.basis), X, Y))
    return min(candidates, key=lambda candidate: candidate[0])
