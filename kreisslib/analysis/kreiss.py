"""The Kreiss constant, with a bracket."""

import cmath
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .bracket import Search, Tail
from .checks import Matrix, as_count, as_rtol
from .chords import Node
from .families import Circles, Family, Lines, Rays
from .linalg import ROUNDING_LIMIT, numerical_context, one_norm, power_of_two, spectral_norm
from .resolvent import Resolvent
from .results import KreissResult
from .stability import Stability, Verdict, assess_stability, excess, initial_rate, is_contraction
from .system import System, has_no_path, prepare

_INFINITY = complex(math.inf, 0.0)
# With an eigenvalue on the boundary the search keeps this far away, relative to the norm.
# Nearer, the rounding of A's own entries would show in the seventh digit of the ratio.
_BOUNDARY_CLEARANCE = 1e-9
# Eigenproblems to spend where no upper bound can be had, and the search only seeks the value.
_SEARCH_ONLY_BUDGET = 60
# Lines crawl towards a supremum at infinity. If after this many eigenproblems the best value is
# still this near the limit, rays take over.
_LINES_BEFORE_RAYS = 24
_NEAR_LIMIT_RTOL = 1e-3


def kreiss_constant(
    A: Any,
    B: Any = None,
    C: Any = None,
    *,
    discrete: bool = False,
    method: str = "hinf",
    rtol: float = 1e-6,
    weight: Any = None,
    shift: float = 0.0,
    sparse: bool | None = None,
    max_eigenproblems: int | None = None,
) -> KreissResult:
    """Bracket the supremum of Re s · ‖C (sI - A)⁻¹ B‖ over Re s > 0.

    In discrete time it is the supremum of (|z| - 1) · ‖C (zI - A)⁻¹ B‖ over |z| > 1.

    Args:
        A: A square matrix, real or complex, dense or sparse; or a state-space object of
            python-control or SciPy, which brings its own B, C and time base (D plays no part).
        B, C: Input and output matrices. Each is the identity if omitted.
        discrete: Whether time is discrete.
        method: ``"hinf"`` sweeps vertical lines (Theorem 1), and leaves a supremum at infinity
            to rays. ``"mu"`` sweeps rays (Theorems 2 and 3). In discrete time both sweep circles.
        rtol: The relative width of the bracket to aim for.
        weight: A Hermitian positive definite W, or its diagonal. Inputs and outputs, which are
            states if B and C are omitted, are then measured by ‖x‖² = xᴴWx.
        shift: Analyse ``A - shift·I``, as one does for an unstable A. ``point`` refers to that.
        sparse: True forces the sparse solver, whose value is attained but uncertified, and False
            the dense one. By default a sparse A of more than 500 states stays sparse.
        max_eigenproblems: The work budget of the dense solver. The default falls from 10,000 for
            a small matrix to 20 for the largest.

    Returns:
        The bracket. An unstable A gives ``inf``; an uncertified result says why.

    Raises:
        ValueError: If an argument is malformed, or a dense problem has more than 1,500 states.
    """
    if method not in ("hinf", "mu"):
        raise ValueError(f"method must be 'hinf' or 'mu', got {method!r}")
    rtol = as_rtol(rtol)
    if max_eigenproblems is not None:
        max_eigenproblems = as_count(max_eigenproblems, "max_eigenproblems")
    system = prepare(A, B, C, discrete=discrete, weight=weight, shift=shift, sparse=sparse)
    if not isinstance(system, System):
        from .sparse.kreiss import sparse_kreiss

        with numerical_context(0):
            return sparse_kreiss(system)
    with numerical_context(len(system.A)):
        return _dense_kreiss(system, method, rtol, max_eigenproblems or _budget(len(system.A)))


def _budget(n: int) -> int:
    """Return a number of eigenproblems that takes about as long for every size up to 400."""
    return max(20, min(10_000, int(2e7 / n**2)))


def _dense_kreiss(system: System, method: str, rtol: float, budget: int) -> KreissResult:
    A, discrete = system.A, system.discrete
    limit = system.direct_gain
    rate = initial_rate(A, discrete)
    if is_contraction(A, discrete, rate) and system.ceiling <= limit * (1 + rtol):
        return KreissResult(limit, system.ceiling, True, _INFINITY, method=method)
    stability = assess_stability(A, discrete)
    if stability.verdict is Verdict.UNSTABLE:
        point, reason = stability.eigenvalue, stability.reason
        return KreissResult(math.inf, math.inf, False, point, reason, method)
    if limit == 0 and has_no_path(system):
        return KreissResult(0.0, 0.0, True, _INFINITY, method=method)

    # Exact scalings bring time, input and output to order one, whatever their units.
    rate_unit = 1.0 if discrete else power_of_two(float(abs(A).max()))
    B_unit, C_unit = (power_of_two(float(abs(M).max())) for M in (system.B, system.C))
    scaled = replace(system, A=A / rate_unit, B=system.B / B_unit, C=system.C / C_unit)
    result = _bracket(
        scaled,
        stability,
        stability.spectrum / rate_unit,
        max(rate, 0.0) / rate_unit,
        limit / B_unit / C_unit,
        method,
        rtol,
        budget,
    )
    if result.point == _INFINITY:
        value, point = limit, _INFINITY
    else:
        value, point = result.value * B_unit * C_unit, result.point * rate_unit
    return replace(result, value=value, upper=result.upper * B_unit * C_unit, point=point)


