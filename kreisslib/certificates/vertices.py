"""The vertex certificate of the worst-case energy, from section 5.4 of the paper.

    minimise γ²  subject to, at every vertex v of the cube,

    [ A Xᵥ + Xᵥ Aᴴ   Bv ]
    [ (Bv)ᴴ          -1 ]  ≺ 0,    Xᵥ ≻ 0,    trace(C Xᵥ Cᴴ) < γ².

Only γ couples the vertices, so each is solved alone and γ is the largest of their optima. The
solver's memory then does not grow with their number, and v and -v share one solution.
"""

from typing import Any

import cvxpy as cp
import numpy as np
from scipy import linalg

from kreisslib._core.checks import as_positive
from kreisslib._core.linalg import EPS, adjoint
from kreisslib._core.lyapunov import Lyapunov
from kreisslib._core.types import Matrix
from kreisslib.analysis.energy import cube_energy, cube_vertices
from kreisslib.analysis.realisation import continuous_system
from kreisslib.certificates.multipliers import is_positive
from kreisslib.certificates.results import EnergySdpResult, breakdown_as_reason, shortfall
from kreisslib.certificates.scaling import Realisation, equilibrated, hermitian_part
from kreisslib.certificates.solvers import choose_solver, require_memory, solve, with_fallback

#: Each further input doubles the number of programs; 14 inputs make 8192, which take minutes.
MAX_INPUTS = 14
#: The programs are small, so the solver may as well work to its usual precision.
TOLERANCE = 1e-8
#: The margins by which a repair makes the inequality strict, tried in turn. They are relative to
#: the squared norm of the balanced B.
MARGINS = 10.0 ** np.arange(-12.0, -1.0)


@with_fallback
def energy_sdp(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    E: Any = None,
    solver: str | None = None,
    rtol: float = 1e-4,
    max_memory: float | None = None,
) -> EnergySdpResult:
    """Bracket the quantity of ``worst_case_energy`` with a Lyapunov matrix for each vertex.

    ``value`` is the energy that the worst vertex attains. ``upper`` is the γ with which every
    returned matrix passes an eigenvalue check that allows for rounding, after a repair.

    Args:
        A: A stable continuous-time matrix, real or complex, or a model, as for ``hinf_norm``.
        B: The input matrix, J for a closed loop, with at most 14 columns; the identity by default.
        C: The output matrix, Jᵀ for a closed loop; the identity by default.
        E: The descriptor matrix of ``E x' = A x + B u``, as for ``worst_case_energy``.
        solver: ``"MOSEK"`` or ``"CLARABEL"``. By default MOSEK, if it is licensed and works.
        rtol: The relative width of bracket that counts as certified.
        max_memory: The bytes that the solver may take; by default, those that are free.

    Raises:
        ValueError: If an argument is malformed, MOSEK is asked for without a licence, the cube has
            too many vertices, or one vertex's program would not fit in memory.
    """
    rtol, solver = as_positive(rtol, "rtol"), choose_solver(solver)
    given = continuous_system(A, B, C, E, cube=True)
    A, B, C = given.A, given.B, given.C
    n, m = B.shape
    if m > MAX_INPUTS:
        raise ValueError(
            f"B has {m} columns, which makes 2^{m - 1} programs, and the limit is {MAX_INPUTS} "
            "columns; worst_case_energy takes any number"
        )
    is_complex = any(map(np.iscomplexobj, (A, B, C)))
    require_memory([n + 1, n], is_complex, max_memory, solver)
    attained, vertices = cube_energy(given), cube_vertices(m)[: 2 ** (m - 1)]
    known: dict[str, Any] = {"value": attained.value, "solver": solver, "vertices": vertices}
    known["system"] = A, B, C
    if attained.value == np.inf:
        return EnergySdpResult(reason=attained.reason, **known)
    with breakdown_as_reason(known):
        system = equilibrated(*(M.astype(complex if is_complex else float) for M in (A, B, C)))
        gramian = Lyapunov(system.A).solve
        reach, sight = system.B @ adjoint(system.B), adjoint(system.C) @ system.C
        system = system.balanced(gramian(reach), gramian(sight, dual=True))
        statuses, optima, solutions = zip(*_solve_vertices(system, vertices, solver), strict=True)
        known["status"] = next((status for status in statuses if status != cp.OPTIMAL), cp.OPTIMAL)
        known["optimum"] = float(np.sqrt(np.max(optima).clip(0)))
        certificates = [
            None if solution is None else _repaired(A, B, vertex, system, solution)
            for vertex, solution in zip(vertices, solutions, strict=True)
        ]
        if all(X is not None for X in certificates):
            known["X"] = X = np.array(certificates)
            energies = np.einsum("ij,vjk,ik->v", C, X, C.conj(), optimize=True).real
            sizes = np.einsum("ij,vjk,ik->v", abs(C), abs(X), abs(C), optimize=True)
            # The second term exceeds the rounding of the trace, which makes its inequality strict.
            known["upper"] = float(np.sqrt(np.max(energies + 2 * (n * n + C.size) * EPS * sizes)))
        known["reason"] = shortfall(attained.value, known.get("upper", np.inf), rtol)
    return EnergySdpResult(certified=not known["reason"], **known)


