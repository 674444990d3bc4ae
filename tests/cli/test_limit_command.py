"""``kreiss limit``, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy.io import savemat

# The sensor misses the second state, so K >= max s / |(s - 3, 4)| = 5/4, at s = 25/3.
LEAK = {"A": [[-1, 4], [0, 3]], "B": np.eye(2), "C": [[1, 0]]}


@pytest.fixture(autouse=True)
def leak(folder):
    savemat("leak.mat", LEAK)


def test_the_limit_names_the_side_that_binds(kreiss, report):
    result = report("limit leak.mat")
    assert (result["value"], result["side"]) == (approx(1.25), "outputs")
    assert (result["inputs_limit"], result["numerical_abscissa"]) == approx((1, 3))
    assert result["point"] == approx({"real": 25 / 3, "imag": 0})
    assert "below 1.2499999: the sensors set" in kreiss("limit leak.mat").stdout
    assert "rule nothing out" in kreiss("limit leak.mat --state-feedback").stdout


def test_plants_with_different_ports_are_compared(report):
    savemat("dual.mat", {"A": [[-1, 0], [3, 4]], "B": [[1], [0]], "C": np.eye(2)})
    result = report("limit leak.mat dual.mat")
    assert [plant["value"] for plant in result["plants"]] == approx([5 / 4, 5 / 3])
    assert (result["file"], result["side"]) == ("dual.mat", "inputs")


def test_the_limit_with_a_weight_and_in_discrete_time(report):
    # The weight turns the coupling 4 into 9/4.
    savemat("w.mat", LEAK | {"W": [81, 256]})
    assert report("limit w.mat --weight-variable W")["value"] == approx(5 / 3)
    savemat("d.mat", LEAK | {"A": LEAK["A"] + np.eye(2), "Ts": 0.1})
    result = report("limit d.mat")
    assert (result["value"], result["dt"], result["numerical_abscissa"]) == (
        approx(1.25),
        0.1,
        None,
    )


def test_a_limit_of_zero_has_no_relative_gap(kreiss):
    savemat("mass.mat", {"A": np.eye(2, k=1), "B": [[0], [1]], "C": np.eye(2)})
    line = "design mass.mat --order 0 --objective numerical_abscissa --starts 1 --out k.json"
    assert "No controller can do better" in kreiss(line).stdout
