"""The starts of one synthesis, and the polishing and certificates of the winner."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from kreisslib._core.plants import Controller, Plant, counted
from kreisslib._core.types import Matrix
from kreisslib.design.assessment import loop_brackets
from kreisslib.design.barrier import safely_inside
from kreisslib.design.incumbents import Candidate, Violation
from kreisslib.design.loop import closed_loop
from kreisslib.design.objectives import Objective, WorstPlant
from kreisslib.design.objectives.base import CHECK_RTOL
from kreisslib.design.polish import ROOM, Polisher
from kreisslib.design.results import Design, DesignError, Progress, Start, Starts
from kreisslib.design.start import run_start
from kreisslib.design.structures.fractions import FreeSpace
from kreisslib.design.structures.patterns import FixedOrder
from kreisslib.design.structures.space import Space
from kreisslib.design.tuning import OutOfTime, Specification, Tuning

# A dynamic controller is compared with the static gain that this many starts find.
STATIC_STARTS = 2


@dataclass
class Multistart:
    """The starts of one call, with its clock and its callback."""

    plants: Sequence[Plant]
    weight: Any
    indices: Sequence[int]
    seed: int
    slack: float
    callback: Callable[[Progress], object] | None
    time_limit: float

    def __post_init__(self) -> None:
        self.began, self.stopped, self.violation = time.monotonic(), "", Violation()
        self.starts: list[Start] = []
        self.least = np.inf
        self.winner: tuple[Space, Candidate] | None = None
        self.running: list[Candidate] = []

    def past(self, share: float) -> bool:
        """Tell whether this share of the time has passed."""
        return time.monotonic() - self.began > share * self.time_limit

    def tick(self) -> None:
        """Raise once the time is up."""
        if self.past(1.0):
            raise OutOfTime

    def design(
        self,
        spec: Specification,
        space: Space,
        given: tuple[Space, Controller, Matrix] | None,
        limit: float | None,
        side: str,
    ) -> Design:
        """Run the starts that are needed, then polish and certify the best controller."""
        for index in self.indices:
            if self.stopped:
                break
            if self.winner is not None and self.winner[1].value <= spec.enough:
                self._record(Start(index, np.inf, 0.0, 0, "not needed", None, ()))
            else:
                self._run(
                    spec, index, *((given[0], given[1:]) if given and index == 0 else (space, None))
                )
        if self.winner is None:
            if self.stopped == "interrupted":
                raise KeyboardInterrupt
            raise DesignError(self._failure(spec))
        space, unpolished = self.winner
        if self.slack and not (self.stopped or isinstance(spec.objective, Objective)):
            # A start that stopped just above the limit has used some of the slack already.
            stopped_short = limit is not None and unpolished.value <= spec.target
            value = limit if limit is not None and stopped_short else unpolished.value
            self._polish(spec, value, given[1] if given and 0 in self.indices else None)
        best = self.winner[1]
        # Without a weight or a real form these are the loops that step 6 has measured already.
        plain = self.weight is None and not space.doubled
        loops = best.loops if plain else [closed_loop(p, best.controller) for p in self.plants]
        try:
            kreiss, growth = loop_brackets(loops, self.weight)
        except KeyboardInterrupt:
            if self.stopped == "interrupted":
                raise
            # The first interrupt never costs the design.
            self.stopped = "interrupted"
            kreiss, growth = loop_brackets(loops, self.weight)
        values: dict[Any, float] = {"kreiss": kreiss.value, "peak_growth": growth.value}
        value = values.get(spec.objective, best.value)
        if spec.objective not in values and best is not unpolished:
            value = WorstPlant(spec.objective, space).certify(best.loops)
        return Design(
            controller=best.controller,
            objective=getattr(spec.objective, "name", str(spec.objective)),
            objective_value=value,
            kreiss=kreiss,
            growth=growth,
            region=spec.region,
            stopped=self.stopped,
            parameters=tuple(space.parameters(best.x, best.controller).tolist()),
            history=unpolished.history,
            starts=Starts(self.starts),
            limit=limit,
            limit_side=side,
            unpolished=value if best is unpolished else unpolished.value,
            polished=best is not unpolished,
            weight=self.weight,
        )

    def _search(
        self, tuning: Tuning, index: int, initial: tuple[Controller, Matrix] | None
    ) -> bool:
        generator = np.random.default_rng([self.seed, index])
        # The warm-up leads most points to one place, so every other start goes without.
        return run_start(tuning, generator, initial, warm=index % 2 == 0)

    def _run(
        self,
        spec: Specification,
        index: int,
        space: Space,
        initial: tuple[Controller, Matrix] | None,
    ) -> None:
        """Run one start and record it, however it ends."""
        began = time.process_time()

        def report(stage: str, value: float) -> None:
            self.running = [c for c in tuning.incumbents.candidates if c.checked or not spec.bounds]
            self._report(index, stage, value)

        tuning = Tuning(spec, space, self.tick, report)
        try:
            status = "converged" if self._search(tuning, index, initial) else "budget"
            best = tuning.incumbents.best()
        except (OutOfTime, KeyboardInterrupt) as stop:
            status = self._stop(stop)
            # The check may take long, so the callback gets the controller first.
            with suppress(KeyboardInterrupt):
                if tuning.incumbents.candidates:
                    report("optimize", tuning.incumbents.value)
            best = tuning.incumbents.best()
        self.running = []
        self.violation = min(self.violation, tuning.incumbents.violation)
        if best is not None and (self.winner is None or best.value < self.winner[1].value):
            self.winner = space, best
        start = Start(
            index=index,
            value=np.inf if best is None else best.value,
            seconds=time.process_time() - began,
            evaluations=tuning.merit.evaluations,
            status="infeasible" if best is None and not self.stopped else status,
            controller=None if best is None else best.controller,
            history=tuple(tuning.history) if best is None else best.history,
        )
        self._record(start)

    def _record(self, start: Start) -> None:
        self.starts.append(start)
        self.least = min(self.least, start.value)
        try:
            self._report(start.index, "done", start.value)
        except KeyboardInterrupt:
            self.stopped = self.stopped or "interrupted"

    def _stop(self, cause: BaseException) -> str:
        self.stopped = "time limit" if isinstance(cause, OutOfTime) else "interrupted"
        return self.stopped

    def _polish(self, spec: Specification, value: float, initial: Controller | None) -> None:
        """Replace the winner by each stage of its polishing in turn."""
        assert self.winner is not None
        space, best = self.winner
        report = partial(self._report, self.starts[-1].index, "polish", best.value)
        try:
            ceiling = self._ceiling(spec, initial)
            if ceiling < best.value + ROOM * self.slack * abs(best.value):
                return
            static = self._static(spec, space, value * (1 + self.slack), report)
            if static is not None and static[1].value > spec.target:
                value = min(value, static[1].value)
            cap = min(value + self.slack * abs(value), ceiling)
            polisher = Polisher(spec, cap, self.slack, self.tick, report)
            for polished in polisher.stages(space, best, static):
                self.winner = space, polished
        except (OutOfTime, KeyboardInterrupt) as stop:
            self._stop(stop)

    def _ceiling(self, spec: Specification, initial: Controller | None) -> float:
        """Return the objective of a feasible ``initial``, which a small slack must not exceed."""
        assert self.winner is not None
        space, best = self.winner
        loops = space.close(initial) if initial and self.slack <= CHECK_RTOL else None
        if loops is None or not all(safely_inside(loop, spec.region) for loop in loops):
            return np.inf
        value = WorstPlant(spec.objective, space).certify(loops)
        # One that beats the winner breaks a bound.
        return np.inf if value < best.value - CHECK_RTOL * abs(value) else max(value, best.value)

    def _static(
        self, spec: Specification, space: Space, cap: float, report: Callable[[], None]
    ) -> tuple[Space, Candidate] | None:
        """Return a static gain whose Kreiss constant is at most ``cap``, if a start finds one."""
        if spec.objective != "kreiss" or not (isinstance(space, FreeSpace) and space.order):
            return None
        gains = FreeSpace(space.plants, FixedOrder(0), spec.region, self.weight)
        for index in self.indices[:STATIC_STARTS]:
            tuning = Tuning(spec, gains, self.tick, lambda *_: report())
            self._search(tuning, index, None)
            if (best := tuning.incumbents.best()) is not None and best.value <= cap:
                return gains, best
        return None

    def _failure(self, spec: Specification) -> str:
        wanted = (
            "stable controller with the loop's poles in "
            if spec.stable
            else "controller with its poles in "
        )
        wanted += spec.region.describe(self.plants[0].dt) + " and the bounds met" * bool(
            spec.bounds
        )
        if not self.stopped:
            effort = counted(len(self.starts), "start")
            return f"no {wanted} was found in {effort}: {self.violation.text}"
        reason = "" if self.violation == Violation() else f": {self.violation.text}"
        return f"the time limit passed before a {wanted} was found{reason}"

    def _report(self, index: int, stage: str, value: float) -> None:
        if self.callback is not None:
            best = min(value, self.least)
            counts, seconds = (len(self.starts), len(self.indices)), time.monotonic() - self.began
            found = [self.winner[1], *self.running] if self.winner else self.running
            controller = min(found, key=lambda each: each.value).controller if found else None
            self.callback(Progress(index, *counts, stage, value, best, seconds, controller))