def _solve_vertices(
    system: Realisation, vertices: Matrix, solver: str
) -> list[tuple[str, float, Matrix | None]]:
    """Return the status, the least trace and the matrix X for each vertex."""
    A, B, C = system.A, system.B, system.C
    is_complex = np.iscomplexobj(A)
    # Balancing leaves X and the trace with the units of time and gain; these take them out.
    rate = float(np.linalg.norm(A, 2))
    gain_in, gain_out = (float(np.linalg.norm(M)) or 1.0 for M in (B, C))
    # cvxpy mishandles a Hermitian variable of order 1, which is real anyway.
    hermitian = is_complex and len(A) > 1
    X = cp.Variable(A.shape, hermitian=hermitian, symmetric=not hermitian)
    start = cp.Parameter((len(A), 1), complex=is_complex)
    drift = A / rate @ X
    inequality = cp.bmat([[drift + drift.H, start], [start.H, -np.eye(1)]])
    trace = cp.trace(adjoint(C) @ C / gain_out**2 @ X)
    objective = cp.Minimize(cp.real(trace) if is_complex else trace)
    problem = cp.Problem(objective, [inequality << 0, X >> 0])
    unit = gain_in**2 / rate
    results: list[tuple[str, float, Matrix | None]] = []
    for vertex in vertices:
        start.value = B @ vertex[:, None] / gain_in
        status = solve(problem, solver, TOLERANCE)
        if status in cp.settings.SOLUTION_PRESENT and X.value is not None:
            results.append((status, unit * gain_out**2 * problem.value, unit * X.value))
        else:
            results.append((status, np.nan, None))
    return results


def _repaired(
    A: Matrix, B: Matrix, vertex: Matrix, system: Realisation, solution: Matrix
) -> Matrix | None:
    """Return the solver's matrix in the coordinates of ``A``, made strictly feasible, or None.

    By the Schur complement the inequality says AX + XAᴴ + bbᴴ ≺ 0. The repair adds the solution of
    the Lyapunov equation that cancels the positive part of that residual, and a margin.
    """
    start = system.B @ vertex
    residual = 2 * hermitian_part(system.A @ solution) + np.outer(start, start.conj())
    values, vectors = linalg.eigh(residual)
    for margin in MARGINS * (np.linalg.norm(system.B) ** 2 or 1.0):
        excess = vectors * (values + margin).clip(0) @ adjoint(vectors)
        moved = solution + Lyapunov(system.A).solve(excess)
        X = hermitian_part(system.basis @ moved @ adjoint(system.basis))
        if passes(A, B, vertex, X, adjoint(system.inverse)):
            return X
    return None


def passes(A: Matrix, B: Matrix, vertex: Matrix, X: Matrix, basis: Matrix) -> bool:
    """Tell whether X ≻ 0 and AX + XAᴴ + bbᴴ ≺ 0 for ``b = B @ vertex``, beyond rounding."""
    start, start_size, drift_size = B @ vertex, abs(B) @ abs(vertex), abs(A) @ abs(X)
    slack = -2 * hermitian_part(A @ X) - np.outer(start, start.conj())
    size = drift_size + drift_size.T + np.outer(start_size, start_size)
    return is_positive(X, abs(X), basis) and is_positive(slack, size, basis)
