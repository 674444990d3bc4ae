"""The checker: stored proofs pass, and no forgery or malformed file does.

In each stored proof K = 5/3, by the closed form for a shear.
"""

import ast
import copy
import functools
import itertools
import json
import math
import operator
import shutil
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import flint
import numpy as np
import pytest

from kreisslib.certificates import verify
from kreisslib.certificates.verify import Matrix

FOLDER = Path(__file__).parents[1] / "released" / "proofs_version_1"
K = Fraction(5, 3)


def stored(name):
    return json.loads((FOLDER / f"{name}.json").read_text())


@pytest.fixture(params=["continuous", "discrete_complex"])
def proof(request):
    return stored(request.param)


def rejects(proof, cause):
    with pytest.raises(ValueError, match=cause):
        verify.check(proof)


def system_of(proof):
    return verify.System(*(proof[key] for key in ("discrete", *"ABC")))


def real_part(matrix):
    return matrix["real"] if isinstance(matrix, dict) else matrix


def places(node, path=()):
    """Yield the path of every value in a JSON document."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield (*path, key)
            yield from places(node[key], (*path, key))


def test_stored_proofs_pass(proof):
    assert Fraction(proof["lower"]) < K < Fraction(proof["upper"])
    statement = verify.check(proof)
    assert statement.startswith(f"Proved: {proof['lower']} <= K <= {proof['upper']}\n")
    assert ("(|s| - 1)" in statement) == proof["discrete"]
    assert "||(sI - A)^-1||" in statement


def test_a_weaker_claim_passes_and_ports_are_stated(proof):
    real_part(proof["C"])[1][1] = 0.999999999
    assert "||C (sI - A)^-1 B||" in verify.check(proof | {"lower": "0", "upper": "1e3"})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"upper": "1.6666666"}, "strip"),
        ({"lower": "1.6666667"}, "witness"),
        ({"lower": "0", "upper": "0"}, "keys"),
        ({"format": "kreisslib-controller"}, "format"),
        ({"format_version": 2}, "version"),
        *(({"format_version": x}, "version") for x in [True, 1.0, "1"]),
        ({"discrete": 0}, "neither"),
        ({"curves": []}, "curves"),
        ({"E": [[2.0, 0.0], [0.0, 1.0]]}, "keys"),
        (
            {"C": {"real": [[1, 0], [0, 1]], "imag": [[0, 0], [0, 0]], "exponent": 1}},
            "keys real imag",
        ),
        *(({"upper": x}, "decimal") for x in ["nan", "inf", "-1", "5/3", "2\n", "٢", "1e9999999"]),
        ({"upper": 2}, "decimal"),
        ({"B": [[1.0, 0.0]]}, "do not fit"),
        ({"C": [[1.0], [1.0]]}, "do not fit"),
        ({"A": [[-1.0, 6.0], [0.0]]}, "shape"),
        ({"A": [[]]}, "shape"),
        ({"A": {"real": [[-1.0, 6.0], [0.0, -1.0]], "imag": [[0.0]]}}, "shape"),
        ({"A": [[0.0]] * 401}, "larger than 400"),
        ({"B": [[0.0] * 401] * 2}, "larger than 400"),
        ({"curves": [{}] * 5001}, "5000 curves"),
    ],
)
def test_forged_claims(proof, change, cause):
    rejects(proof | change, cause)


def test_the_other_time_base(proof):
    rejects(proof | {"discrete": not proof["discrete"]}, "strip|witness")


@pytest.mark.parametrize("name", "ABC")
def test_a_forged_entry_that_raises_k(proof, name):
    proof["lower"] = "0"
    real_part(proof[name])[0][1] += 0.5
    rejects(proof, "may exceed")


def test_a_forged_entry_that_lowers_k(proof):
    """The witness's state then solves another system, which its residual shows."""
    proof["B"] = [[0.999, 0], [0, 0.999]]
    rejects(proof, "witness")


def test_each_level_is_checked(proof):
    for k in range(len(proof["curves"])):
        for factor, cause in ((0.98, f"curve {k} may"), (1e3, "strip"), (-1, "not positive")):
            forged = copy.deepcopy(proof)
            forged["curves"][k]["level"] *= factor
            rejects(forged, cause)


