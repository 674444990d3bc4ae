"""``prove`` against closed forms and the convexity bracket. The checker reads every file."""

import json
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.sparse

from kreisslib import kreiss_constant, load_matrix, prove
from kreisslib._core.progress import listening
from kreisslib.certificates import verify
from kreisslib.gallery import grcar, jordan_block

# [[-a, 2ac], [0, -a]] has K = (c + 1/c)/2, and so has I plus that matrix in discrete time.
SHEAR = np.array([[-1.0, 6.0], [0.0, -1.0]])
STEP = np.eye(2) + SHEAR / 2
K = Fraction(5, 3)


@pytest.fixture
def proved(tmp_path):
    """Prove, save and verify; return the exact bounds of the file."""

    def run(*system, rtol=1e-4, **options):
        proof, path = prove(*system, rtol=rtol, **options), tmp_path / "proof.json"
        proof.save(path)
        stored = json.loads(path.read_text())
        assert f"{stored['lower']} <= K <= {stored['upper']}" in verify.verify(path)
        lower, upper = Decimal(stored["lower"]), Decimal(stored["upper"])
        assert (proof.lower, proof.upper) == (float(lower), float(upper))
        assert proof.lower <= lower <= upper <= proof.upper <= proof.lower * (1 + rtol)
        return Fraction(lower), Fraction(upper)

    return run


