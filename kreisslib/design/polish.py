"""Polishing: of the controllers that are as good as the best, choose one that is fit to install.

Many controllers share the least value of the objective. With the objective held within its slack,
Algorithm 1 first lowers the transient growth at no more gain. It then gives up a little of that
growth for lower gain and faster decay.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from kreisslib.design.algorithm1 import REFINING, algorithm1
from kreisslib.design.incumbents import Candidate
from kreisslib.design.objectives import AT_FLOOR, Objective, WorstPlant
from kreisslib.design.objectives.base import CHECK_RTOL
from kreisslib.design.start import enter
from kreisslib.design.structures.fractions import FreeSpace
from kreisslib.design.structures.space import Space
from kreisslib.design.tuning import Specification, Tuning

# The share of the growth that is spent on gain and decay.
GROWTH_SLACK = 1e-2
# A stage ends with a round that gains less than this share, or after this many rounds.
ACCURACY = {"peak_growth": 1e-3, "effort": 1e-2}
ROUNDS_PER_STAGE = 8
# The share of the slack that is left as room for the check of the objective.
ROOM = 0.1
# A cap lies this far above the present value, which then meets it with the usual room.
LEEWAY = 3 * CHECK_RTOL
# Where the open loop will do, the gain falls without end. It stops at this share of the first.
LEAST_EFFORT = 1e-3


def _none(growth: float) -> bool:
    """Tell whether a loop with this transient growth does not grow at all."""
    return growth <= 1 + AT_FLOOR


@dataclass
class Polisher:
    """Polishes controllers whose objective is at most ``cap``, and keeps it so."""

    spec: Specification
    cap: float
    slack: float
    tick: Callable[[], None]
    report: Callable[[], None]

    def stages(
        self, space: Space, best: Candidate, static: tuple[Space, Candidate] | None = None
    ) -> Iterator[Candidate]:
        """Yield ever better controllers, each of which meets the cap and all bounds.

        None grows more than the polished ``static`` gain, if that meets the cap as well.
        """
        if self.spec.objective != "peak_growth" and best.value <= self.cap:
            yield (best := self._lower(space, best, "peak_growth", {}))
        rival = np.inf
        if static is not None and isinstance(space, FreeSpace):
            gains, gain = static[0], self._lower(*static, "peak_growth", {})
            growth, rival = self._growth(space, best), self._growth(gains, gain)
            # Where the two grow alike, the one with less gain wins.
            gentler = self._measure("gain", gains, gain) < self._measure("gain", space, best)
            outdone = rival * (1 + LEEWAY * (not gentler)) < growth
            if outdone or self._measure(self.spec.objective, space, best) > self.cap:
                x = space.embed(gain.controller.D)
                embedded = replace(gain, x=x, loops=space.loops(x) or ())
                if (found := self._lower(space, embedded, "peak_growth", {})) is not embedded:
                    yield (best := found)
            if rival < growth * (1 + GROWTH_SLACK):
                rival = self._growth(gains, self._ease(gains, gain, np.inf))
        yield self._ease(space, best, rival)

    def _ease(self, space: Space, start: Candidate, rival: float) -> Candidate:
        """Spend some growth on gain and decay, but not so much as to grow more than ``rival``."""
        growth = self._growth(space, start)
        # A loop that does not grow at all stays so.
        share = GROWTH_SLACK * (not _none(growth))
        allowed = min(growth * (1 + share), max(rival, growth * (1 + LEEWAY)))
        return self._lower(space, start, "effort", {"peak_growth": allowed})

    def _growth(self, space: Space, candidate: Candidate) -> float:
        return self._measure("peak_growth", space, candidate)

    def _measure(self, key: str | Objective, space: Space, candidate: Candidate) -> float:
        self.tick()
        return WorstPlant(key, space).certify(candidate.loops)

    def _lower(
        self, space: Space, start: Candidate, key: str, further: Mapping[str, float]
    ) -> Candidate:
        """Minimise one quantity from ``start``, which is returned if nothing feasible is found."""
        spec, gain = self.spec, self._measure("gain", space, start)
        if not gain:
            return start
        bounds, rooms = dict(spec.bounds), {}
        caps = ("gain", gain * (1 + LEEWAY)), *further.items(), (spec.objective, self.cap)
        for name, cap in caps:
            bounds[name] = min(cap, bounds.get(name, np.inf))
        if bounds[spec.objective] == self.cap:
            rooms[spec.objective] = min(ROOM * self.slack, CHECK_RTOL)
        target = LEAST_EFFORT * self._measure(key, space, start) if key == "effort" else -np.inf
        spec = replace(
            spec, objective=key, bounds=bounds, rooms=rooms, target=target, polishing=True
        )
        tuning = Tuning(spec, space, self.tick, lambda *_: self.report())
        if (x := enter(tuning, space.inside(start.x), gap=0.3)) is not None:
            algorithm1(tuning, x, REFINING, ACCURACY[key], ROUNDS_PER_STAGE, REFINING[-1:])
        return tuning.incumbents.best() or start
