"""The norms of every kind of model, against closed forms and the model's own frequency response."""

import math
import tracemalloc

import control
import numpy as np
import pandas as pd
import pytest
from scipy import signal, sparse

from kreisslib import Controller, Plant, energy_sdp, h2_norm, hinf_norm, kreiss_sdp
from kreisslib import worst_case_energy as energy
from kreisslib._core.models import open_model

DENOMINATOR = [1, 0.2, 1]
MATRICES = ([[0, 1], [-1, -0.2]], [[0], [1]], [[1, 0]], 0)


@pytest.mark.parametrize(
    "model",
    [
        control.tf(1, DENOMINATOR),
        control.zpk([], np.roots(DENOMINATOR), 1),
        control.ss(*MATRICES),
        signal.lti([1], DENOMINATOR),
        signal.lti([], np.roots(DENOMINATOR), 1),
        MATRICES,
        [np.array(M) for M in MATRICES],
        Plant(*MATRICES),
        Controller(*MATRICES),
    ],
    ids=lambda model: type(model).__name__,
)
def test_a_resonance_in_every_form(model):
    assert hinf_norm(model).value == pytest.approx(1 / (0.2 * math.sqrt(0.99)), rel=1e-10)
    assert h2_norm(model) == pytest.approx(math.sqrt(2.5), rel=1e-12)
    assert energy(model).value == pytest.approx(math.sqrt(2.5), rel=1e-12)


@pytest.mark.parametrize(
    "model",
    [
        control.tf([2, 0], [1, -0.5], 0.1),
        control.ss(0.5, 1, 1, 2, True),
        signal.dlti([2, 0], [1, -0.5]),
        signal.dlti([0], [0.5], 2, dt=3),
        (0.5, 1, 1, 2, 0.1),
    ],
)
def test_discrete_time_counts_the_feedthrough(model):
    # The impulse response is 2, 1, 1/2, ...
    assert h2_norm(model) == pytest.approx(4 / math.sqrt(3))
    assert energy(model).value == pytest.approx(2 / math.sqrt(3))
    assert hinf_norm(model).value == pytest.approx(4)


def test_discrete_matrices_against_the_impulse_response():
    rng = np.random.default_rng(0)
    A, B, C = (rng.standard_normal((*s, 2)) @ [1, 1j] for s in [(5, 5), (5, 2), (3, 5)])
    A *= 0.9 / abs(np.linalg.eigvals(A)).max()
    response = np.array([C @ np.linalg.matrix_power(A, k) @ B for k in range(400)])
    assert h2_norm(A, B, C, discrete=True) == pytest.approx(np.linalg.norm(response), rel=1e-11)
    worst = max(np.linalg.norm(response @ [1, sign]) for sign in (1, -1))
    assert energy(A, B, C, discrete=True).value == pytest.approx(worst, rel=1e-10)
    assert h2_norm(-1.0, discrete=True) == h2_norm(-2.0, discrete=True) == math.inf


def response(model, s):
    A, B, C, D, _ = open_model(model)
    return C @ np.linalg.solve(s * np.eye(len(A)) - A, B) + D


def test_several_inputs_and_outputs():
    numerators = [[[1, 2], [0], [3]], [[1, 0, 0], [2], [1, -1]]]
    model = control.tf(numerators, [[DENOMINATOR, [1], [2, 1]], [DENOMINATOR, [4], [1, 3, 2]]])
    assert response(model, 0.3 + 2j) == pytest.approx(model(0.3 + 2j))
    gains = np.linalg.norm(model(1j * np.linspace(0, 3, 3001)), 2, axis=(0, 1))
    assert hinf_norm(model).value == pytest.approx(gains.max(), rel=1e-4)
    assert response(signal.lti([[0, 1], [2, 0]], [1, 1]), 1) == pytest.approx(np.c_[[0.5, 1]])


