"""The starts of one synthesis: their clock, their callback, and the winner's certificates."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from kreisslib._core.plants import Controller, counted
from kreisslib._core.types import Matrix
from kreisslib.design.assessment import loop_growth, loop_kreiss
from kreisslib.design.incumbents import Candidate, Violation
from kreisslib.design.loop import closed_loop
from kreisslib.design.results import Design, DesignError, Progress, Start, Starts
from kreisslib.design.start import run_start
from kreisslib.design.structures.space import Space
from kreisslib.design.tuning import Specification, Tuning


class _OutOfTime(Exception):
    """Unwinds a start when the time limit has passed."""


@dataclass
class Multistart:
    """The starts of one call, with its clock and its callback."""

    spec: Specification
    space: Space
    total: int
    callback: Callable[[Progress], object] | None
    time_limit: float

    def __post_init__(self) -> None:
        self.began, self.stopped, self.violation = time.monotonic(), "", Violation()
        self.starts: list[Start] = []
        self.winner: tuple[Candidate, Space] | None = None

    def run(self, index: int, seed: int, given: tuple[Space, Controller, Matrix] | None) -> None:
        """Run one start and record it, however it ends."""
        began, generator = time.process_time(), np.random.default_rng([seed, index])
        space = self.space if given is None else given[0]
        tuning = Tuning(self.spec, space, self._tick, partial(self._report, index))
        # Trial steps may overflow; the search discards whatever is not finite.
        with np.errstate(all="ignore"):
            try:
                # The warm-up leads most points to one place, so every other start goes without.
                converged = run_start(tuning, generator, given and given[1:], warm=index % 2 == 0)
                status, best = "converged" if converged else "budget", tuning.incumbents.best()
            except (_OutOfTime, KeyboardInterrupt) as stop:
                status = "time limit" if isinstance(stop, _OutOfTime) else "interrupted"
                self.stopped, best = status, tuning.incumbents.best()
        start = Start(
            index=index,
            value=np.inf if best is None else best.value,
            seconds=time.process_time() - began,
            evaluations=tuning.merit.evaluations,
            status="infeasible" if best is None and not self.stopped else status,
            controller=None if best is None else best.controller,
            history=tuple(tuning.history) if best is None else best.history,
        )
        self.starts.append(start)
        self.violation = min(self.violation, tuning.incumbents.violation)
        if best is not None and (self.winner is None or best.value < self.winner[0].value):
            self.winner = best, space
        try:
            self._report(index, "done", start.value)
        except KeyboardInterrupt:
            self.stopped = self.stopped or "interrupted"

    def design(self) -> Design:
        """Certify the winner."""
        spec = self.spec
        if self.winner is None:
            if self.stopped == "interrupted":
                raise KeyboardInterrupt
            raise DesignError(self._failure())
        best, space = self.winner
        loop = closed_loop(spec.plant, best.controller)
        try:
            kreiss, growth = loop_kreiss(loop), loop_growth(loop)
        except KeyboardInterrupt:
            if self.stopped == "interrupted":
                raise
            # The first interrupt never costs the design.
            self.stopped = "interrupted"
            return self.design()
        bracketed: dict[Any, float] = {"kreiss": kreiss.value, "peak_growth": growth.value}
        return Design(
            controller=best.controller,
            objective=getattr(spec.objective, "name", str(spec.objective)),
            objective_value=bracketed.get(spec.objective, best.value),
            kreiss=kreiss,
            growth=growth,
            region=spec.region,
            stopped=self.stopped,
            parameters=tuple(space.parameters(best.x, best.controller).tolist()),
            history=best.history,
            starts=Starts(self.starts),
        )

    def _failure(self) -> str:
        spec, violation = self.spec, self.violation
        wanted = f"its poles in {spec.region}" + " and the bounds met" * bool(spec.bounds)
        if not self.stopped:
            effort = counted(len(self.starts), "start")
            return f"no controller with {wanted} was found in {effort}: {violation.text}"
        reason = "" if violation == Violation() else f": {violation.text}"
        return f"the time limit passed before a controller with {wanted} was found{reason}"

    def _tick(self) -> None:
        if time.monotonic() - self.began > self.time_limit:
            raise _OutOfTime

    def _report(self, index: int, stage: str, value: float) -> None:
        if self.callback is not None:
            best = min([value, *(start.value for start in self.starts)])
            seconds = time.monotonic() - self.began
            self.callback(
                Progress(index, len(self.starts), self.total, stage, value, best, seconds)
            )
