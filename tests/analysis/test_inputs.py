"""What callers may pass, and how the rest is refused."""

import dataclasses
import subprocess
import sys

import control
import numpy as np
import pytest
import scipy.linalg
import scipy.signal
import scipy.sparse

import kreisslib
from kreisslib import kreiss_constant, transient_growth
from tests.analysis.oracles import gaussian, shear

pytestmark = pytest.mark.parametrize("solve", [kreiss_constant, transient_growth])
WHOLE = np.array([[-1, 10], [0, -1]])


@pytest.mark.parametrize(
    "convert",
    [
        np.ndarray.tolist,
        np.int8,
        np.float32,
        np.complex128,
        np.asfortranarray,
        scipy.sparse.csr_matrix,
        scipy.sparse.coo_array,
    ],
)
def test_containers_and_types(solve, convert):
    assert solve(convert(WHOLE)) == solve(WHOLE.astype(float))


def test_arguments_are_left_unchanged(solve):
    A = shear(1, 5)
    A.flags.writeable = False
    assert solve(A, shift=0.1, weight=[1, 2]).certified


@pytest.mark.parametrize("discrete", [False, True])
def test_state_space_objects_bring_their_time_base(solve, discrete):
    A, B, C = np.array([[-0.5, 4], [0, -0.4]]), [[0], [1]], [[1, 0]]
    expected = solve(A, B, C, discrete=discrete)
    assert solve(control.ss(A, B, C, 0, 0.1 * discrete)) == expected
    assert solve(scipy.signal.StateSpace(A, B, C, 0, **({"dt": 1} if discrete else {}))) == expected


def test_weight_is_a_change_of_norm(solve):
    M = gaussian(np.random.default_rng(0), (2, 2), is_complex=True)
    W, A = M @ M.conj().T, shear(1, 5)
    root = scipy.linalg.sqrtm(W)
    expected = solve(root @ A @ np.linalg.inv(root)).value
    assert solve(A, weight=W).value == pytest.approx(expected, rel=1e-9)
    assert solve(A, 2 * np.eye(2), weight=W).value == pytest.approx(2 * expected, rel=1e-9)
    assert solve(A, weight=[1, 100]).value == 1


def test_shift_moves_the_spectrum_left(solve):
    assert solve(WHOLE + 3 * np.eye(2), shift=3) == solve(WHOLE)


@pytest.mark.parametrize("sparse", [False, True])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": [[1, 2, 3], [4, 5, 6]]}, "A must be a square"),
        ({"A": [[1, 2], [3]]}, "A must be a matrix of numbers"),
        ({"A": "grcar"}, "A must be a matrix of numbers"),
        ({"A": None}, "A must be a matrix of numbers"),
        ({"A": np.zeros((0, 0))}, "A is empty"),
        ({"A": np.zeros((2, 2, 2))}, "A must be a matrix, but has 3 dimensions"),
        ({"A": [[-1, np.nan], [0, -1]]}, r"A\[0, 1\] is not finite"),
        ({"B": np.ones((3, 1))}, "B must have 2 rows"),
        ({"C": np.ones((1, 3))}, "C must have 2 columns"),
        ({"rtol": 0}, "rtol"),
        ({"rtol": "1e-6"}, "rtol"),
        ({"discrete": "no"}, "discrete"),
        ({"shift": 1j}, "shift"),
        ({"weight": [1, -1]}, "weight must be positive definite"),
        ({"weight": [[1, 1], [0, 1]]}, "weight must be Hermitian"),
        ({"weight": [1, 2, 3]}, "weight must be a vector of length 2"),
        ({"A": control.ss(WHOLE, [1, 0], [1, 0], 0), "discrete": True}, "contradicts"),
    ],
)
def test_malformed_argument_is_named(solve, sparse, arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(**{"A": WHOLE, "sparse": sparse, **arguments})


def test_entries_near_overflow_are_refused(solve):
    with pytest.raises(ValueError, match="A has entries above"):
        solve([[-1e308, 1e308], [-1e308, -1e308]])


def test_huge_dense_problem_is_refused_before_any_copy(solve):
    with pytest.raises(ValueError, match="too large for the dense solvers"):
        solve(scipy.sparse.eye_array(10**6), sparse=False)


def test_result_is_frozen_and_readable(solve):
    result = solve(WHOLE)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.value = 0
    assert f"value={result.value:.10g}" in repr(result)
    assert type(result).__name__ in kreisslib.__all__


def test_solving_loads_no_heavy_package(solve):
    heavy = {"cvxpy", "matplotlib", "pandas", "snakemake", "slycot"}
    program = (
        f"import sys, kreisslib; kreisslib.{solve.__name__}({WHOLE.tolist()}); "
        f"sys.exit(sorted({heavy} & set(sys.modules)) or None)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