@pytest.mark.parametrize(
    ("zeros", "poles"),
    [([], []), ([3], [-1]), ([1j, -1j, 2], [-1, -2, -3]), ([1 + 1j], [-1 + 2j, -3, -1 - 1j])],
)
def test_zeros_and_poles_in_any_pairing(zeros, poles):
    s = 0.3 + 2j
    expected = -7 * np.prod(s - np.array(zeros)) / np.prod(s - np.array(poles))
    assert response(signal.lti(zeros, poles, -7), s).item() == pytest.approx(expected)


def test_a_filter_of_high_order_keeps_its_poles():
    order, cutoff = 40, 1e3
    model = signal.lti(*signal.butter(order, cutoff, analog=True, output="zpk"))
    assert hinf_norm(model).value == pytest.approx(1, rel=1e-9)
    square = cutoff / (2 * order * math.sin(math.pi / (2 * order)))
    assert h2_norm(model) == pytest.approx(math.sqrt(square), rel=1e-6)


@pytest.mark.parametrize(
    "model",
    [control.tf(5, 1), control.ss([], [], [], [[3, 4]]), Controller.static([[3], [4j]])],
)
def test_static_gains(model):
    result = hinf_norm(model)
    assert (result.value, result.reason, h2_norm(model)) == (pytest.approx(5), "", math.inf)


def test_static_gains_with_a_finite_h2_norm():
    assert h2_norm(control.ss([], [], [], [[3, 4]], 0.1)) == pytest.approx(5)
    assert h2_norm(control.tf(0, 1)) == hinf_norm(control.tf(0, 1)).value == 0


@pytest.mark.parametrize("model", [control.tf([1, 0, 0], [1, 1]), signal.lti([1, 2, 3], [-1], 1)])
def test_an_improper_model_has_infinite_norms(model):
    assert hinf_norm(model).value == h2_norm(model) == math.inf
    assert "improper" in hinf_norm(model).reason


@pytest.mark.parametrize("routine", [hinf_norm, h2_norm, energy, kreiss_sdp, energy_sdp])
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([control.frd([0.5, 0.25], [1, 3])], "frequency-response data"),
        ([control.nlsys(lambda t, x, u, p: -x, states=1)], "no state-space form"),
        ([control.tf([1, 0, 0], [1, 0.5], 1)], "not causal"),
        ([(*MATRICES, -1)], "dt must not be negative"),
        ([MATRICES, [0, 1]], "must be omitted"),
    ],
)
def test_what_is_no_linear_model_is_refused(routine, arguments, message):
    with pytest.raises(ValueError, match=message):
        routine(*arguments)


def test_a_model_keeps_its_time_base():
    with pytest.raises(ValueError, match="contradicts"):
        h2_norm(Plant(*MATRICES), discrete=True)


def test_four_rows_or_columns_named_like_a_model_are_a_matrix():
    A = -np.eye(4)
    frame = pd.DataFrame(A, index=list("ABCD"), columns=list("ABCD"))
    for matrix in (tuple(A), tuple(map(tuple, A)), A.tolist(), frame):
        assert h2_norm(matrix) == pytest.approx(math.sqrt(2))


@pytest.mark.parametrize("routine", [hinf_norm, h2_norm, energy, kreiss_sdp, energy_sdp])
@pytest.mark.parametrize(
    "arguments",
    [
        [[[0.0] * 3000] * 3000],
        [sparse.coo_array((10**9, 10**9))],
        [-1, sparse.coo_array((1, 10**9))],
        [-1, np.ones((1, 10**4))],
        [-1, np.ones((1, 4000)), np.ones((10**4, 1))],
        [signal.lti([], -np.ones(2000), 1)],
        [signal.lti([1], np.ones(2000))],
    ],
)
def test_oversize_input_is_refused_uncopied(routine, arguments):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"too large.*limit is"):
            routine(*arguments)
        assert tracemalloc.get_traced_memory()[1] < 1e7
    finally:
        tracemalloc.stop()


def test_a_feedthrough_to_too_many_outputs_is_refused():
    with pytest.raises(ValueError, match="5001 rows, and the limit is 5000"):
        hinf_norm(-1, 1, np.ones((5001, 1)), np.ones((5001, 1)))
