"""The ``soundness`` section of the configuration."""

from experiments.common.schema import Count, Section


class Soundness(Section):
    """The size of the random campaign, and of each of its jobs."""

    cases: Count = 10_000
    cases_per_job: Count = 250


SECTIONS = {"soundness": (Soundness, Soundness())}
QUICK = {"soundness": {"cases": 44, "cases_per_job": 22}}