def test_each_curve_is_needed(proof):
    curves = proof["curves"]
    for k in range(len(curves)):
        rejects(proof | {"curves": curves[:k] + curves[k + 1 :]}, "keys|strip|tail")
    rejects(proof | {"curves": curves[:1]}, "tail")
    rejects(proof | {"curves": [*curves, curves[1]]}, "must rise")
    off_the_boundary = {key: curves[1][key] for key in curves[0]}
    rejects(proof | {"curves": [off_the_boundary, *curves[2:]]}, "from 0")
    del proof["tail"]
    rejects(proof | {"lower": "0", "upper": "0"}, "strip")
    rejects(proof | {"curves": curves[:1], "lower": "0", "upper": "0"}, "transfer function")


def test_no_tangent_hides_a_gap(proof):
    del proof["curves"][2]
    for tangent in [0, -1, -0.5, 5e-324, 1e308, *np.geomspace(1e-2, 1e2, 50).tolist()]:
        proof["curves"][2]["tangent"] = tangent
        rejects(proof, "strip")


def test_the_tail_is_needed(proof):
    rejects({key: proof[key] for key in proof if key != "tail"}, "tail")
    proof["tail"]["T"]["exponent"] += 3
    rejects(proof, "tail")


def scalar_proof(a, upper, curves, tail, discrete=False):
    """Write by hand a proof for A = a and B = C = 1, from (distance, level, P) of each curve."""

    def half(P):
        return {"T": {"exponent": -41, "integers": [[round(P * 2**40)]]}}

    records = [{"distance": d, "level": h, "tangent": d} | half(P) for d, h, P in curves]
    del records[0]["tangent"]
    witness = {"input": {"exponent": 0, "integers": [[1]]}}
    claim = {"lower": "0", "upper": upper, "discrete": discrete, "A": [[a]], "B": [[1]], "C": [[1]]}
    return (
        stored("continuous") | claim | {"curves": records, "tail": half(tail), "witness": witness}
    )


def test_a_proof_by_hand_and_a_tail_that_stops_short_of_infinity():
    """K = 1 is approached at infinity. Up to the last curve the ratio is far below 0.9."""
    curves = [(0, 1.1, 1), (0.25, 0.9, 0.8)]
    assert "0 <= K <= 1.01" in verify.check(scalar_proof(-1, "1.01", curves, 1))
    forged = scalar_proof(-1, "0.9", curves, 1)
    system = system_of(forged)
    assert system.holds(Fraction(1, 4), Fraction(36, 10), 4 * system.hermitian(forged["tail"]["T"]))
    rejects(forged, "tail")


@pytest.mark.parametrize(("a", "discrete"), [(1, False), (2, True)])
def test_an_unstable_matrix_has_a_p_that_is_not_definite(a, discrete):
    """Both curves and the tail hold, and the pole lies in the strip between the curves."""
    forged = scalar_proof(a, "1e4", [(0, 1.1, -1), (8, 2, 1)], 1, discrete)
    forged["tail"]["T"]["exponent"] += 2
    system = system_of(forged)
    for curve in forged["curves"]:
        d, level = Fraction(curve["distance"]), Fraction(curve["level"])
        assert system.holds(d, level, system.hermitian(curve["T"]))
    rejects(forged, "stability")


def test_p_cannot_be_other_than_hermitian(proof):
    record = proof["curves"][1]
    P = system_of(proof).hermitian(record["T"])
    assert np.array_equal(P.rows, P.T.rows)
    real_part(record["T"]["integers"])[0].append(12345)
    rejects(proof, "shape")


def test_each_p_is_checked(proof):
    for k in range(len(proof["curves"])):
        forged = copy.deepcopy(proof)
        real_part(forged["curves"][k]["T"]["integers"])[1][1] *= -1
        rejects(forged, f"curve {k} may" if k else "not definite|witness")


def test_forged_witnesses(proof):
    forged = copy.deepcopy(proof) | {"lower": "1.7"}
    forged["witness"]["state"]["exponent"] += 1
    rejects(forged, "misses")
    forged["witness"]["input"]["integers"] = [[0], [0]]
    rejects(forged, "input is zero")
    proof["witness"]["point"] = [[-1.0]]
    rejects(proof, "unstable region")
    del proof["witness"]["point"], proof["witness"]["state"]
    rejects(proof, "misses")


def test_a_transfer_function_that_starts_late_is_not_zero():
    chain = {"A": np.eye(4, k=1).tolist(), "B": [[0], [0], [0], [1]], "discrete": True}
    assert not system_of(chain | {"C": [[1, 0, 0, 0]]}).is_zero()
    assert system_of(chain | {"C": [[0, 0, 0, 0]]}).is_zero()


def test_nonsense_anywhere_is_rejected_cleanly(proof):
    kinds = itertools.cycle([math.nan, math.inf, None, "x", [], {}, 10**2000])
    for (*path, last), junk in zip(places(proof), kinds, strict=False):
        forged = copy.deepcopy(proof)
        functools.reduce(operator.getitem, path, forged)[last] = junk
        rejects(forged, ".")


