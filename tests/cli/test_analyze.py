"""``kreiss analyze``, against closed forms."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from pytest import approx
from scipy.io import mmwrite, savemat

from kreisslib.cli.display import bracket

# For [[-1, 2c], [0, -1]], K = (c + 1/c)/2 and the growth is c(1 + u)exp(-u), u = sqrt(1 - 1/c²).
JORDAN = np.array([[-1.0, 20.0], [0.0, -1.0]])
KREISS = 5.05
GROWTH = 10 * (1 + math.sqrt(0.99)) * math.exp(-math.sqrt(0.99))


@pytest.fixture(autouse=True)
def jordan(folder):
    np.savetxt("j.csv", JORDAN, delimiter=",")


@pytest.mark.parametrize("method", ["hinf", "mu"])
def test_json_brackets_the_closed_forms(report, method):
    result = report(f"analyze j.csv --method {method}")
    for key, truth in ("kreiss", KREISS), ("transient_growth", GROWTH):
        assert result[key]["certified"] is True
        assert result[key]["value"] * (1 - 1e-14) <= truth <= result[key]["upper"]
        assert result[key]["upper"] <= truth * (1 + 1e-6)
    assert result["kreiss"]["method"] == method
    assert result["stability"] == "stable"
    assert (result["spectral_abscissa"], result["numerical_abscissa"]) == approx((-1, 9))


def test_the_summary_gives_brackets_and_places(kreiss):
    result = kreiss("analyze j.csv")
    assert re.search(r"Kreiss constant +5\.05 +at s = 1\.020", result.stdout)
    assert re.search(r"Transient growth +7\.376029 +at t = 0\.99498", result.stdout)
    brackets = re.findall(r"\[(\S+), (\S+)\] +certified", result.stdout)
    for (low, high), truth in zip(brackets, (KREISS, GROWTH), strict=True):
        assert float(low) <= truth <= float(high)
    assert result.stderr == ""


def test_a_printed_bracket_is_rounded_outwards():
    assert bracket(1.99999999999, 2.00000000001) == "[1.9999999, 2.0000001]"
    assert bracket(1.0, math.inf) == "[1, inf]"


def test_an_unstable_matrix_is_an_answer_and_a_shift_measures_it(kreiss, report):
    np.save("u.npy", JORDAN + 3 * np.eye(2))
    result = report("analyze u.npy")
    assert result["stability"] == "unstable"
    for key in "kreiss", "transient_growth":
        assert result[key]["value"] is result[key]["upper"] is None
        assert "unstable" in result[key]["reason"]
    assert "--shift" in kreiss("analyze u.npy").stdout
    assert report("analyze u.npy --shift 3")["kreiss"]["value"] == approx(KREISS)


def test_an_eigenvalue_on_the_boundary_is_not_certified(kreiss):
    np.save("b.npy", [[0, 1], [-25, 0]])
    summary = kreiss("analyze b.npy").stdout
    assert "on the stability boundary" in summary
    assert summary.count("inf]  not certified") == 2


def test_discrete_time_and_a_sample_time(kreiss, report):
    savemat("d.mat", {"A": np.eye(2) + JORDAN / 4, "Ts": 0.1})
    assert "Ts = 0.1; give --discrete" in kreiss("analyze d.mat", status=2).stderr
    result = report("analyze d.mat --discrete")
    assert result["kreiss"]["value"] == approx(KREISS)
    assert (result["spectral_radius"], result["spectral_abscissa"]) == (0.75, None)
    assert report("analyze d.mat --continuous")["stability"] == "unstable"


def test_b_and_c_count_only_on_request(report):
    savemat("p.mat", {"A": JORDAN, "B": [[0], [1]], "C": [[1, 0]]})
    alone = report("analyze p.mat")
    assert alone["kreiss"]["value"] == approx(KREISS)
    assert "--use-bc" in alone["notes"][0]
    # The response is 20 t exp(-t), and the ratio 20 s / (s + 1)².
    through = report("analyze p.mat --use-bc")
    assert through["kreiss"]["value"] == approx(5)
    assert through["transient_growth"]["value"] == approx(20 / math.e)


@pytest.mark.parametrize("option", ["--weight w.txt", "--weight w.mat", "--weight-variable M"])
def test_a_weight_changes_the_norm(report, option):
    Path("w.txt").write_text("1\n4\n")
    savemat("w.mat", {"A": JORDAN, "W": np.diag([1, 4]), "M": np.diag([1, 4])})
    # The weight halves the coupling, to c = 5.
    result = report(f"analyze w.mat {option}")
    assert (result["kreiss"]["value"], result["numerical_abscissa"]) == approx((2.6, 4))


def test_several_matrices_are_listed(kreiss, report):
    savemat("two.mat", {"slow": JORDAN, "fast": -np.eye(3)})
    message = kreiss("analyze two.mat", status=2).stderr
    assert "slow (2 by 2), fast (3 by 3); choose one with --variable\n" in message
    assert report("analyze two.mat --variable fast")["kreiss"]["value"] == 1


def test_the_sparse_solver_claims_no_bound(report):
    mmwrite("s.mtx", scipy.sparse.block_diag([JORDAN, -scipy.sparse.eye(600)]))
    for line in "analyze s.mtx", "analyze j.csv --sparse":
        result = report(line)
        assert result["kreiss"]["method"] == "sparse"
        assert (result["kreiss"]["value"], result["kreiss"]["upper"]) == (approx(KREISS), None)
        assert result["transient_growth"]["value"] == approx(GROWTH)
        assert (result["spectral_abscissa"], result["numerical_abscissa"]) == approx((-1, 9))


def test_tolerance_and_budget_reach_the_solver(kreiss, report):
    tight = report("analyze j.csv --rtol 1e-10")["kreiss"]
    assert tight["upper"] <= KREISS * (1 + 1e-10)
    assert "--max-eigenproblems" in kreiss("analyze j.csv --max-eigenproblems 1").stdout


@pytest.mark.parametrize(("name", "head"), [("s.PNG", b"\x89PNG"), ("s.pdf", b"%PDF")])
def test_a_sheet_is_drawn_whatever_the_file_is_called(report, name, head):
    source = Path("j.csv").rename(r"a $\frac$ [red] 流.csv")
    assert report(f"analyze --plot {name}", str(source))["file"] == str(source)
    assert Path(name).read_bytes().startswith(head)


def test_names_cannot_steer_the_terminal(kreiss):
    Path("m.json").write_text('{"[bold]\\u001b[2J": [[-1]]}')
    assert r"matrix [bold]\x1b[2J," in kreiss("analyze m.json").stdout


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("missing.csv", "missing.csv: no such file"),
        (".", "cannot be read"),
        ("ragged.csv --json", "ragged.csv: line 2: row 2 has 1 value, not 2"),
        ("j.csv --rtol 0", "rtol must be positive"),
        ("j.csv --shift nan", "shift must be a finite"),
        ("j.csv --method grid", "--method"),
        ("j.csv --use-bc", "needs B or C"),
        ("j.csv --weight j.csv", "weight must be Hermitian"),
        ("j.csv --variable Q", "has no variable 'Q'"),
        ("j.csv --plot sheet.doc", "must end in one of .png"),
        ("j.csv --plot nowhere/sheet.png", "nowhere does not exist"),
    ],
)
def test_bad_input_exits_2_with_the_cause(kreiss, line, cause):
    Path("ragged.csv").write_text("1,2\n3\n")
    result = kreiss(f"analyze {line}", status=2)
    assert cause in result.stderr
    assert result.stdout == ""
