"""The quantities that a design minimises or bounds, each with an analytic gradient."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from kreisslib._core.types import Matrix
from kreisslib.design.objectives.base import CHECK_RTOL, Criterion, WorstCase, soft_maximum
from kreisslib.design.objectives.energy import H2Matching, MeanEnergy, WorstEnergy
from kreisslib.design.objectives.gain import Effort, Gain
from kreisslib.design.objectives.growth import PeakGrowth
from kreisslib.design.objectives.kreiss import Kreiss
from kreisslib.design.objectives.signed import Custom, NumericalAbscissa, Objective
from kreisslib.design.structures.space import Loops, Space

CRITERIA: dict[str, type[Criterion]] = {
    "kreiss": Kreiss,
    "numerical_abscissa": NumericalAbscissa,
    "h2_matching": H2Matching,
    "worst_energy": WorstEnergy,
    "peak_growth": PeakGrowth,
    "gain": Gain,
}
OBJECTIVES = tuple(name for name in CRITERIA if name != "gain")
DISCRETE_OBJECTIVES = ("kreiss", "worst_energy", "peak_growth")
# The warm-up and the polishing minimise these, which users do not name.
_AUXILIARY = {"mean_energy": MeanEnergy, "effort": Effort}
# A value this close to the least possible differs from it by rounding alone.
AT_FLOOR = 1e-9


class WorstPlant:
    """A criterion's largest value over the plants; the methods are those of ``Criterion``."""

    def __init__(
        self, key: str | Objective, space: Space, tick: Callable[[], None] = lambda: None
    ) -> None:
        kind = Custom if isinstance(key, Objective) else (CRITERIA | _AUXILIARY)[key]
        wirings = space.wirings[: len(space.outer)]
        self.parts = [kind(wiring, space.rate, key, tick) for wiring in wirings]
        for part in self.parts:
            part.first = self.parts[0]
        self.name, self.floor = getattr(key, "name", str(key)), kind.floor
        self.level = self.parts[0].level

    def at_floor(self, value: float) -> bool:
        """Tell whether a value leaves nothing to gain."""
        return value <= self.floor * (1 + AT_FLOOR)

    def smooth(self, loops: Loops, sharpness: float) -> tuple[float, Matrix]:
        """Return the soft maximum of the levels, and its gradient in each plant's ``loop.K``."""
        found = [
            part.smooth(loop, sharpness) for part, loop in zip(self.parts, loops, strict=False)
        ]
        if len(found) == 1:
            return found[0][0], found[0][1][None]
        levels, slopes = map(np.array, zip(*found, strict=True))
        level, weights = soft_maximum(levels, sharpness)
        return level, weights[:, None, None] * slopes

    def worst_case(self, loops: Loops, sharpness: float) -> WorstCase:
        """Return the worst plant's case, with the degradation of the maximum over all plants."""
        cases = [p.worst_case(loop, sharpness) for p, loop in zip(self.parts, loops, strict=False)]
        worst = max(cases, key=lambda case: case.worst)
        top = self.level(worst.worst)
        degradation = min(top - self.level(case.worst) + case.degradation for case in cases)
        return replace(worst, designed=max(c.designed for c in cases), degradation=degradation)

    def begin(self, loops: Loops) -> None:
        """Choose each plant's first scenarios."""
        for part, loop in zip(self.parts, loops, strict=False):
            part.begin(loop)

    def certify(self, loops: Loops, rtol: float = CHECK_RTOL) -> float:
        """Return the largest value by a global method."""
        return max(part.certify(loop, rtol) for part, loop in zip(self.parts, loops, strict=False))