def _bracket(
    system: System,
    stability: Stability,
    spectrum: Matrix,
    rate: float,
    limit: float,
    method: str,
    rtol: float,
    budget: int,
) -> KreissResult:
    """Run the search that suits the system, and say what it established."""
    resolvent = Resolvent(system.A, system.B, system.C)
    stable = stability.verdict is Verdict.STABLE
    clearance = 0.0 if stable else _BOUNDARY_CLEARANCE * max(resolvent.size, system.discrete)
    seeds = _seeds(spectrum, system.discrete, resolvent, clearance)
    budget = budget if stable else min(budget, _SEARCH_ONLY_BUDGET)
    rays_apply = stable and not system.discrete
    searches: list[Search] = []

    def begin(family: Family) -> Search | None:
        if isinstance(family, Rays):
            search = Search(family, rtol, limit, family.low, None)
        else:
            search = Search(family, rtol, limit, clearance, _tail(system, rate, limit))
        searches.append(search)
        return search if search.start(seeds) else None

    def finish(search: Search, allowance: int) -> bool:
        # Work in small instalments, so as to stop early once rounding has ruled out a bound.
        while not (done := search.run(min(allowance, search.family.eigenproblems + 20))):
            hopeless = search.rounding > ROUNDING_LIMIT
            if search.family.eigenproblems >= min(
                allowance, _SEARCH_ONLY_BUDGET if hopeless else budget
            ):
                break
        return done

    done = True
    if method == "mu" and rays_apply:
        if search := begin(Rays(resolvent, limit)):
            done = finish(search, budget)
    elif search := begin((Circles if system.discrete else Lines)(resolvent)):
        done = search.run(min(budget, _LINES_BEFORE_RAYS))
        near_limit = math.exp(search.height) < limit * (1 + _NEAR_LIMIT_RTOL)
        left = budget - search.family.eigenproblems
        if (
            not done
            and left
            and near_limit
            and rays_apply
            and (rays := begin(Rays(resolvent, limit)))
        ):
            done = finish(rays, left)
        elif not done:
            done = finish(search, budget)

    best = max(searches, key=lambda search: search.height)
    value, point = limit, _INFINITY
    if best.top is not None:
        point = best.top.sample.point
        point = point.conjugate() if resolvent.real and point.imag < 0 else point
        value = excess(point, system.discrete) * best.top.sample.gain
    bound = min(search.upper() for search in searches) if stable else math.inf
    upper = max(float(np.exp(bound)), value)
    certified = bool(upper <= value * (1 + rtol))
    eigenproblems = sum(search.family.eigenproblems for search in searches)
    reason = "" if certified else stability.reason or _shortfall(searches[-1], done, budget)
    method = "mu" if isinstance(searches[-1].family, Rays) else "hinf"
    return KreissResult(
        float(value), upper, certified, point, reason, method, eigenproblems, resolvent.evaluations
    )


def _shortfall(search: Search, done: bool, budget: int) -> str:
    if search.rounding > ROUNDING_LIMIT or (done and search.upper() == math.inf):
        return "rounding errors swamp the level-set test, so no upper bound is established"
    if not done:
        return (
            f"the work budget of {budget} eigenproblems ran out, as it can where the ratio is "
            "flat along a ridge; raise rtol or max_eigenproblems"
        )
    return f"rounding errors of about {search.rounding:.1e} keep the bracket wider than rtol"


def _seeds(spectrum: Matrix, discrete: bool, resolvent: Resolvent, least: float) -> list[complex]:
    """Return starting points: the mirror images of a few eigenvalues, and some further out."""
    if resolvent.real:
        spectrum = spectrum[spectrum.imag >= 0]
    depth = np.maximum(abs(excess(spectrum, discrete)), max(least, 1e-15 if discrete else 1e-150))
    place = np.angle(spectrum) if discrete else spectrum.imag
    slowest = int(depth.argmin())
    # A fast mode with little damping is where a mechanical model has its peak.
    chosen = sorted({slowest, int((abs(place) / depth).argmax()), int(abs(place).argmax())})
    pairs = [(depth[k], place[k]) for k in chosen]
    outer = max(float(abs(spectrum).max()), 1.0 if discrete else 0.0, depth[slowest])
    pairs += [
        (x, 0.0 if resolvent.real else place[slowest])
        for x in np.geomspace(depth[slowest], outer, 4)
    ]
    return [cmath.rect(1 + x, y) if discrete else complex(x, y) for x, y in dict.fromkeys(pairs)]


def _tail(system: System, rate: float, limit: float) -> Callable[[float], Tail]:
    """Return the function that closes the range of lines or circles under a target.

    At distance x from the boundary ‖R‖ <= 1 / (x - rate), and s·CRB = CB + CARB. So the ratio
    is at most limit + coupling / (x - rate).
    """
    A, B, C = system.A, system.B, system.C
    if system.plain:
        coupling = rate
    else:
        norm = spectral_norm
        coupling = min(norm(C @ A) * norm(B), norm(C) * norm(A @ B))

    def tail(log_target: float) -> Tail:
        room = (math.exp(min(log_target, 700.0)) - limit) / 2
        distance = max(rate + coupling / room, 2 * rate, 1e-12 * one_norm(A), 1e-150)
        distance = min(distance, 1e150)
        ratio = math.log(limit + coupling / (distance - rate) or 1e-300)
        t = math.log1p(distance) if system.discrete else distance
        return Tail(Node(t, ratio - math.log(distance)), ratio)

    return tail
