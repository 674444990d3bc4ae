"""The verdicts on the small examples and the faulty formulas, and how far their values may move."""

import math
from functools import partial

import pandas as pd

from experiments.common.csvfile import named
from experiments.report.tolerances import BRACKET, LOOP, SDP, Check, Tolerance, quantity_check
from experiments.report.verdicts import SDP_RTOL, Claims, Verdict, above, erratum, within


def small_examples(examples: pd.DataFrame) -> Claims:
    """The small examples of sections 3 and 5.2."""
    found = named(examples)
    name = "Two-state example"
    yield within(f"{name}, growth of the first state", 1, found["hidden_plant_growth"], 1e-6)
    yield above(f"{name}, growth of the whole state", 1, found["hidden_full_growth"])
    yield above(f"{name}, numerical abscissa", 0, found["hidden_numerical_abscissa"])
    name, count = "Dissipativity condition", found["triangular_matrices"]
    note = f"On {count:g} triangular matrices."
    yield within(f"{name}, exceptions", 0, found["triangular_disagreements"], 0, note)
    yield within(f"{name}, Kreiss constant", 1, found["triangular_largest_kreiss"], 1e-6)


def formulas(errata: pd.DataFrame) -> Claims:
    """The statements that fail as printed. A formula's published value is what it gives."""
    found = named(errata)
    examples = {
        "grcar10": ("Grcar 10", 1.185543393),
        "two_state": ("the nonlinear example's matrix", 4.349297901),
    }
    for key, (name, truth) in examples.items():
        printed, corrected = found[f"sdp_printed_{key}"], found[f"sdp_corrected_{key}"]
        claim = f"Theorem 3's program as printed, on {name}"
        note = "It needs X to be positive semidefinite."
        refuted = printed < truth * (1 - SDP_RTOL)
        yield erratum(claim, printed, corrected, truth, note, refuted=refuted, rtol=SDP_RTOL)
    forms = ("printed", "corrected", "resolvent")
    printed, corrected, truth = (found[f"lft_{form}_at_100"] for form in forms)
    claim = "The LFT formula as printed, on Grcar 10 at frequency 100"
    note = "The inverse is misplaced: no frequency may exceed the Kreiss constant."
    refuted = printed > found["lft_corrected_at_0"]
    yield erratum(claim, printed, corrected, truth, note, refuted=refuted)
    ratio, corrected = found["lemma_ratio"], math.e * found["lemma_states"]
    claim = "Closed-loop growth over Kreiss constant, one plant state"
    note = "The lemma's factor must count the controller's states too."
    verdict = "erratum" if math.e < ratio <= corrected else "failed"
    yield Verdict(claim, math.e, ratio, verdict, note, f"above e, and at most {corrected:.4g}")
    entries = found["nonzero_entries"]
    note = "A full controller has 28 entries; the printed ones are tridiagonal."
    claim = "Unknowns in the printed controllers"
    yield erratum(claim, 28, entries, 26, note, refuted=entries < 28)


CLAIMS = (small_examples, formulas)
_check = partial(quantity_check, "errata.csv")
CHECKS = (
    Check("examples.csv", ("quantity",), {"value": BRACKET}),
    # The program as printed has no minimiser, so solvers stop at different distances from 1.
    _check(Tolerance(1e-3), "sdp_printed_grcar10 sdp_printed_two_state"),
    _check(SDP, "sdp_corrected_grcar10 sdp_corrected_two_state"),
    # These are evaluated at a maximiser, which a bracket of 1e-6 fixes to about its square root.
    _check(Tolerance(1e-3), "lft_printed_at_100 lft_corrected_at_100"),
    _check(LOOP, "lft_corrected_at_0 lemma_growth lemma_kreiss_upper nonzero_entries"),
    _check(LOOP, "worst_scenario_abscissa scalar_kreiss scalar_ratio_at_1000"),
)
