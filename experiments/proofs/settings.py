"""The ``proofs`` section of the configuration."""

from typing import Annotated

from pydantic import Field

from experiments.common.schema import Positive, Section, Whole


class Proofs(Section):
    """The width of the proved brackets, and the largest of ``grcar.sizes`` that gets a proof."""

    # Table 1 prints five digits, and a claim counts as proved only if it holds at both bounds.
    rtol: Annotated[Positive, Field(ge=1e-10)] = 1e-6
    largest_grcar: Annotated[Whole, Field(le=400)] = 100


SECTIONS = {"proofs": (Proofs, Proofs())}
