"""The bracket on the growth of uncoupled dense systems, with its allowance for rounding."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core import extended
from kreisslib._core.advice import advice
from kreisslib._core.dense import DenseSystem
from kreisslib._core.linalg import EPS, ROUNDING_LIMIT, adjoint, balanced, spectral_norm
from kreisslib._core.propagator import Propagator, response
from kreisslib._core.results import (
    OUT_OF_BUDGET,
    GrowthResult,
    is_closed,
    tightened,
    widened,
    with_modes,
)
from kreisslib.analysis.growth.bisection import Bisection
from kreisslib.analysis.growth.late import LateTimes, any_phases, period

# Evaluations to spend, at most, where no upper bound can be had.
_SEARCH_ONLY_BUDGET = 3000
# The observed effect of rounding is multiplied by this before it widens the bracket.
_ROUNDING_SAFETY = 4
# Past this effect the peak is computed again in extended precision, up to this many states. Where
# that cannot be done, the safety factor is applied twice to the value.
_VERIFY_ABOVE, _VERIFY_UP_TO = 1e-12, 64
# Marginal modes that never repeat are followed for this many of their slowest turns.
_TURNS = 256


def bracket_growth(
    parts: list[Any], rtol: float, budget: int | None, horizon: float = math.inf
) -> GrowthResult:
    """Bracket the largest growth of several systems, each against the best value of all."""
    ceilings = [_ceiling(part) if len(parts) > 1 else math.inf for part in parts]
    results: list[GrowthResult] = []
    value, upper = 0.0, 0.0
    for ceiling, part in sorted(zip(ceilings, parts, strict=True), key=lambda pair: -pair[0]):
        if ceiling > value or not results:
            results.append(_one_block(part, rtol, budget, horizon, value))
            value, upper = max(value, results[-1].value), max(upper, results[-1].upper)
    best, loosest = (max(results, key=lambda r: getattr(r, end)) for end in ("value", "upper"))
    certified = is_closed(value, upper, rtol)
    evaluations = sum(result.evaluations for result in results)
    reason = "" if certified else loosest.reason
    return replace(best, upper=upper, certified=certified, reason=reason, evaluations=evaluations)


def _ceiling(system: DenseSystem) -> float:
    """Return a quick bound on the growth, with room to spare for rounding."""
    if len(system.poles) or system.error:
        return math.inf
    return (1 + ROUNDING_LIMIT) * LateTimes(system).bound(Propagator(system), 0, 0.0)


def _one_block(
    system: DenseSystem, rtol: float, budget: int | None, horizon: float, attained: float
) -> GrowthResult:
    start, offset = system.direct_gain, 2 * system.direct[1]
    least = start * (1 if system.plain else 1 - min(system.error, 1.0))
    if horizon == 0 or (start == 0 and system.has_no_path()):
        result = with_modes(GrowthResult(start, start, True, 0.0), system.response_modes(0, 1))
        return widened(result, system.error, offset, least, rtol)
    aim, stability = tightened(rtol, system.error), system.stability
    budget = budget or max(100, min(50_000, int(1e8 / system.states**2)))
    if horizon == math.inf and not stability.is_bounded:
        budget = min(budget, _SEARCH_ONLY_BUDGET)
    late = _marginal_part(system, aim / 4, budget, horizon) if len(system.poles) else None
    if late is not None and len(system.poles) == system.states:
        result = late
    else:
        result, rounding = _bracket(system, aim, budget, horizon, late, attained, False)
        if rounding > aim / 4 and system.known is None:
            # Squaring a full matrix with a high hump loses more digits than the problem's condition
            # accounts for. Squaring its Schur form does not, but the reduction blurs any structure.
            second, less = _bracket(system, aim, budget, horizon, late, attained, True)
            evaluations = result.evaluations + second.evaluations
            result = replace(second if less < rounding else result, evaluations=evaluations)
    if horizon == math.inf and not stability.is_bounded:
        result = replace(result, upper=math.inf, certified=False, reason=stability.reason)
    return widened(result, system.error, offset, least, rtol)


def _marginal_part(system: DenseSystem, rtol: float, budget: int, horizon: float) -> GrowthResult:
    """Bracket the supremum of what the marginal modes alone contribute."""
    modes, poles = system.restricted(slice(len(system.poles))), np.unique(system.poles)
    if (window := period(poles, system.discrete)) < math.inf:
        window = round(window) if system.discrete else window
        return _one_block(modes, rtol, budget, min(window, horizon), 0.0)
    window = _TURNS * 2 * math.pi / (abs(poles - poles[0])[1:]).min()
    window = math.ceil(window) if system.discrete else window
    budget = min(budget, _SEARCH_ONLY_BUDGET)
    result = _one_block(modes, rtol, budget, min(window, horizon), 0.0)
    upper = max(any_phases(system), result.value)
    certified = is_closed(result.value, upper, 4 * rtol)
    reason = "the marginal modes never repeat, so their sum is bounded only over all phases"
    return replace(result, upper=upper, certified=certified, reason="" if certified else reason)


def _triangular(system: DenseSystem) -> DenseSystem:
    A, B, C = balanced(system.A, system.B, system.C)
    S, U = scipy.linalg.schur(A.astype(complex), output="complex")
    return replace(system, A=S, B=adjoint(U) @ B, C=C @ U)


def _twins(system: DenseSystem) -> list[DenseSystem]:
    """Return two copies of a system, with the last bits of the entries disturbed."""
    rng = np.random.default_rng(0)
    moved = EPS * system.A if system.uncertainty is None else system.uncertainty
    changes = [("A", moved), ("B", EPS * system.B), ("C", EPS * system.C)]
    return [
        replace(
            system,
            **{
                name: getattr(system, name) + rng.choice([-1.0, 1.0], M.shape) * M
                for name, M in changes
            },
        )
        for _ in range(2)
    ]


def _port_error(system: DenseSystem, time: float) -> float:
    """Bound the effect of the last bits of B and C, which two twins can miss where terms cancel."""
    if system.plain:
        return 0.0
    identity, B, C = np.eye(system.states), system.B, system.C
    transition = response(replace(system, B=identity, C=identity), time)
    return EPS * spectral_norm(abs(C) @ abs(transition @ B) + abs(C @ transition) @ abs(B))


def _bracket(
    system: DenseSystem,
    rtol: float,
    budget: int,
    horizon: float,
    late: GrowthResult | None,
    attained: float,
    triangular: bool,
) -> tuple[GrowthResult, float]:
    """Return the bracket and the relative rounding error that it allows for."""
    reduce = _triangular if triangular else lambda system: system
    turned, spectrum = system, system.stability.spectrum
    if np.iscomplexobj(system.A) and not system.discrete:
        # A common rotation changes no norm, but it would count as curvature.
        rotation = 1j * spectrum[spectrum.real.argmax()].imag
        turned = replace(system, A=system.A - rotation * np.eye(system.states))
    limits = (0.0, 0.0) if late is None or horizon < math.inf else (late.value, late.upper)
    tail = LateTimes(system, *limits)
    tail.is_bounded &= late is None or horizon == math.inf
    search = Bisection(reduce(turned), rtol, budget, horizon, tail, attained)
    bound, flow = search.run(), search.flow
    time, value = search.peak * flow.tick, search.value

    # Rounding is measured, not modelled: disturb the last bits and compute again.
    twins = [reduce(twin) for twin in _twins(turned)]

    def deviation(ticks: int) -> float:
        others = (spectral_norm(response(twin, ticks * flow.tick)) for twin in twins)
        return _ROUNDING_SAFETY * max(abs(other - flow.norm(ticks)) for other in others) / value

    at_peak = max(deviation(search.peak), _port_error(system, time) / value) if value else math.inf
    rounding = max(at_peak, deviation(search.end) if bound < math.inf and value else 0.0)
    G = None
    if at_peak > _VERIFY_ABOVE and not system.rounded and system.states <= _VERIFY_UP_TO:
        G = extended.response(system.A, system.B, system.C, time, system.discrete)
    if G is None or not np.isfinite(G).all():
        G = None
        value *= 1 - min(_ROUNDING_SAFETY * at_peak, 1.0)
    else:
        found, value = value, spectral_norm(G)
        rounding = max(rounding, _ROUNDING_SAFETY * abs(found - value) / (value or 1e-300))
    upper = bound * (1 + rounding) if rounding <= ROUNDING_LIMIT else math.inf
    if not value > system.direct_gain:
        value, time, G = system.direct_gain, 0.0, system.direct[0]
    if tail.value > value * (1 - _VERIFY_ABOVE) and time:
        value, time = max(value, tail.value), math.inf
    elif tail.value > value * (1 + _VERIFY_ABOVE):
        value, time = tail.value, math.inf
    upper = max(upper, value)
    certified = is_closed(max(value, attained), upper, rtol)
    if certified:
        reason = ""
    elif late is not None and late.reason:
        reason = late.reason
    elif flow.evaluations >= budget:
        more = advice("raise rtol or max_evaluations", "raise --rtol or --max-evaluations")
        reason = f"{OUT_OF_BUDGET} of {budget} evaluations ran out; {more}"
    elif bound == math.inf and horizon < math.inf:
        reason = "the response overflows double precision, or the horizon is out of reach"
    elif bound == math.inf:
        reason = "no bound on the response at late times could be established"
    else:
        reason = f"rounding errors of about {rounding:.1e} keep the bracket wider than rtol"
    result = GrowthResult(value, upper, certified, time, reason, flow.evaluations)
    if time == math.inf:
        return result, rounding
    if G is None:
        G = flow.C @ flow.state(search.peak)
        G = G if turned is system else G * np.exp(rotation * time)
    return with_modes(result, system.modes_of(G, 1)) if np.isfinite(G).all() else result, rounding
