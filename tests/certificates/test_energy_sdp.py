import importlib

import numpy as np
import pytest
from scipy import linalg

from kreisslib import energy_sdp

LOOP = np.array([[-1e-3, 40, 2], [0, -3, 5], [0, -900, -100]])
J = np.eye(3)[:, :2]


@pytest.mark.parametrize(
    ("A", "B", "C"),
    [
        (LOOP, J, J.T),
        (np.array([[-1 + 2j, 7], [0, -0.5]]), np.eye(2), np.eye(2)),
        (np.array([[-1.0, 7], [0, -0.5]]), np.array([[1j, 0, 1], [1, 2, -1]]), np.eye(2)[:1]),
    ],
)
def test_every_vertex_has_a_certificate_and_the_bound_is_tight(A, B, C):
    result = energy_sdp(A, B, C)
    assert result.certified and result.optimum == pytest.approx(result.value, rel=1e-6)
    assert len({tuple(v) for v in [*result.vertices, *-result.vertices]}) == 2 ** B.shape[1]
    for vertex, X in zip(result.vertices, result.X, strict=True):
        b = B @ vertex[:, None]
        inequality = np.block([[A @ X + X @ A.conj().T, b], [b.conj().T, -np.eye(1)]])
        linalg.cholesky(-inequality)
        linalg.cholesky(X)
        assert np.trace(C @ X @ C.conj().T).real < result.upper**2


@pytest.mark.parametrize("rate", [1e-9, 1e9])
def test_first_order_lag(rate):
    result, expected = energy_sdp(-rate), np.sqrt(0.5 / rate)
    assert result.certified and expected <= result.upper <= expected * (1 + 1e-6)


def test_a_solver_that_understates_is_corrected(monkeypatch):
    module = importlib.import_module("kreisslib.certificates.vertices")
    solve = module.solve

    def understating(problem, *arguments):
        status = solve(problem, *arguments)
        (X,) = problem.variables()
        X.value = 0.9 * X.value
        return status

    monkeypatch.setattr(module, "solve", understating)
    result = energy_sdp(LOOP, J, J.T)
    assert result.value <= result.upper < 1.01 * result.value


def test_an_unstable_matrix_has_no_certificate():
    result = energy_sdp([[0.1]])
    assert (result.value, result.upper, result.X) == (np.inf, np.inf, None)


def test_sizes_out_of_reach_are_refused():
    with pytest.raises(ValueError, match="2\\^29 programs"):
        energy_sdp(-np.eye(30))
    with pytest.raises(ValueError, match="GB of memory"):
        energy_sdp(-np.eye(200), np.ones(200), max_memory=4e9)
