"""Choosing and calling a semidefinite solver, and refusing programs that cannot fit in memory.

cvxpy lists MOSEK as soon as it is installed and prefers it, licensed or not, and then fails without
falling back. So the licence is probed here, and every call names its solver.
"""

import functools
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import cvxpy as cp
import psutil

from kreisslib._core.checks import as_positive

SOLVERS = ("MOSEK", "CLARABEL")
#: A cone of order N puts a dense block of order N(N + 1)/2 into Clarabel's linear system. With its
#: copies and its factor that costs about 60 bytes an entry, measured on Grcar 30 to 50.
BYTES_PER_BLOCK_ENTRY = 64
#: Where a container's memory limit stands, under control groups of version 2 and 1.
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@functools.cache
def mosek_is_licensed() -> bool:
    """Tell whether MOSEK is installed and can check out the licence that a solve would need."""
    try:
        import mosek
    except (ImportError, OSError):
        return False
    try:
        with mosek.Env() as environment:
            environment.checkoutlicense(mosek.feature.pts)
    except mosek.Error:
        return False
    return True


def choose_solver(solver: str | None = None) -> str:
    """Return ``"MOSEK"`` or ``"CLARABEL"``: the one asked for, or else MOSEK if it is licensed.

    Raises:
        ValueError: If ``solver`` is neither, or is MOSEK without a licence.
    """
    if solver is None:
        return "MOSEK" if mosek_is_licensed() else "CLARABEL"
    if not isinstance(solver, str) or solver.upper() not in SOLVERS:
        raise ValueError(f"solver must be None, 'MOSEK' or 'CLARABEL', got {solver!r}")
    if solver.upper() == "MOSEK" and not mosek_is_licensed():
        raise ValueError("solver is MOSEK, which is not installed or has no licence; use CLARABEL")
    return solver.upper()


def solve(
    problem: cp.Problem,
    solver: str,
    tolerance: float,
    *,
    refine: bool = True,
    backend: str | None = None,
) -> str:
    """Solve ``problem`` to a relative ``tolerance`` and return cvxpy's status.

    A solver's failure is the status ``"solver_error"``. No status is trusted: callers check what
    comes back. ``refine=False`` skips Clarabel's iterative refinement, a third of its time, which
    a well-scaled program at a loose tolerance does not need. ``backend`` names cvxpy's compiler.
    """
    options: dict[str, Any]
    if solver == "MOSEK":
        names = (f"MSK_DPAR_INTPNT_CO_TOL_{name}" for name in ("REL_GAP", "PFEAS", "DFEAS"))
        options = {"mosek_params": dict.fromkeys(names, tolerance), "accept_unknown": True}
    else:
        options = {
            **dict.fromkeys(("tol_gap_rel", "tol_gap_abs", "tol_feas"), tolerance),
            "iterative_refinement_enable": refine,
            # Splitting our cones along their sparsity would give n cones of order n + 1.
            "chordal_decomposition_enable": False,
            # One thread makes the result repeat exactly, and the timings comparable.
            "max_threads": 1,
            "accept_unknown": True,
        }
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(solver=solver, canon_backend=backend, warm_start=False, **options)
        except cp.SolverError:
            return cp.SOLVER_ERROR
    return str(problem.status)


def require_memory(cone_orders: Iterable[int], is_complex: bool, max_memory: float | None) -> None:
    """Refuse a program whose semidefinite cones would need more than ``max_memory`` bytes.

    None stands for the memory that is free now. A complex cone is a real one of twice the order.
    """
    orders = [order * (2 if is_complex else 1) for order in cone_orders]
    needed = BYTES_PER_BLOCK_ENTRY * sum((order * (order + 1) // 2) ** 2 for order in orders)
    limit = _free_memory() if max_memory is None else as_positive(max_memory, "max_memory")
    if needed > limit:
        raise ValueError(
            f"A is too large for the SDP: it would need about {needed / 1e9:.3g} GB of memory, and "
            f"{limit / 1e9:.3g} GB {'are free' if max_memory is None else 'is max_memory'}; "
            "kreiss_constant and worst_case_energy give the same quantities without an SDP"
        )


def _free_memory() -> float:
    limits = [float(psutil.virtual_memory().available)]
    for path in CONTAINER_LIMITS:
        try:
            limits.append(float(Path(path).read_text()))
        except (OSError, ValueError):
            continue  # No such control group, or the word "max".
    return min(limits)
