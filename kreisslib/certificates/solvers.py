"""Choosing and calling a semidefinite solver, and refusing programs that cannot fit in memory.

cvxpy lists MOSEK as soon as it is installed and prefers it, licensed or not, and then fails without
falling back. So the licence is probed here, every call names its solver, and a failure of
MOSEK's sends the whole computation to Clarabel.
"""

import functools
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import cvxpy as cp
import psutil

from kreisslib._core.checks import as_positive

SOLVERS = ("MOSEK", "CLARABEL")
#: A cone of order N puts a dense block of order N(N + 1)/2 into Clarabel's linear system. With its
#: copies and its factor that costs about 60 bytes an entry, measured on Grcar 30 to 50.
BYTES_PER_BLOCK_ENTRY = 64
#: MOSEK factors a dense matrix of the order of the number of variables, and cvxpy hands it the
#: data in Python lists. These bytes for each entry and each nonzero are estimates, not measured.
MOSEK_BYTES_PER_ENTRY, MOSEK_BYTES_PER_NONZERO = 24, 400
#: Where a container's memory limit stands, under control groups of version 2 and 1.
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


class MosekError(ValueError):
    """MOSEK refused to go on, as it does when a floating licence is taken or memory runs out."""


@functools.cache
def mosek_is_licensed() -> bool:
    """Tell whether MOSEK is installed and can check out the licences that a conic program needs."""
    try:
        import mosek
    except (ImportError, OSError):
        return False
    try:
        with mosek.Env() as environment:
            for feature in (mosek.feature.pts, mosek.feature.pton):
                environment.checkoutlicense(feature)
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


def with_fallback(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Run ``function`` again with Clarabel if MOSEK fails, unless ``solver`` named MOSEK."""

    @functools.wraps(function)
    def guarded(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
        try:
            return function(*arguments, **options)
        except MosekError:
            if options.get("solver") is not None:
                raise
        options["solver"] = "CLARABEL"
        return function(*arguments, **options)

    return guarded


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

    Raises:
        MosekError: If MOSEK raises an error of its own, which cvxpy lets through.
    """
    # One thread makes the result repeat exactly, and keeps a job within its share of a cluster.
    options: dict[str, Any]
    if solver == "MOSEK":
        names = (f"MSK_DPAR_INTPNT_CO_TOL_{name}" for name in ("REL_GAP", "PFEAS", "DFEAS"))
        parameters = dict.fromkeys(names, tolerance) | {"MSK_IPAR_NUM_THREADS": 1}
        options = {"mosek_params": parameters, "accept_unknown": True}
    else:
        options = {
            **dict.fromkeys(("tol_gap_rel", "tol_gap_abs", "tol_feas"), tolerance),
            "iterative_refinement_enable": refine,
            # Splitting our cones along their sparsity would give n cones of order n + 1.
            "chordal_decomposition_enable": False,
            "max_threads": 1,
            "accept_unknown": True,
        }
    # These are the steps of Problem.solve. It would also warn of an inaccurate solution, and the
    # filters that could silence it belong to the whole process.
    data, chain, inverse = problem.get_problem_data(
        solver, canon_backend=backend, solver_opts=options
    )
    try:
        solution = chain.invert(chain.solve_via_data(problem, data, False, False, options), inverse)
    except BaseException as error:
        if solver == "MOSEK" and isinstance(error, sys.modules["mosek"].Error):
            raise MosekError(f"MOSEK failed ({error}); use the solver CLARABEL") from error
        # A panic in Clarabel's Rust code is a BaseException whose class cannot be imported.
        if isinstance(error, cp.SolverError) or type(error).__name__ == "PanicException":
            return cp.SOLVER_ERROR
        raise
    if solution.status not in cp.settings.ERROR:
        problem.unpack(solution)
    return str(solution.status)


def require_memory(
    cone_orders: Iterable[int], is_complex: bool, max_memory: float | None, solver: str = "CLARABEL"
) -> None:
    """Refuse a program whose semidefinite cones would need more than ``max_memory`` bytes.

    None stands for the memory that is free now. A complex cone is a real one of twice the order.
    The matrix variable has the order of the smallest cone.
    """
    fold = 2 if is_complex else 1
    orders = [order * fold for order in cone_orders]
    if solver == "MOSEK":
        variables, nonzeros = min(orders) ** 2 // fold, min(orders) ** 2 * max(orders)
        needed = MOSEK_BYTES_PER_ENTRY * variables**2 + MOSEK_BYTES_PER_NONZERO * nonzeros
        # Each entry of a cone is a row of the problem that cvxpy compiles.
        needed += MOSEK_BYTES_PER_NONZERO * max(orders) ** 2
    else:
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
    process = psutil.Process()
    # Under ``ulimit -v``, Clarabel would abort the whole process. Not every system has that limit.
    if hasattr(process, "rlimit") and (cap := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(cap - process.memory_info().vms)
    for path in CONTAINER_LIMITS:
        try:
            limits.append(float(Path(path).read_text()))
        except (OSError, ValueError):
            continue  # No such control group, or the word "max".
    return min(limits)
