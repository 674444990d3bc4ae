"""Public matrices against values that were computed independently."""

import csv

import pytest

from kreisslib import kreiss_constant, load_matrix, transient_growth

NAMES = [
    "airy", "boeing_s", "boeing_u", "building", "companion10", "convdiff30", "convdiff10_discrete",
    "riffle52_discrete", "demmel5", "orr_sommerfeld100", "transient20", "iss", "CM2", "DLR1",
    "EB3", "EB5", "JE1", "tols1090",
]  # fmt: skip


@pytest.mark.parametrize("name", NAMES)
def test_expected_values(corpus, name):
    with (corpus / "expected.csv").open() as file:
        (row,) = (row for row in csv.DictReader(file) if row["file"].startswith(f"{name}."))
    A, discrete = load_matrix(corpus / "matrices" / row["file"]), row["discrete"] == "1"
    result = kreiss_constant(A, discrete=discrete, rtol=1e-4 if row["note"] == "ridge" else 1e-6)
    assert result.value == pytest.approx(float(row["kreiss"]), rel=2e-6)
    assert result.certified == (not row["note"].startswith(("sparse", "unstable")))
    if row["transient_growth"]:
        growth = transient_growth(A, discrete=discrete)
        assert growth.value == pytest.approx(float(row["transient_growth"]), rel=1e-5)
