"""The rules that turn a published number and a computed one into a verdict.

Every comparison is written so that ``nan`` fails it. Running times get no verdict: another machine
and another language can neither confirm nor refute them. The tables show them side by side.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

VERDICTS = ("reproduced", "improved", "erratum", "failed")
# The paper's certificates lie 0.17 % to 0.36 % above the true values.
BOUND_SLACK = 5e-3
# The corrected values were recomputed independently, to more digits than this.
CORRECTED_RTOL = 1e-5
# A design must beat the printed controller by more than the rounding of its entries can explain.
IMPROVEMENT = 1e-4
# What an interior-point solver delivers on these programs.
SDP_RTOL = 1e-4


@dataclass(frozen=True)
class Verdict:
    """A row of the scorecard."""

    claim: str
    published: float
    computed: float
    verdict: str
    note: str
    tolerance: str


@dataclass(frozen=True)
class Unchecked:
    """A claim that the configuration does not allow this run to judge."""

    claim: str
    reason: str


Claims = Iterator[Verdict | Unchecked]


def holds(
    claim: str, published: float, computed: float, passed: bool, tolerance: str, note: str = ""
) -> Verdict:
    """Return the verdict on a claim whose test, described by ``tolerance``, gave ``passed``."""
    verdict = "reproduced" if passed else "failed"
    return Verdict(claim, published, computed, verdict, note, tolerance)


def as_printed(claim: str, printed: str, computed: float, note: str = "") -> Verdict:
    """Allow one unit of the last digit printed, since the paper truncates as well as rounds."""
    unit = 10.0 ** int(Decimal(printed).as_tuple().exponent)
    passed = abs(computed - float(printed)) <= unit
    return holds(claim, float(printed), computed, passed, f"within {unit:g}", note)


def within(
    claim: str, published: float, computed: float, tolerance: float, note: str = ""
) -> Verdict:
    """Allow an absolute ``tolerance``; 0 asks for equality, as for a count."""
    passed = abs(computed - published) <= tolerance
    rule = f"within {tolerance:g}" if tolerance else "equal"
    return holds(claim, published, computed, passed, rule, note)


def at_most(claim: str, limit: float, computed: float, note: str = "") -> Verdict:
    """Check an inequality that the paper states."""
    return holds(claim, limit, computed, computed <= limit, f"at most {limit:g}", note)


def above(claim: str, limit: float, computed: float, note: str = "") -> Verdict:
    """Check a strict inequality that the paper states."""
    return holds(claim, limit, computed, computed > limit, f"above {limit:g}", note)


def as_bound(claim: str, printed: str, computed: float, note: str = "") -> Verdict:
    """Read the printed number as an upper bound, with at most ``BOUND_SLACK`` of slack."""
    passed = computed <= float(printed) <= computed * (1 + BOUND_SLACK)
    rule = f"a bound, at most {100 * BOUND_SLACK:g}% above ours"
    return holds(claim, float(printed), computed, passed, rule, note)


def erratum(
    claim: str,
    published: float,
    computed: float,
    corrected: float,
    note: str,
    *,
    refuted: bool,
    rtol: float = CORRECTED_RTOL,
) -> Verdict:
    """Require that this run both ``refuted`` the paper and met the ``corrected`` value."""
    passed = refuted and abs(computed - corrected) <= rtol * abs(corrected)
    rule = f"within {rtol:g} (relative) of {corrected:.10g}"
    return Verdict(claim, published, computed, "erratum" if passed else "failed", note, rule)


def design(
    claim: str, published: float, computed: float, limit: float, rival: float, note: str = ""
) -> Verdict:
    """Judge our design: it must reach ``limit``, and improves only if it beats ``rival``.

    ``rival`` is the true value of the printed controller, which may be below the printed value.
    """
    verdict = "reproduced" if computed <= limit else "failed"
    if computed <= limit and computed < min(published, rival) * (1 - IMPROVEMENT):
        verdict = "improved"
    rule = f"at most {limit:g}; improved below {min(published, rival) * (1 - IMPROVEMENT):.6g}"
    return Verdict(claim, published, computed, verdict, note, rule)