CLOSED_FORMS = {
    "real": ([SHEAR], False, K),
    "complex": ([SHEAR + 2j * np.eye(2)], False, K),
    "complex ports": ([SHEAR, 1j * np.eye(2), np.diag([1, -1j])], False, K),
    "discrete": ([STEP], True, K),
    "discrete complex": ([1j * STEP], True, K),
    "discrete, peak on the negative axis": ([-STEP], True, K),
    "nilpotent": ([np.eye(2) + SHEAR], True, K),
    "scalar": ([-1], False, 1),
    "zero matrix": ([0], True, 1),
    "contraction, but not strictly": ([[[0, 1], [-1, -1]]], False, 1),
    "numerical radius below 1, norm above": ([[[0, 1.8], [0, 0]]], True, 1),
    "supremum at infinity, no contraction": ([[[0, 1], [-2, -3]], [1, 0], [1, 0]], False, 1),
    "CB = 0": ([SHEAR, [0, 1], [1, 0]], False, Fraction(3, 2)),
    "CB = 0, discrete": ([STEP, [0, 1], [1, 0]], True, Fraction(3, 2)),
    "no path": ([SHEAR, [1, 0], [0, 1]], False, 0),
    "paths that cancel": ([-np.eye(2), [1, 1], [1, -1]], False, 0),
    "B = 0": ([STEP, [0, 0]], True, 0),
    "uncoupled, far apart": ([scipy.linalg.block_diag(SHEAR / 2**30, -1e6)], False, K),
    "uncoupled, equal peaks": ([scipy.linalg.block_diag(SHEAR, 64 * SHEAR)], False, K),
    "fast": ([SHEAR * 2.0**900], False, K),
    "slow": ([SHEAR / 2.0**900], False, K),
    "lopsided ports": ([SHEAR, 2.0**500 * np.eye(2), 2.0**-500 * np.eye(2)], False, K),
    "huge": ([[[-1, 2.0**201], [0, -1]]], False, (2**200 + Fraction(1, 2**200)) / 2),
    "tiny": ([[[-1, 2.0**-70], [0, -1]], [0, 1], [1, 0]], False, Fraction(1, 2**72)),
    "long chain": (
        [np.eye(12, k=1) / 8 - np.eye(12), np.eye(12)[-1], np.eye(12)[0]],
        False,
        Fraction(11**11, 8**11 * 12**12),
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_closed_forms(proved, name):
    system, discrete, exact = CLOSED_FORMS[name]
    lower, upper = proved(*system, discrete=discrete)
    assert lower <= exact <= upper
    if exact in (0, 1):
        assert lower == exact


@pytest.mark.parametrize("rtol", [1e-10, 1e-2, 100, 1e300])
def test_tolerances(proved, rtol):
    lower, upper = proved(SHEAR, rtol=rtol)
    assert lower <= K <= upper


@pytest.mark.parametrize("seed", range(8))
def test_random_systems_agree_with_the_bracket(proved, seed):
    rng = np.random.default_rng(seed)
    discrete, is_complex, has_ports = seed & 1, seed & 2, seed & 4

    def draw(*shape):
        return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)

    A = draw(5, 5) + 3 * np.triu(draw(5, 5))
    poles = np.linalg.eigvals(A)
    A = A / (1.1 * abs(poles).max()) if discrete else A - (poles.real.max() + 0.1) * np.eye(5)
    system = (A, draw(5, 2), draw(3, 5)) if has_ports else (A,)
    bracket = kreiss_constant(*system, discrete=bool(discrete))
    lower, upper = proved(*system, discrete=bool(discrete))
    assert lower <= bracket.upper
    assert bracket.value <= upper


def test_a_ridge(proved):
    A = [[-1e-3, 4], [-0.25, -1e-3]]
    lower, upper = proved(A)
    assert lower <= kreiss_constant(A).upper <= upper


@pytest.mark.parametrize("discrete", [False, True])
def test_a_matrix_beyond_double_precision(proved, discrete):
    """A Hadamard matrix over 4 is orthogonal exactly, so it hides a triangle without rounding."""
    H = scipy.linalg.hadamard(16) / 4
    T = jordan_block(16, 0.5, 4.0) if discrete else jordan_block(16, -1.0, 8.0)
    value = kreiss_constant(T, discrete=discrete).value
    lower, upper = proved(H @ T @ H, discrete=discrete)
    assert value > 1e11
    assert lower <= value * (1 + 1e-9) <= upper


def test_sparse_matrices_and_state_space_objects(proved):
    system = scipy.signal.StateSpace(STEP, np.eye(2), np.eye(2), np.zeros((2, 2)), dt=0.1)
    for lower, upper in (proved(scipy.sparse.csr_array(SHEAR)), proved(system)):
        assert lower <= K <= upper


def test_the_file_holds_the_matrices_exactly(tmp_path):
    A = SHEAR / 3 + 0.1j * np.eye(2)
    prove(A, [0.1, 0.7]).save(tmp_path / "proof.json")
    stored = json.loads((tmp_path / "proof.json").read_text())
    assert np.array_equal(np.array(stored["A"]["real"]) + 1j * np.array(stored["A"]["imag"]), A)
    assert (stored["B"], stored["C"]) == ([[0.1], [0.7]], [[1, 0], [0, 1]])
    assert np.array_equal(load_matrix(tmp_path / "proof.json"), A)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"A": [[1, 0], [0, -1]]}, "unstable"),
        ({"A": [[1, 0], [0, -1]], "B": [0, 1], "C": [0, 1]}, "unstable"),
        ({"A": SHEAR * 2, "discrete": True}, "unstable"),
        ({"A": [[0, 1], [-1, 0]]}, "marginal"),
        ({"A": [[0.5, 0.5], [0.5, 0.5]], "discrete": True}, "marginal"),
        ({"A": [[np.nan]]}, "not finite"),
        ({"A": -scipy.sparse.eye_array(10**6)}, "stops at 400"),
        ({"A": -1, "B": [[1] * 401]}, "stops at 400"),
        ({"A": SHEAR, "rtol": 1e-11}, "at least 1e-10"),
        ({"A": SHEAR, "rtol": 0}, "positive"),
        ({"A": SHEAR, "B": 1e200 * np.eye(2), "C": 1e200 * np.eye(2)}, "range"),
        ({"A": [[-1e9, 6e10], [0, -1e9]], "B": 1e154 * np.eye(2), "C": 5e153 * np.eye(2)}, "range"),
        ({"A": [[-1e-99, 1e-120], [0, -1e-99]], "B": [0, 1e-155], "C": [1e-155, 0]}, "range"),
    ],
)
def test_refusals_say_why(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        prove(**arguments)


@pytest.mark.parametrize(("limit", "value"), [("MAX_BYTES", 1000), ("MAX_CURVES", 3)])
def test_no_proof_passes_the_checkers_limits(monkeypatch, limit, value):
    monkeypatch.setattr(verify, limit, value)
    with pytest.raises(ValueError, match=f"over {value} .* wider rtol"):
        prove(SHEAR)


def test_progress_is_reported():
    heard = []
    with listening(lambda stage, share: heard.append((stage, share))):
        proof = prove(SHEAR)
    shares = [share for stage, share in heard if stage == f"proving {proof.curves} curves"]
    assert shares == [k / proof.curves for k in range(1, proof.curves)]


def test_flint_is_loaded_only_when_doubles_fail():
    script = """
import sys
from kreisslib import gallery, prove
prove(gallery.grcar(20))
assert "flint" not in sys.modules
prove(gallery.jordan_block(16, -1.0, 8.0))
assert sys.modules["flint"].ctx.prec == 53
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_table_1(proved):
    lower, upper = proved(grcar(20))
    assert lower < 2.7198693 < upper


@pytest.mark.parametrize(
    ("name", "discrete", "expected"),
    [("demmel5", False, 832.2243079), ("convdiff10_discrete", True, 1.895013391)],
)
def test_public_matrices(proved, corpus, name, discrete, expected):
    lower, upper = proved(load_matrix(corpus / "matrices" / f"{name}.mat"), discrete=discrete)
    assert lower <= expected * (1 + 1e-9) <= upper
