"""The ``channel_flow`` section of the configuration, and the sweeps that it stands for."""

from typing import Annotated, Any

from pydantic import Field

from experiments.common.schema import Section, Size
from experiments.sweeps.settings import Sweep

PROFILES = ("poiseuille", "couette")
REYNOLDS = 1000
LARGEST_ALPHA, LARGEST_BETA = 2, 4


class ChannelFlow(Section):
    """The size of each matrix, and the number of values of each wavenumber in a map."""

    states: Annotated[Size, Field(ge=10)] = 60
    points: Annotated[Size, Field(ge=3, le=300)] = 17

    def sweep(self, profile: str) -> Sweep:
        """Return the map of one flow. Its α are dense near 0, where the optima lie."""
        steps = [i / (self.points - 1) for i in range(self.points)]
        return Sweep(
            name=profile,
            function="kreisslib.gallery:channel_flow",
            fixed={"n": self.states, "profile": profile, "reynolds": REYNOLDS},
            grid={
                "alpha": [LARGEST_ALPHA * step**2 for step in steps],
                "beta": [LARGEST_BETA * step for step in steps],
            },
            # Starting a job costs as much as a few points.
            chunk=3 * self.points,
        )


def _maps(settings: Any) -> dict[str, Sweep]:
    return {f"channel_flow/{name}": settings.channel_flow.sweep(name) for name in PROFILES}


SECTIONS = {"channel_flow": (ChannelFlow, ChannelFlow())}
# Its points are among the default's, so the baseline checks them too.
QUICK = {"channel_flow": {"points": 3}}
SWEEPS = [_maps]