def test_no_object_may_hold_a_further_key(proof):
    """A reader could take a mass matrix, or a second bound, for part of the claim."""
    for path in places(proof):
        forged = copy.deepcopy(proof)
        if isinstance(node := functools.reduce(operator.getitem, path, forged), dict):
            node["E"] = [[2, 0], [0, 1]]
            rejects(forged, "expected the keys")


def test_a_malformed_part_is_rejected_before_any_factorisation(proof, monkeypatch):
    monkeypatch.setattr(verify, "is_definite", lambda *_: pytest.fail("a long step came first"))
    for path in places(proof):
        if path[-1] == "integers":
            forged = copy.deepcopy(proof)
            real_part(functools.reduce(operator.getitem, path, forged)).pop()
            rejects(forged, "shape")


@pytest.mark.parametrize("seed", range(20))
def test_definiteness_at_the_edge(seed):
    """F Fᵀ is singular. Less than one part in 2^100 decides, and the rows differ in scale."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 8))
    F = rng.integers(-(2**50), 2**50, (n, n - 1)).astype(object)
    scales = np.array([1 << int(k) for k in rng.integers(0, 200, n)], dtype=object)
    for shift in (-1, 0, 1):
        M = (F @ F.T + shift * np.eye(n, dtype=int)) * np.outer(scales, scales)
        assert verify.is_definite(Matrix(M.tolist()), Matrix([[2**100]])) == (shift > 0)
        assert not verify.is_definite(Matrix(M.tolist(), -1), Matrix([[2**100]]))
        assert not verify.is_definite(Matrix(M.tolist()), Matrix([[1]]))


@pytest.mark.parametrize(
    "x", [Fraction(1), K, 1 + Fraction(1, 10**80), Fraction(3, 2**7000), K**999]
)
def test_roots_and_logarithms_round_outwards(x):
    assert verify.root(x) ** 2 <= x < verify.root(x, above=True) ** 2
    bound = verify.log_above(x)
    with flint.ctx.workprec(1000):
        exact = (flint.arb(x.numerator) / x.denominator).log()
        assert 0 < flint.arb(bound.numerator) / bound.denominator - exact < 1e-59


def test_only_the_standard_library_is_imported():
    nodes = list(ast.walk(ast.parse(Path(verify.__file__).read_text())))
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
    assert {name.partition(".")[0] for name in names} <= sys.stdlib_module_names


GOOD = (FOLDER / "continuous.json").read_bytes()
FILES = {
    "truncated": (GOOD[:-20], "JSON"),
    "empty": (b"", "JSON"),
    "binary": (bytes(range(128, 256)), "JSON"),
    "deep": (b"[" * 10**6, "JSON"),
    "many lists": (b"[" + b"[]," * 2 * 10**6 + b"0]", "too many"),
    "long integer": (b"1" * 10**6, "JSON"),
    "a list": (b"[]", "format"),
    "NaN": (GOOD.replace(b"6.0", b"NaN"), "not finite"),
    "overflow": (GOOD.replace(b"6.0", b"1e999"), "not finite"),
    "two claims, one escaped": (b'{"\\u0075pper": "1",' + GOOD[1:], "repeated"),
    "false": (json.dumps(json.loads(GOOD) | {"upper": "1.6"}).encode(), "may exceed"),
    "two claims": (b'{"upper": "1",' + GOOD[1:], "repeated"),
    "oversize": (None, "bytes"),
    "missing": (None, "No such file"),
}


def run_copy(folder, *arguments):
    shutil.copy(verify.__file__, folder / "checker.py")
    command = [sys.executable, "-I", "-S", "-OO", "checker.py", *map(str, arguments)]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)


def test_a_bare_copy_accepts(tmp_path):
    result = run_copy(tmp_path, FOLDER / "discrete_complex.json")
    assert (result.returncode, result.stdout[:7], result.stderr) == (0, "Proved:", "")
    assert run_copy(tmp_path).returncode == 1


@pytest.mark.parametrize("name", FILES)
def test_a_bare_copy_rejects_in_one_line(tmp_path, name):
    (content, cause), path = FILES[name], tmp_path / "proof.json"
    if content is not None:
        path.write_bytes(content)
    elif name == "oversize":
        with path.open("wb") as file:
            file.truncate(verify.MAX_BYTES + 1)
    result = run_copy(tmp_path, path)
    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr.startswith("Not proved: ")
    assert cause in result.stderr
    assert result.stderr.count("\n") == 1
