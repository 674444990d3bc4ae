"""``synthesize``: check the request, run the starts, and certify the best."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from kreisslib._core.advice import advice
from kreisslib._core.checks import as_count, as_positive, as_real
from kreisslib._core.linalg import numerical_context
from kreisslib._core.plants import Controller, Plant, altered, as_plants, weighted
from kreisslib._core.types import Matrix
from kreisslib.design.assessment import MAX_VERTEX_STATES, RTOL
from kreisslib.design.limit import abscissa_limit, side_limits
from kreisslib.design.loop import closed_loop
from kreisslib.design.multistart import Multistart
from kreisslib.design.objectives import CRITERIA, DISCRETE_OBJECTIVES, OBJECTIVES, Objective
from kreisslib.design.objectives.base import CHECK_RTOL
from kreisslib.design.objectives.signed import RESOLUTION
from kreisslib.design.region import Region
from kreisslib.design.results import Design, DesignError, Progress
from kreisslib.design.scaling import refuse_fixed_modes
from kreisslib.design.structures import NAMED, STRUCTURES
from kreisslib.design.structures.classical import PID, ObserverBased
from kreisslib.design.structures.fractions import FreeSpace
from kreisslib.design.structures.patterns import FixedOrder
from kreisslib.design.structures.space import Space, Structure
from kreisslib.design.tuning import OutOfTime, Specification

DEFAULT_ORDER = 3
# An evaluation costs the cube of the loop's states, and a round needs one for each parameter.
MAX_STATES, MAX_ORDER = 500, 100
# BFGS keeps square matrices of the parameters' number, and the result a record of every start.
MAX_PARAMETERS, MAX_STARTS = 4000, 1_000_000
# A start stops this share of the slack above the limit, and leaves the rest to the polishing.
# Without slack it goes on to the width of the brackets.
SHORT_OF_LIMIT = 0.25
# The search for the limit of feedback may take this share of a time limit.
LIMIT_SHARE = 0.25


def synthesize(
    plant: Any,
    order: int | None = None,
    objective: str | Objective = "kreiss",
    region: Region | None = None,
    starts: int | Iterable[int] = 10,
    seed: int = 0,
    *,
    structure: str | Structure | None = None,
    bounds: Mapping[Any, float] | None = None,
    initial: Any = None,
    callback: Callable[[Progress], object] | None = None,
    time_limit: float | None = None,
    slack: float = 1e-4,
    stable: bool = False,
    weight: Any = None,
) -> Design:
    """Design a controller ``u = +K y`` that minimises a measure of transient growth.

    The problem is not convex: each start finds a local minimum, to about 1e-4 when it
    converges. A start that meets the limit of feedback is globally optimal, and ends the search.
    The best controller is then polished. Its poles lie in ``region`` and it meets ``bounds``.
    Without a time limit, one seed gives one result on one machine.

    Args:
        plant: A :class:`Plant`, or a state-space model of python-control or SciPy. For a list of
            them, one controller is designed for the worst. A complex plant gets a complex
            controller, and a discrete one a discrete controller.
        order: The controller's order. By default 3, unless ``structure`` or ``initial`` fixes it.
        objective: ``"kreiss"``, ``"peak_growth"``, ``"numerical_abscissa"``, ``"h2_matching"``,
            ``"worst_energy"``, or an :class:`Objective`. The third and fourth have no
            discrete-time form.
        region: Where the closed-loop poles must lie; by default ``Region.for_plant(plant)``.
        starts: How many starts to run, or their indices. Start ``k`` depends on ``seed`` and
            ``k`` alone, and begins at the same point for every objective.
        seed: The seed of the random starts.
        structure: A :class:`Structure`, or a name from ``STRUCTURES``; by default ``"full"``.
        bounds: Upper bounds, keyed by any objective or by ``"gain"``, the H∞ norm from sensor
            noise to control. The key ``"decay"`` is a lower bound on every pole's decay rate.
        initial: A controller that replaces the random point of start 0. If it is feasible the
            result is no worse, unless ``slack`` is above its default.
        callback: Called with a :class:`Progress` after every round.
        time_limit: Seconds of wall time for the search; certification comes on top. At the limit,
            or at a keyboard interrupt, the best feasible design so far is returned.
        slack: The share of the objective that polishing may give up, for lower growth, and then
            for lower gain and faster decay. With 0 the result is that of the paper's Algorithm 1
            alone. A design for an :class:`Objective` is never polished.
        stable: Whether the controller must be stable by itself.
        weight: A positive definite W, or its diagonal: states are measured by ``√(xᴴWx)``.

    Raises:
        DesignError: If feedback cannot move a mode that lies outside the region, or no start
            found a feasible controller. The message names the mode, or says how close the best
            came.
        ValueError: If an argument is malformed, the arguments do not fit together, or a size is
            past its limit: 500 states in the loop, order 100, 4,000 parameters, a million starts.
    """
    plants = _plants(plant, weight)
    indices, seed = _indices(starts), as_count(seed, "seed", 0)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function, got {type(callback).__name__}")
    seconds = np.inf if time_limit is None else as_positive(time_limit, "time_limit")
    if not 0 <= as_real(slack, "slack") < 1:
        raise ValueError(
            f"slack must be a share of the objective, from 0 to below 1; got {slack!r}"
        )
    if not isinstance(stable, bool | np.bool_):
        raise ValueError(f"stable must be True or False, got {stable!r}")
    if initial is not None:
        initial = Controller.from_system(initial)
        closed_loop(plants[0], initial)
        if np.iscomplexobj(initial.D) and not np.iscomplexobj(plants[0].A):
            raise ValueError("initial is complex, but the plant is real")
        if plants[0].dt and not initial.dt:
            initial = Controller.static(initial.D, plants[0].dt)
    multistart = Multistart(plants, weight, indices, seed, float(slack), callback, seconds)
    # Threads slow matrices this small, and would make the rounding depend on their number. Trial
    # steps may overflow; the search discards whatever is not finite.
    with numerical_context(0):
        spec = replace(_specification(plants, objective, region, bounds), stable=bool(stable))
        space, given = _space(plants, spec, weight, structure, order, initial)
        with suppress(OutOfTime):
            _refuse_fixed_modes(plants, spec.region, multistart.tick)
        limit, side = _limit(plants, objective, weight, partial(multistart.past, LIMIT_SHARE))
        if limit is not None:
            # Ω may have the limit 0, so it is compared with the plant's rate as well.
            signed = objective == "numerical_abscissa"
            scale = max(abs(limit), signed * RESOLUTION * space.rate)
            share = max(SHORT_OF_LIMIT * min(slack, CHECK_RTOL), RTOL)
            # A limit of 1 can be met exactly.
            target = limit + share * scale if side or signed else -np.inf
            spec = replace(spec, target=target, enough=limit + CHECK_RTOL * scale)
        return multistart.design(spec, space, given, limit, side)


def _plants(given: Any, weight: Any) -> Sequence[Plant]:
    """Return the plants, all complex if one is."""
    plants = as_plants(given)
    _refuse_size(max(plant.order for plant in plants), 0)
    if any(np.iscomplexobj(plant.A) for plant in plants):
        plants = tuple(altered(plant, A=plant.A.astype(complex)) for plant in plants)
    if any(weighted(plant, weight).A.dtype != plant.A.dtype for plant in plants):
        raise ValueError(
            "weight is complex, but the plant is real; real states see its real part alone"
        )
    return plants


def _refuse_size(states: int, order: int) -> None:
    if order > MAX_ORDER:
        raise ValueError(f"the controller would have order {order}, and the limit is {MAX_ORDER}")
    if states + order > MAX_STATES:
        raise ValueError(
            f"the loop would have {states + order} states, and the limit for a design is "
            f"{MAX_STATES}; reduce the model first"
        )


def _refuse_fixed_modes(plants: Sequence[Plant], region: Region, tick: Callable[[], None]) -> None:
    for place, plant in enumerate(plants, 1):
        try:
            refuse_fixed_modes(plant, region, tick)
        except DesignError as error:
            raise DesignError(f"plant number {place}: " * (len(plants) > 1) + str(error)) from None


def _limit(
    plants: Sequence[Plant], objective: Any, weight: Any, hurry: Callable[[], bool]
) -> tuple[float | None, str]:
    """Return a lower bound on the objective over all controllers, and the side that sets it."""
    if objective in ("kreiss", "peak_growth"):
        sides = (side for plant in plants for side in side_limits(plant, weight, hurry).values())
        found = max(sides, key=lambda side: side.value)
        # A search that was cut short before it found anything says nothing about the plant.
        return None if hurry() and not found.side else found.value, found.side
    if objective == "numerical_abscissa":
        value = abscissa_limit(list(plants), weight=weight)
        return value if np.isfinite(value) else None, ""
    return None, ""


def _specification(
    plants: Sequence[Plant], objective: Any, region: Any, bounds: Any
) -> Specification:
    if not (isinstance(objective, Objective) or objective in OBJECTIVES):
        raise ValueError(
            f"objective must be an Objective or one of {', '.join(OBJECTIVES)}; got {objective!r}"
        )
    if not isinstance(region, Region | None):
        raise ValueError(f"region must be a Region(decay, radius), got {region!r}")
    if not isinstance(bounds, Mapping | None):
        raise ValueError(f"bounds must map names to limits, got {bounds!r}")
    limits: dict[str | Objective, float] = {}
    for key, limit in (bounds or {}).items():
        if not (isinstance(key, Objective) or key in CRITERIA or key == "decay"):
            raise ValueError(f"bounds has the key {key!r}; use {', '.join(CRITERIA)} or decay")
        signed = isinstance(key, Objective) or key == "numerical_abscissa"
        name = f"the bound on {getattr(key, 'name', key)}"
        limits[key] = as_real(limit, name) if signed else as_positive(limit, name)
        if key in ("kreiss", "peak_growth") and limit < 1:
            raise ValueError(f"{name} is {limit:g}, but no loop has a value below 1")
    dt, states = plants[0].dt, max(plant.order for plant in plants)
    for key in objective, *limits:
        if dt and key in OBJECTIVES and key not in DISCRETE_OBJECTIVES:
            raise ValueError(
                f"{key} has no discrete-time form, and the plant has dt={dt:g}; use "
                f"{', '.join(DISCRETE_OBJECTIVES)}"
            )
    if "worst_energy" in (objective, *limits) and states > MAX_VERTEX_STATES:
        raise ValueError(
            f"worst_energy visits every vertex of a cube, so it takes at most {MAX_VERTEX_STATES} "
            f"plant states, not {states}" + "; h2_matching has no such limit" * (not dt)
        )
    decay = limits.pop("decay", None)
    if region is None:
        region = Region.for_plant(plants, decay)
    elif decay is not None:
        radius = max(region.radius, 2 * decay) if dt else region.radius
        region = Region(max(decay, region.decay), radius)
    return Specification(region, objective, limits)


def _indices(starts: Any) -> list[int]:
    if not isinstance(starts, Iterable) or isinstance(starts, str):
        starts = range(as_count(starts, "starts"))
    listed = list(islice(starts, MAX_STARTS + 1))
    if len(listed) > MAX_STARTS:
        raise ValueError(f"starts asks for more than the limit of {MAX_STARTS:,}")
    indices = [as_count(index, "each index in starts", 0) for index in listed]
    if not indices or len(set(indices)) < len(indices):
        raise ValueError(f"starts must list distinct indices, at least one; got {indices}")
    return indices


def _space(
    plants: Sequence[Plant],
    spec: Specification,
    weight: Any,
    structure: Any,
    order: int | None,
    initial: Controller | None,
) -> tuple[Space, tuple[Space, Controller, Matrix] | None]:
    """Return the space of the random starts, and the starting controller with its own space."""
    plant, states = plants[0], max(each.order for each in plants)
    order = None if order is None else as_count(order, "order", 0)
    if not isinstance(structure, Structure):
        if structure not in (None, *STRUCTURES):
            raise ValueError(
                f"structure must be a Structure or one of {', '.join(STRUCTURES)}; "
                f"got {structure!r}"
            )
        # A decentralized structure's order is that of each local controller.
        local = structure == "decentralized"
        implied = initial.order // (plant.inputs if local else 1) if initial else DEFAULT_ORDER
        structure = NAMED[structure or "full"](implied if order is None else order)
        order = None if local else order
    free = type(structure) is FixedOrder
    if spec.stable and isinstance(structure, PID):
        raise ValueError("a PID controller has an integrator, so it cannot be stable by itself")
    # A structure's own order is tested before it builds anything of that size.
    declared = (
        plant.order if isinstance(structure, ObserverBased) else getattr(structure, "order", 0)
    )
    _refuse_size(
        states, int(np.max(declared, initial=0)) if np.asarray(declared).dtype.kind == "i" else 0
    )
    arguments = plants, structure, spec.region, weight, spec.stable
    space = FreeSpace(*arguments) if free else Space(*arguments)
    _refuse_size(states, space.order)
    if len(space.center) > MAX_PARAMETERS:
        raise ValueError(
            f"the controller would have {len(space.center)} free parameters, and the limit is "
            f"{MAX_PARAMETERS}; lower its order, or use fewer inputs and outputs"
        )
    if order not in (None, space.order):
        raise ValueError(
            f"order is {order}, but this structure has order {space.order}; "
            + advice("leave order out", "leave out --order")
        )
    if initial is None:
        return space, None
    if initial.order != space.order:
        raise ValueError(
            f"initial has order {initial.order}, but the structure has order {space.order}"
        )
    own, x = space, space.locate(initial)
    if x is None and free:
        # A controller with a state that does nothing is no fraction of its order.
        own = FreeSpace(*arguments, fractions=False)
        x = own.locate(initial)
    if x is None:
        raise ValueError(
            "initial does not have the structure asked for, in its own state coordinates, or "
            "lies outside the structure's limits"
        )
    return space, (own, initial, x)
