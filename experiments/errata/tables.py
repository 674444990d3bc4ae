"""What the tables call each number."""

import pandas as pd

from experiments.report.markup import Table, quantity_table

NAMES = {
    "sdp_printed_grcar10": "Theorem 3 on Grcar 10, as printed",
    "sdp_corrected_grcar10": "Theorem 3 on Grcar 10, with X semidefinite",
    "sdp_printed_two_state": "Theorem 3 on the nonlinear example's A, as printed",
    "sdp_corrected_two_state": "Theorem 3 on the nonlinear example's A, with X semidefinite",
    "lft_printed_at_100": "LFT formula on Grcar 10 at frequency 100, as printed",
    "lft_corrected_at_100": "LFT formula on Grcar 10 at frequency 100, corrected",
    "lft_resolvent_at_100": "Kreiss ratio at that point, from the resolvent",
    "lft_corrected_at_0": "LFT formula on Grcar 10 at frequency 0, corrected",
    "lemma_states": "Counterexample to the lemma: states in the loop",
    "lemma_growth": "Counterexample to the lemma: growth of the one plant state",
    "lemma_kreiss_upper": "Counterexample to the lemma: upper bound on its Kreiss constant",
    "nonzero_entries": "Nonzero entries in a printed third-order controller",
    "worst_scenario_abscissa": "Largest spectral abscissa of 200 scenarios, printed Kreiss loop",
    "scalar_kreiss": "Kreiss constant of A = -1",
    "scalar_ratio_at_1000": "Its Kreiss ratio at s = 1000",
}


def examples(rows: pd.DataFrame) -> Table:
    """The small examples

    The two-state example of section 3, and the dissipativity condition of section 5.2.
    """
    names = {
        "hidden_plant_growth": "Two-state example: growth of the first state",
        "hidden_full_growth": "Two-state example: growth of the whole state",
        "hidden_numerical_abscissa": "Two-state example: numerical abscissa",
        "triangular_matrices": "Triangular matrices tried",
        "triangular_dissipative": "Those that meet the dissipativity condition",
        "triangular_disagreements": "Those on which it disagrees with the numerical abscissa",
        "triangular_largest_kreiss": "Largest Kreiss constant among those that meet it",
    }
    return quantity_table(rows, names)


def errata(rows: pd.DataFrame) -> Table:
    """Evidence for the errata

    The printed and the corrected form of each faulty formula, and a counterexample to the
    closed-loop lemma.
    """
    return quantity_table(rows, NAMES)


TABLES = (examples, errata)
