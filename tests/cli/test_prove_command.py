import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

SHEAR = np.array([[-1.0, 6.0], [0.0, -1.0]])


def test_prove_then_verify(kreiss):
    np.save("shear.npy", SHEAR)
    proved = kreiss("prove shear.npy --out proof.json").stdout.splitlines()
    assert proved[0].startswith("Proved: 1.66666")
    assert kreiss("verify proof.json").stdout.splitlines()[0] == proved[0]

    path = Path("proof.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | {"upper": "1.6"}))
    result = kreiss("verify proof.json", status=1)
    assert (result.stdout, result.stderr[:11]) == ("", "Not proved:")
    assert "No such file" in kreiss("verify absent.json", status=1).stderr


def test_every_option_reaches_the_proof(kreiss, report):
    step = np.eye(2) + SHEAR / 2
    savemat("model.mat", {"A": step, "B": [[0.0], [1.0]], "C": [[1.0, 0.0]], "Ts": 0.1})
    assert "--discrete" in kreiss("prove model.mat", status=2).stderr
    found = report("prove model.mat --discrete --use-bc --rtol 1e-7 --out proof.json")
    assert found["lower"] <= 1.5 <= found["upper"] <= 1.5 * (1 + 1e-7)
    assert "(|s| - 1) ||C (sI - A)^-1 B||" in kreiss("verify proof.json").stdout
    assert "add --use-bc" in kreiss("prove model.mat --discrete").stdout


def test_a_mass_matrix_is_applied_and_named(report):
    M = np.diag([2.0, 1.0])
    savemat("model.mat", {"A": M @ SHEAR, "M": M})
    found = report("prove model.mat --mass M")
    assert found["lower"] <= 5 / 3 <= found["upper"]
    assert "M was read as the descriptor" in found["notes"][0]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("unstable.mtx --out proof.json", "unstable"),
        ("shear.csv --out proof.json --rtol 1e-12", "at least 1e-10"),
        ("shear.csv --out proof.json --use-bc", "neither"),
        ("shear.csv --out proof.txt", ".json"),
        ("plant.json --out plant.json", "also an input"),
    ],
)
def test_a_refusal_writes_nothing(kreiss, folder, line, cause):
    assert cause in kreiss(f"prove {line}", status=2).stderr
    assert not list(folder.glob("proof.*"))
