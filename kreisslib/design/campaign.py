"""The starts of one synthesis: their clock, their callback, and the winner's certificates."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from kreisslib._core.plants import Controller, closed_loop, counted
from kreisslib._core.types import Matrix
from kreisslib.design.archive import Candidate, Miss
from kreisslib.design.assessment import loop_growth, loop_kreiss
from kreisslib.design.results import Design, DesignError, Progress, Start
from kreisslib.design.search import Problem, Search
from kreisslib.design.space import Space


class _OutOfTime(Exception):
    """Unwinds a start when the time limit has passed."""


class Campaign:
    """The starts of one call, with its clock and its callback."""

    def __init__(
        self,
        problem: Problem,
        space: Space,
        total: int,
        callback: Callable[[Progress], object] | None,
        time_limit: float,
    ) -> None:
        self.problem, self.space, self.total = problem, space, total
        self.callback, self.time_limit = callback, time_limit
        self.began = time.monotonic()
        self.starts: list[Start] = []
        self.winner: tuple[Candidate, Space] | None = None
        self.misses: list[Miss] = []
        self.stopped = ""

    def run(
        self,
        index: int,
        generator: np.random.Generator,
        given: tuple[Space, Controller, Matrix] | None,
    ) -> None:
        """Run one start and record it, however it ends."""
        began = time.process_time()
        space = self.space if given is None else given[0]
        search = Search(
            self.problem, space, self._tick, lambda stage, value: self._report(index, stage, value)
        )
        # Trial steps may overflow; the search discards whatever is not finite.
        with np.errstate(all="ignore"):
            try:
                # The warm-up leads most points to one place, so every other start goes without.
                converged = search.run(
                    generator, None if given is None else given[1:], warm=index % 2 == 0
                )
                status, best = "converged" if converged else "budget", search.archive.best()
            except (_OutOfTime, KeyboardInterrupt) as stop:
                status = "time limit" if isinstance(stop, _OutOfTime) else "interrupted"
                self.stopped, best = status, search.archive.best()
        start = Start(
            index=index,
            value=np.inf if best is None else best.value,
            seconds=time.process_time() - began,
            evaluations=search.evaluations,
            status="infeasible" if best is None and not self.stopped else status,
            controller=None if best is None else best.controller,
            history=tuple(search.history) if best is None else best.history,
        )
        self.starts.append(start)
        self.misses.append(search.archive.miss)
        if best is not None and (self.winner is None or best.value < self.winner[0].value):
            self.winner = best, space
        try:
            self._report(index, "done", start.value)
        except KeyboardInterrupt:
            self.stopped = self.stopped or "interrupted"

    def design(self) -> Design:
        """Certify the winner."""
        problem = self.problem
        if self.winner is None:
            if self.stopped == "interrupted":
                raise KeyboardInterrupt
            raise DesignError(self._failure())
        best, space = self.winner
        loop = closed_loop(problem.plant, best.controller)
        try:
            kreiss, growth = loop_kreiss(loop), loop_growth(loop)
        except KeyboardInterrupt:
            if self.stopped == "interrupted":
                raise
            # The first interrupt never costs the design.
            self.stopped = "interrupted"
            return self.design()
        name = getattr(problem.objective, "name", str(problem.objective))
        bracketed: dict[Any, float] = {"kreiss": kreiss.value, "peak_growth": growth.value}
        return Design(
            controller=best.controller,
            objective=name,
            objective_value=bracketed.get(problem.objective, best.value),
            kreiss=kreiss,
            growth=growth,
            region=problem.region,
            stopped=self.stopped,
            parameters=tuple(space.parameters(best.x, best.controller).tolist()),
            history=best.history,
            starts=tuple(self.starts),
        )

    def _failure(self) -> str:
        problem, miss = self.problem, min(self.misses)
        wanted = f"its poles in {problem.region}" + " and the bounds met" * bool(problem.bounds)
        if not self.stopped:
            effort = counted(len(self.starts), "start")
            return f"no controller with {wanted} was found in {effort}: {miss.text}"
        reason = "" if miss == Miss() else f": {miss.text}"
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
