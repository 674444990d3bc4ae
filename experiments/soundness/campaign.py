"""One job of the campaign: bracket each case, and hold the bracket against the judge."""

import math
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from experiments.common.csvfile import write_rows
from experiments.soundness.families import DEFEATING, Case, make_case
from experiments.soundness.judge import Judge
from kreisslib import h2_norm, hinf_norm, kreiss_constant, transient_growth

#: A bracket is wrong if it misses the truth by more than this, relative.
TOLERANCE = 1e-10
#: A norm has no bracket. Unless it comes with a remark or a warning, it claims this accuracy.
NORM_RTOL = 1e-6
#: A bracket that cannot close would spend seconds on the default budget, so it gets less.
BUDGETS = {"kreiss": {"max_eigenproblems": 200}, "growth": {"max_evaluations": 1500}}
COLUMNS = ["index", "family", "states", "measure", "verdict", "certified"]
COLUMNS += ["value", "truth", "upper", "reason", "seconds"]

#: The lower and the upper end, whether they are certified, why not, and the judge's figure.
Finding = tuple[float, float, bool, str, float]


def _kreiss(case: Case, judge: Judge) -> Finding:
    result = kreiss_constant(**case)
    return result.value, result.upper, result.certified, result.reason, judge.kreiss(result.point)


def _growth(case: Case, judge: Judge) -> Finding:
    result = transient_growth(**case)
    return result.value, result.upper, result.certified, result.reason, judge.growth(result.time)


def _norm(value: float, doubt: str, truth: float) -> Finding:
    if doubt:
        return 0.0, math.inf, False, doubt, truth
    return value * (1 - NORM_RTOL), value * (1 + NORM_RTOL), True, "", truth


def _hinf(case: Case, judge: Judge) -> Finding:
    result = hinf_norm(**case)
    return _norm(result.value, result.reason, judge.hinf(result.frequency))


def _h2(case: Case, judge: Judge) -> Finding:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = h2_norm(**case)
    return _norm(value, "; ".join(str(warning.message) for warning in caught), judge.h2())


MEASURES = {"kreiss": _kreiss, "growth": _growth, "hinf": _hinf, "h2": _h2}


def verdict(value: float, upper: float, truth: float, floor: float = 0.0) -> str:
    """Return ``"sound"``, or the end of the bracket that is wrong. NaN is never sound."""
    if not value <= truth * (1 + TOLERANCE) + floor:
        return "value_above"
    return "sound" if upper >= truth * (1 - TOLERANCE) - floor else "upper_below"


def try_case(seed: int, index: int) -> Iterator[dict[str, Any]]:
    """Yield a row for each measure that takes this case's options."""
    family, case = make_case(seed, index)
    judge = Judge(case)
    names = ["kreiss", "growth"] if case.keys() - {"A", "B", "C", "E", "discrete"} else MEASURES
    for name in ["growth"] if "horizon" in case else names:
        row = {"index": index, "family": family, "states": len(case["A"]), "measure": name}
        budget = BUDGETS.get(name, {}) if family in DEFEATING else {}
        start = time.process_time()
        try:
            value, upper, certified, reason, truth = MEASURES[name](case | budget, judge)
        except Exception as error:
            yield row | {"verdict": "exception", "certified": False, "reason": repr(error)}
            continue
        row |= {"verdict": verdict(value, upper, truth, judge.floor), "certified": certified}
        row |= {"value": value, "truth": truth, "upper": upper, "reason": reason}
        yield row | {"seconds": time.process_time() - start}


def main(seed: int, first: str, last: str, table: Path) -> None:
    """Try the cases from the index ``first`` to ``last``."""
    indices = range(int(first), int(last) + 1)
    write_rows(table, (row for index in indices for row in try_case(seed, index)), COLUMNS)
