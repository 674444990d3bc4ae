"""The semidefinite program of Theorem 3: the worst case over δ at one frequency ω.

    minimise γ  over  X = Xᴴ ⪰ 0,  Y = -Yᴴ,  subject to

    [ P(jω) ]ᴴ [ X   0   Y    0   ] [ P(jω) ]
    [   I   ]  [ 0   I   0    0   ] [   I   ]  ≺ 0.
               [ Yᴴ  0  -X    0   ]
               [ 0   0   0  -γ²I  ]

The paper omits X ⪰ 0, which is what uses |δ| <= 1; without it γ bounds nothing.
"""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import linalg

from kreisslib._core.checks import as_positive, as_real
from kreisslib._core.types import Matrix
from kreisslib.analysis.energy import continuous_triple
from kreisslib.certificates.multipliers import (
    plant_response,
    repaired,
    shift_of,
    theorem_matrix,
)
from kreisslib.certificates.results import KreissSdpResult, shortfall
from kreisslib.certificates.scaling import (
    Realisation,
    adjoint,
    balanced_on_ray,
    equilibrated,
)
from kreisslib.certificates.solvers import choose_solver, require_memory, solve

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


def kreiss_sdp(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    frequency: float = 0.0,
    solver: str | None = None,
    rtol: float = 1e-4,
    literal: bool = False,
    max_memory: float | None = None,
) -> KreissSdpResult:
    """Bracket the largest ``Re s * ‖C (sI - A)⁻¹ B‖`` on the ray ``Im s = frequency * Re s``.

    **This covers one frequency.** The Kreiss constant is the maximum over all of them, so ``upper``
    bounds it only at the worst one, ``point.imag / point.real`` of ``kreiss_constant``. ``value``
    is a lower bound on it at any frequency.

    ``upper`` never rests on the solver's word: it is the least γ with which the returned ``X`` and
    ``Y`` pass an eigenvalue check that allows for rounding, after a repair if they need one.

    Args:
        A: A stable continuous-time matrix, real or complex, or a state-space object.
        B: The input matrix, J for a closed loop; the identity by default.
        C: The output matrix, Jᵀ for a closed loop; the identity by default.
        frequency: The paper's ω. Unless it is 0 and the data are real, the variables are complex,
            which takes 16 times the memory.
        solver: ``"MOSEK"`` or ``"CLARABEL"``. By default MOSEK, if it is licensed.
        rtol: The relative width of bracket that counts as certified.
        literal: Give the solver the inequality as it is built from P(jω). By default it gets a
            congruent one that is sparse and well scaled, with the same solutions.
        max_memory: The bytes that the solver may take; by default, those that are free.

    Raises:
        ValueError: If an argument is malformed, MOSEK is asked for without a licence, or the
            program would not fit in memory. Nothing large is allocated before that is known.
    """
    rtol, frequency = as_positive(rtol, "rtol"), as_real(frequency, "frequency")
    solver = choose_solver(solver)
    A, B, C = _admitted(A, B, C, frequency, max_memory)
    known: dict[str, Any] = {"solver": solver, "frequency": frequency}
    system = equilibrated(A, B, C)
    poles = linalg.eigvals(system.A)
    pole = complex(poles[poles.real.argmax()])
    doubt = len(A) * np.finfo(float).eps * np.linalg.norm(system.A, 1)
    if pole.real > doubt:
        return KreissSdpResult(value=np.inf, point=pole, reason="A is unstable", **known)
    system, value, point = balanced_on_ray(system, poles, shift_of(frequency))
    known |= {"value": value, "point": point}
    if pole.real >= -doubt:
        reason = "A has an eigenvalue on the imaginary axis, to rounding; the SDP needs a stable A"
        return KreissSdpResult(reason=reason, **known)

    upper, X, Y = np.inf, None, None
    if literal:
        solutions = iter([_solve_literal(A, B, C, frequency, solver, system)])
    else:
        solutions = _solve_scaled(system, frequency, value or 1.0, solver, rtol)
    for status, optimum, multiplier in solutions:
        known |= {"status": status, "optimum": optimum}
        if multiplier is not None:
            certificate = repaired(A, B, C, frequency, system, multiplier)
            if certificate[0] < upper:
                upper, X, Y = certificate
        reason = shortfall(value, upper, rtol)
        if not reason:
            break
    if X is not None:
        spectrum = linalg.eigvalsh(
            theorem_matrix(plant_response(A, B, C, frequency), X, Y, upper**2)
        )
        known |= {"X": X, "Y": Y, "residual": float(spectrum[-1] / abs(spectrum).max())}
    return KreissSdpResult(upper=upper, certified=not reason, reason=reason, **known)


def literal_optimum(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    frequency: float = 0.0,
    positive: bool = True,
    solver: str | None = None,
) -> float:
    """Return the solver's γ for the unscaled program, unchecked; NaN if the solver fails.

    With ``positive=False`` the program lacks X ⪰ 0, as it does in print, and its optimum can lie
    far below the worst case. This function is there to show that; for a bound use ``kreiss_sdp``,
    which describes the other arguments and what is raised.
    """
    frequency, solver = as_real(frequency, "frequency"), choose_solver(solver)
    A, B, C = _admitted(A, B, C, frequency, None)
    return _literal_program(plant_response(A, B, C, frequency), len(A), positive, solver)[1]


def _admitted(
    A: Any, B: Any, C: Any, frequency: float, max_memory: float | None
) -> tuple[Matrix, Matrix, Matrix]:
    """Return the checked matrices, unless their program would exhaust the memory."""
    A, B, C = continuous_triple(A, B, C)
    is_complex = bool(frequency) or any(map(np.iscomplexobj, (A, B, C)))
    require_memory([sum(B.shape), len(A)], is_complex, max_memory)
    return A, B, C


def _literal_program(P: Matrix, n: int, positive: bool, solver: str) -> Solution:
    """Solve the theorem's program for P(jω); X + Y comes back in the coordinates of ``P``."""
    # For a real P the real part of a solution is a solution, so real variables lose nothing.
    Z, gamma_squared = cp.Variable((n, n), complex=np.iscomplexobj(P)), cp.Variable()
    X, Y = (Z + Z.H) / 2, (Z - Z.H) / 2
    constraints = [theorem_matrix(P, X, Y, gamma_squared) << 0, *([X >> 0] if positive else [])]
    status = solve(cp.Problem(cp.Minimize(gamma_squared), constraints), solver, MARGIN)
    return status, _root(gamma_squared), Z.value


def _solve_literal(
    A: Matrix, B: Matrix, C: Matrix, frequency: float, solver: str, system: Realisation
) -> Solution:
    status, optimum, Z = _literal_program(plant_response(A, B, C, frequency), len(A), True, solver)
    return status, optimum, None if Z is None else adjoint(system.basis) @ Z @ system.basis


def _solve_scaled(
    system: Realisation, frequency: float, estimate: float, solver: str, rtol: float
) -> Iterator[Solution]:
    """Solve the congruent form of ``sdp_certificate``: quickly, then precisely if asked again.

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
        yield status, estimate * _root(gamma_squared), Z


def _root(square: cp.Variable) -> float:
    return np.nan if square.value is None else float(np.sqrt(max(float(square.value), 0.0)))
