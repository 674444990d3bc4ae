"""The quantities that a design minimises or bounds, each with an analytic gradient."""

from kreisslib.design.objectives.base import Criterion
from kreisslib.design.objectives.energy import H2Matching, WorstEnergy
from kreisslib.design.objectives.gain import Gain
from kreisslib.design.objectives.growth import PeakGrowth
from kreisslib.design.objectives.kreiss import Kreiss
from kreisslib.design.objectives.signed import Custom, NumericalAbscissa, Objective
from kreisslib.design.structures.space import Space

CRITERIA: dict[str, type[Criterion]] = {
    "kreiss": Kreiss,
    "numerical_abscissa": NumericalAbscissa,
    "h2_matching": H2Matching,
    "worst_energy": WorstEnergy,
    "peak_growth": PeakGrowth,
    "gain": Gain,
}
OBJECTIVES = tuple(name for name in CRITERIA if name != "gain")


def criterion(key: str | Objective, space: Space) -> Criterion:
    """Return a fresh criterion for a name in ``CRITERIA`` or a user's objective."""
    return (Custom if isinstance(key, Objective) else CRITERIA[key])(space, key)
