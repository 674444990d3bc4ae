"""The norms and the programs of pencils, against closed forms and explicit eliminations."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, sparse

from kreisslib import energy_sdp, h2_norm, hinf_norm, kreiss_sdp, worst_case_energy

pytestmark = pytest.mark.filterwarnings("error")

SHEAR = np.array([[-1, 10.0], [0, -1]])


def norms(*system, **options):
    energy = worst_case_energy(*system, **options)
    assert energy.certified
    return hinf_norm(*system, **options).value, h2_norm(*system, **options), energy.value


def flow(seed):
    """Return A and E of a flow with a pressure, its L, and a basis of the free velocities."""
    rng = np.random.default_rng(seed)
    L, G = rng.standard_normal((5, 5)) - 4 * np.eye(5), rng.standard_normal((5, 2))
    A = np.block([[L, G], [G.T, np.zeros((2, 2))]])
    return A, np.diag([1.0] * 5 + [0] * 2), L, linalg.null_space(G.T)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("E", [np.diag([3, 0.7]), [[2, 1j], [1, 3]], [[1, 1], [1, 1 + 2**-20]]])
def test_a_regular_mass_matrix_divides_out(E, discrete):
    A, B, C = SHEAR / 2, np.array([[1, 0, 2], [1, 4, -1]]), [[1, -2]]
    for ports, own in ((), ()), ((E @ B, C), (B, C)), ((None, C), (None, C)), ((E @ B,), (B,)):
        found = norms(E @ A, *ports, E=E, discrete=discrete)
        assert found == pytest.approx(norms(A, *own, discrete=discrete), rel=1e-7)


@pytest.mark.parametrize("seed", range(3))
def test_a_flow_agrees_with_its_projection(seed):
    A, E, L, V = flow(seed)
    found = norms(sparse.csr_array(A), E=sparse.csr_array(E))
    assert found == pytest.approx(norms(V.T @ L @ V, V.T, V), rel=1e-9)
    B, C = np.eye(7, 2), np.eye(3, 7)
    assert norms(A, B, C, E=E) == pytest.approx(norms(V.T @ L @ V, V[:2].T, V[:3]), rel=1e-9)


@pytest.mark.parametrize("hidden", [False, True])
def test_a_constraint_that_passes_the_input_on_is_a_feedthrough(hidden):
    rng = np.random.default_rng(0)
    P, Q = rng.standard_normal((2, 2, 2)) if hidden else [np.eye(2)] * 2
    # The transfer function is 1/(s + 1/2) + 3.
    system, E = (P @ np.diag([-0.5, -1]) @ Q, P @ [1, 3], Q.sum(axis=0)), P @ np.diag([1, 0]) @ Q
    assert hinf_norm(*system, E=E).value == pytest.approx(5)
    assert hinf_norm(*system, -3, E=E).value == pytest.approx(2)
    assert h2_norm(*system, E=E) == math.inf
    assert h2_norm(*system, E=E, discrete=True) == pytest.approx(math.sqrt(4 / 3 + 9))
    assert h2_norm(system[0], P[:, 0], system[2], E=E) == pytest.approx(1)
    with pytest.raises(ValueError, match="reaches the output directly"):
        kreiss_sdp(*system, E=E)


def test_the_pressure_answers_the_derivative_of_a_source():
    A, E, _, _ = flow(0)
    system = A, np.eye(7)[6], np.eye(7)[6]
    assert "improper" in hinf_norm(*system, E=E).reason and h2_norm(*system, E=E) == math.inf
    with pytest.raises(ValueError, match="not causal"):
        hinf_norm(*system, E=E, discrete=True)


def test_the_programs_certify_the_system_that_they_return():
    A = linalg.block_diag(2 * SHEAR, [[1, 1], [1, 0]])
    E = np.diag([2.0, 2, 1, 0])
    result = kreiss_sdp(A, E=E)
    assert result.certified and result.value <= 2.6 <= result.upper
    result = energy_sdp(A, E=E)
    assert result.certified and result.value <= math.sqrt(31) <= result.upper
    A, B, _ = result.system
    for v, X in zip(result.vertices, result.X, strict=True):
        assert linalg.eigvalsh(A @ X + X @ A.T + np.outer(B @ v, B @ v))[-1] < 0


def test_rounding_in_the_division_is_not_taken_for_exact():
    A = [[-1e14, 1e14], [1e14, -1e14 - 1]]
    result = worst_case_energy(A, E=np.diag([3, 7]))
    assert result.value <= math.sqrt(10) * (1 + 1e-12) and result.upper >= math.sqrt(10)
    with pytest.warns(RuntimeWarning, match="in doubt"):
        h2_norm(A, E=np.diag([3, 7]))


def test_labels_of_the_mass_matrix_and_the_feedthrough_are_matched():
    A = pd.DataFrame(SHEAR * [[2], [1]], index=["u", "v"], columns=["u", "v"])
    E = pd.DataFrame(np.diag([1, 2]), index=["v", "u"], columns=["v", "u"])
    assert norms(A, E=E) == pytest.approx(norms(SHEAR))
    B = pd.DataFrame([[1, 0]], columns=["f", "g"])
    D = pd.DataFrame([[0, 1]], columns=["g", "f"])
    assert hinf_norm(-1, B, 1, D).value == pytest.approx(2)


@pytest.mark.parametrize("routine", [hinf_norm, h2_norm, worst_case_energy, kreiss_sdp, energy_sdp])
@pytest.mark.parametrize(
    ("A", "E", "cause"),
    [
        (SHEAR, np.eye(3), "shape of A"),
        (SHEAR, sparse.coo_array((10**9, 10**9)), "too large"),
        (np.diag([1, 0]), np.diag([1, 0]), "singular"),
        (np.eye(3), np.eye(3, k=1), "index above 2"),
        ((SHEAR, np.eye(2), np.eye(2), 0), np.eye(2), "omitted"),
    ],
)
def test_what_is_refused(routine, A, E, cause):
    with pytest.raises(ValueError, match=cause):
        routine(A, E=E)
