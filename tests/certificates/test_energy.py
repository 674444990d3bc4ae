import itertools

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from scipy import integrate, linalg, signal, sparse

from kreisslib import energy_sdp, h2_norm, kreiss_sdp, worst_case_energy
from kreisslib.analysis import energy, gramian


def stable(rng, n, imaginary=0):
    A = rng.standard_normal((n, n)) + imaginary * rng.standard_normal((n, n))
    return A - (linalg.eigvals(A).real.max() + 0.5) * np.eye(n)


def energy_by_quadrature(A, B, C):
    def integrand(t):
        response = C @ linalg.expm(A * t) @ B
        return (response.conj().T @ response).real

    return integrate.quad_vec(integrand, 0, 60, epsrel=1e-11)[0]


@pytest.mark.parametrize(("in_A", "in_B_and_C"), [(0, 0), (1j, 1j), (0, 1j)])
def test_both_norms_agree_with_quadrature(in_A, in_B_and_C):
    rng = np.random.default_rng(1)
    A = stable(rng, 4, in_A)
    B, C = (rng.standard_normal(s) + in_B_and_C * rng.standard_normal(s) for s in [(4, 5), (2, 4)])
    form = energy_by_quadrature(A, B, C)
    worst = max(v @ form @ v for v in map(np.array, itertools.product([-1, 1], repeat=5)))
    result = worst_case_energy(A, B, C)
    assert h2_norm(A, B, C) ** 2 == pytest.approx(np.trace(form), rel=1e-9)
    assert result.value**2 == pytest.approx(worst, rel=1e-9)
    assert result.vertex @ form @ result.vertex == pytest.approx(worst, rel=1e-9)
    assert result.certified and result.upper == pytest.approx(result.value, rel=1e-11)


@pytest.mark.parametrize("rate", [1e-200, 1e-9, 1, 1e200])
def test_first_order_lag_at_any_scale(rate):
    assert h2_norm(-rate, rate, 1) == pytest.approx(np.sqrt(rate / 2), rel=1e-12)
    assert worst_case_energy(-rate).value == pytest.approx(np.sqrt(0.5 / rate), rel=1e-12)


@pytest.mark.parametrize("A", [[[1.0]], [[0.0]], [[0, 1], [-1, 0]]])
def test_a_matrix_that_is_not_stable_gives_infinity(A):
    result = worst_case_energy(A)
    assert h2_norm(A) == result.value == np.inf
    assert "not stable" in result.reason


def test_the_relaxation_brackets_what_enumeration_finds(monkeypatch):
    A = stable(np.random.default_rng(2), 23)
    exact = worst_case_energy(A)
    monkeypatch.setattr(energy, "ENUMERATION_LIMIT", 0)
    relaxed = worst_case_energy(A)
    assert relaxed.value == pytest.approx(exact.value, rel=1e-12)
    # Nesterov's theorem bounds the gap of the relaxation by π/2 in the square.
    assert exact.value <= relaxed.upper <= exact.value * np.sqrt(np.pi / 2)


def test_many_states_give_an_honest_bracket():
    result = worst_case_energy(stable(np.random.default_rng(3), 120))
    assert result.value < result.upper < 1.26 * result.value
    assert not result.certified and "2^120" in result.reason


def test_many_states_are_certified_where_the_relaxation_is_tight():
    result = worst_case_energy(-np.eye(50))
    assert result.certified and result.value == pytest.approx(5)


def exact_form(A):
    """Solve AᵀQ + QA = -I in rational arithmetic."""
    n = len(A)

    def rational(M):
        return fmpq_mat([[fmpq(*entry.as_integer_ratio()) for entry in row] for row in M.tolist()])

    operator = rational(np.kron(A.T, np.eye(n))) + rational(np.kron(np.eye(n), A.T))
    Q = operator.solve(rational(-np.eye(n).reshape(-1, 1)))
    return np.reshape([int(entry.p) / int(entry.q) for entry in Q.entries()], (n, n))


@pytest.mark.parametrize("balls", [True, False])
@pytest.mark.parametrize("coupling", [3, 100, 1000])
def test_the_bracket_allows_for_rounding(monkeypatch, coupling, balls):
    monkeypatch.setattr(gramian, "BALL_LIMIT", 60 * balls)
    certified = balls or coupling == 3
    rotation = np.linalg.qr(np.random.default_rng(4).standard_normal((4, 4)))[0]
    A = rotation @ (coupling * np.eye(4, k=1) - np.eye(4)) @ rotation.T
    form, result = exact_form(A), worst_case_energy(A)
    assert result.value**2 <= max(v @ form @ v for v in energy.cube_vertices(4)) <= result.upper**2
    assert result.certified == certified and ("rounding" in result.reason) != certified


def test_shapes_that_do_not_fit_are_named():
    with pytest.raises(ValueError, match="B must have 2 rows"):
        h2_norm(-np.eye(2), np.ones((3, 1)), np.ones((1, 2)))


@pytest.mark.parametrize("routine", [energy_sdp, kreiss_sdp])
def test_the_programs_refuse_discrete_time(routine):
    with pytest.raises(ValueError, match="discrete-time"):
        routine(signal.StateSpace(-0.5, 1.0, 1.0, 0.0, dt=0.1))


def test_state_space_objects_are_opened():
    model = signal.StateSpace(-2.0, 3.0, 4.0, 0.0)
    assert h2_norm(model) == pytest.approx(6)
    assert worst_case_energy(model).value == pytest.approx(6)
    assert energy_sdp(model).upper == pytest.approx(6, rel=1e-4)
    assert kreiss_sdp(model).upper == pytest.approx(12, rel=1e-4)
    assert h2_norm(signal.StateSpace(-2.0, 3.0, 4.0, 1.0)) == np.inf


@pytest.mark.parametrize("routine", [h2_norm, worst_case_energy, energy_sdp, kreiss_sdp])
def test_huge_systems_are_refused(routine):
    with pytest.raises(ValueError, match="too large"):
        routine(-sparse.eye_array(10**6))
