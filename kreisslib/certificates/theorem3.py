"""Theorem 3: the worst case over δ at one frequency ω is the optimum of a semidefinite program.

    minimise γ  over  X = Xᴴ ⪰ 0,  Y = -Yᴴ,  subject to

    [ P(jω) ]ᴴ [ X   0   Y    0   ] [ P(jω) ]
    [   I   ]  [ 0   I   0    0   ] [   I   ]  ≺ 0.
               [ Yᴴ  0  -X    0   ]
               [ 0   0   0  -γ²I  ]

The paper omits X ⪰ 0, which is what uses |δ| <= 1; without it γ bounds nothing.
"""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import linalg

from kreisslib._core.checks import as_positive, as_real
from kreisslib._core.linalg import EPS, adjoint
from kreisslib._core.stability import Verdict
from kreisslib._core.types import Matrix
from kreisslib._core.weights import dense_system
from kreisslib.analysis.realisation import StateSpace, continuous_system
from kreisslib.certificates.multipliers import MARGIN, repaired, root, shift_of, solve_congruent
from kreisslib.certificates.results import KreissSdpResult, breakdown_as_reason, shortfall
from kreisslib.certificates.scaling import balanced_on_ray, equilibrated
from kreisslib.certificates.solvers import choose_solver, require_memory, solve, with_fallback


def plant_response(A: Matrix, B: Matrix, C: Matrix, frequency: float) -> Matrix:
    """Return the paper's P(jω), which maps ``(w_δ, w)`` to ``(z_δ, z)``."""
    identity = np.eye(len(A))
    state = np.linalg.solve(shift_of(frequency) * identity - A, np.hstack([2**0.5 * identity, B]))
    response = np.vstack([-(2**0.5) * A, C]) @ state
    response[: len(A), : len(A)] -= identity
    return response


def theorem_matrix(P: Matrix, X: Any, Y: Any, gamma_squared: Any) -> Any:
    """Return the matrix that Theorem 3 requires to be negative, for arrays or cvxpy variables."""
    n = X.shape[0]
    z_delta, z = P[:n], P[n:]
    w_delta, w = np.split(np.eye(P.shape[1]), [n])
    skew = adjoint(z_delta) @ Y @ w_delta
    scaled = adjoint(z_delta) @ X @ z_delta - w_delta.T @ X @ w_delta
    return scaled + skew + skew.conj().T + adjoint(z) @ z - gamma_squared * (w.T @ w)


def minimise_gamma(P: Matrix, n: int, positive: bool, solver: str) -> tuple[str, float, Any]:
    """Solve the theorem's program for P(jω); return the status, γ and X + Y, if there is one."""
    # For a real P the real part of a solution is a solution, so real variables lose nothing.
    Z, gamma_squared = cp.Variable((n, n), complex=np.iscomplexobj(P)), cp.Variable()
    X, Y = (Z + Z.H) / 2, (Z - Z.H) / 2
    constraints = [theorem_matrix(P, X, Y, gamma_squared) << 0, *([X >> 0] if positive else [])]
    status = solve(cp.Problem(cp.Minimize(gamma_squared), constraints), solver, MARGIN)
    return status, root(gamma_squared), Z.value


@with_fallback
def kreiss_sdp(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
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
        A: A stable continuous-time matrix, real or complex, or a model, as for ``hinf_norm``.
        B: The input matrix, J for a closed loop; the identity by default.
        C: The output matrix, Jᵀ for a closed loop; the identity by default.
        E: The descriptor matrix of ``E x' = A x + B u``, as for ``kreiss_constant``.
        frequency: The paper's ω. Unless it is 0 and the data are real, the variables are complex,
            which takes 16 times the memory.
        solver: ``"MOSEK"`` or ``"CLARABEL"``. By default MOSEK, if it is licensed and works.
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
    checked = _admitted(A, B, C, E, frequency, max_memory, solver)
    A, B, C, shift = checked.A, checked.B, checked.C, shift_of(frequency)
    given = dense_system(A, B, C, None, False, None, 0.0)
    if checked.rounded:
        given = replace(given, rounded=True, uncertainty=EPS * abs(A))
    known: dict[str, Any] = {"solver": solver, "frequency": frequency, "system": (A, B, C)}
    if given.stability.verdict is Verdict.UNSTABLE:
        pole = given.stability.eigenvalue
        return KreissSdpResult(value=np.inf, point=pole, reason="A is unstable", **known)
    known |= {"value": given.direct_gain / abs(shift), "point": complex(np.inf), "upper": np.inf}
    with breakdown_as_reason(known):
        # From below: the largest gain over δ, by direct evaluation. The limit δ = 1 is known.
        system, s = balanced_on_ray(equilibrated(A, B, C), given.stability.spectrum, shift)
        ratio = s.real * given.resolvent().sample(s).gain * (1 - given.rounding_at(s))
        if ratio > known["value"]:
            known |= {"value": ratio, "point": s}
        if doubt := given.stability.reason:
            return KreissSdpResult(reason=f"the SDP needs a stable A, but {doubt}", **known)

        # From above: minimise γ over X and Y, and keep the least γ that passes the check.
        P, n = plant_response(A, B, C, frequency), len(A)
        solutions = solve_congruent(system, frequency, known["value"] or 1.0, solver, rtol)
        for status, optimum, Z in [minimise_gamma(P, n, True, solver)] if literal else solutions:
            known |= {"status": status, "optimum": optimum}
            if Z is not None:
                Z = adjoint(system.basis) @ Z @ system.basis if literal else Z
                gamma, X, Y = repaired(A, B, C, frequency, system, Z)
                if gamma < known["upper"]:
                    spectrum = linalg.eigvalsh(theorem_matrix(P, X, Y, gamma**2))
                    residual = float(spectrum[-1] / abs(spectrum).max())
                    known |= {"upper": gamma, "X": X, "Y": Y, "residual": residual}
            known["reason"] = shortfall(known["value"], known["upper"], rtol)
            if not known["reason"]:
                break
    return KreissSdpResult(certified=not known["reason"], **known)


@with_fallback
def literal_optimum(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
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
    system = _admitted(A, B, C, E, frequency, None, solver)
    P = plant_response(system.A, system.B, system.C, frequency)
    return minimise_gamma(P, len(system.A), positive, solver)[1]


def _admitted(
    A: Any, B: Any, C: Any, E: Any, frequency: float, max_memory: float | None, solver: str
) -> StateSpace:
    """Return the checked matrices, unless their program would exhaust the memory."""
    system = continuous_system(A, B, C, E)
    A, B, C = system.A, system.B, system.C
    is_complex = bool(frequency) or any(map(np.iscomplexobj, (A, B, C)))
    require_memory([sum(B.shape), len(A)], is_complex, max_memory, solver)
    return system
