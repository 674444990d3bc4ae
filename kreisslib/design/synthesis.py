"""``synthesize``: check the request, run the starts, and certify the best."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from kreisslib._core.advice import advice
from kreisslib._core.checks import as_count, as_positive, as_real
from kreisslib._core.plants import Controller, Plant
from kreisslib._core.types import Matrix
from kreisslib.design.assessment import MAX_VERTEX_STATES
from kreisslib.design.loop import closed_loop
from kreisslib.design.multistart import Multistart
from kreisslib.design.objectives import CRITERIA, OBJECTIVES, Objective
from kreisslib.design.region import Region
from kreisslib.design.results import Design, Progress
from kreisslib.design.scaling import refuse_fixed_modes
from kreisslib.design.structures import NAMED, STRUCTURES
from kreisslib.design.structures.fractions import FreeSpace
from kreisslib.design.structures.patterns import FixedOrder
from kreisslib.design.structures.space import Space, Structure
from kreisslib.design.tuning import Specification

DEFAULT_ORDER = 3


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
) -> Design:
    """Design a controller ``u = +K y`` that minimises a measure of transient growth.

    The problem is not convex: each start finds a local minimum, to about 1e-4 when it
    converges, and the best is returned. Its poles lie in ``region`` and it meets ``bounds``.
    Without a time limit, one seed gives one result on one machine.

    Args:
        plant: A :class:`Plant`, or a state-space model of python-control or SciPy. It must be
            in continuous time. A complex plant gets a complex controller.
        order: The controller's order. By default 3, unless ``structure`` or ``initial`` fixes it.
        objective: ``"kreiss"``, ``"peak_growth"``, ``"numerical_abscissa"``, ``"h2_matching"``,
            ``"worst_energy"``, or an :class:`Objective`.
        region: Where the closed-loop poles must lie; by default ``Region.for_plant(plant)``.
        starts: How many starts to run, or their indices. Start ``k`` depends on ``seed`` and
            ``k`` alone, and begins at the same point for every objective.
        seed: The seed of the random starts.
        structure: A :class:`Structure`, or a name from ``STRUCTURES``; by default ``"full"``.
        bounds: Upper bounds, keyed by any objective or by ``"gain"``, the H∞ norm from sensor
            noise to control. The key ``"decay"`` is a lower bound on every pole's decay rate.
        initial: A controller that replaces the random point of start 0.
        callback: Called with a :class:`Progress` after every round.
        time_limit: Seconds of wall time for the search; certification comes on top. At the limit,
            or at a keyboard interrupt, the best feasible design so far is returned.

    Raises:
        DesignError: If feedback cannot move a mode that lies outside the region, or no start
            found a feasible controller. The message names the mode, or says how close the best
            came.
        ValueError: If an argument is malformed.
    """
    plant = Plant.from_system(plant)
    spec = _specification(plant, objective, region, bounds)
    indices, seed = _indices(starts), as_count(seed, "seed", 0)
    if callback is not None and not callable(callback):
        raise ValueError(f"callback must be a function, got {type(callback).__name__}")
    limit = np.inf if time_limit is None else as_positive(time_limit, "time_limit")
    if initial is not None:
        initial = Controller.from_system(initial)
        closed_loop(plant, initial)
        if np.iscomplexobj(initial.D) and not np.iscomplexobj(plant.A):
            raise ValueError("initial is complex, but the plant is real")
    # Threads slow matrices this small, and would make the rounding depend on their number.
    with threadpool_limits(limits=1, user_api="blas"):
        refuse_fixed_modes(plant, spec.region)
        space, given = _space(spec, structure, order, initial)
        multistart = Multistart(spec, space, len(indices), callback, limit)
        for index in indices:
            multistart.run(index, seed, given if index == 0 else None)
            if multistart.stopped:
                break
        return multistart.design()


def _specification(plant: Plant, objective: Any, region: Any, bounds: Any) -> Specification:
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
    if "worst_energy" in (objective, *limits) and plant.order > MAX_VERTEX_STATES:
        raise ValueError(
            f"worst_energy visits every vertex of a cube, so it takes at most {MAX_VERTEX_STATES} "
            f"plant states, not {plant.order}; h2_matching has no such limit"
        )
    decay = limits.pop("decay", None)
    if region is None:
        region = Region.for_plant(plant, decay)
    elif decay is not None:
        region = Region(max(decay, region.decay), region.radius)
    return Specification(plant, region, objective, limits)


def _indices(starts: Any) -> list[int]:
    if not isinstance(starts, Iterable) or isinstance(starts, str):
        return list(range(as_count(starts, "starts")))
    indices = [as_count(index, "each index in starts", 0) for index in starts]
    if not indices or len(set(indices)) < len(indices):
        raise ValueError(f"starts must list distinct indices, at least one; got {indices}")
    return indices


def _space(
    spec: Specification, structure: Any, order: int | None, initial: Controller | None
) -> tuple[Space, tuple[Space, Controller, Matrix] | None]:
    """Return the space of the random starts, and the starting controller with its own space."""
    plant, region = spec.plant, spec.region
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
    space = FreeSpace(plant, structure, region) if free else Space(plant, structure, region)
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
        own = FreeSpace(plant, structure, region, fractions=False)
        x = own.locate(initial)
    if x is None:
        raise ValueError(
            "initial does not have the structure asked for, in its own state coordinates, or "
            "lies outside the structure's limits"
        )
    return space, (own, initial, x)
