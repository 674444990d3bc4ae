"""The Kreiss constant against closed forms, extended precision and the other methods."""

import math

import numpy as np
import pytest
import scipy.linalg

from kreisslib import gallery, kreiss_constant, kreiss_sdp
from tests.analysis.oracles import exact_ratio, ratio, rotated, shear, shear_kreiss

METHODS = pytest.mark.parametrize("method", ["hinf", "mu"])


def assert_brackets(result, truth, rtol=1e-6):
    assert result.certified, result
    assert result.value <= truth * (1 + 1e-9)
    assert truth <= result.upper * (1 + 1e-12)
    assert result.upper <= result.value * (1 + rtol)


@METHODS
@pytest.mark.parametrize("c", [1 + 1e-7, 1.0001, 1.01, 2, 50, 1e4])
def test_closed_form(c, method):
    assert_brackets(kreiss_constant(shear(0.3, c), method=method), shear_kreiss(c))


@METHODS
@pytest.mark.parametrize("scale", [1e-300, 1e-12, 1e12, 1e300])
def test_units_of_time_do_not_matter(scale, method):
    result = kreiss_constant(rotated(shear(scale, 5)), method=method)
    assert_brackets(result, shear_kreiss(5))
    assert result.point == pytest.approx(scale * 26 / 24, rel=1e-4)


@pytest.mark.parametrize("a", [1, 0.3, 1e-3])
def test_discrete_closed_form(a):
    assert_brackets(kreiss_constant(np.eye(2) + shear(a, 5), discrete=True), shear_kreiss(5))


@METHODS
def test_strictly_proper_closed_form(method):
    # x / ((x + 1)(x + 2)) peaks at x = √2.
    result = kreiss_constant([[-1, 0], [1, -2]], [1, 0], [0, 1], method=method)
    assert_brackets(result, 3 - 2 * math.sqrt(2))


@METHODS
def test_supremum_at_infinity(method):
    result = kreiss_constant([[-1, 0.1], [0, -2]], [1, 3], [2, 1], method=method)
    assert_brackets(result, 5)
    assert result.point == math.inf


@pytest.mark.parametrize("rtol", [1e-2, 1e-10])
def test_rtol_is_honoured(rtol):
    assert_brackets(kreiss_constant(rotated(shear(1, 3)), rtol=rtol), shear_kreiss(3), rtol)


@pytest.mark.parametrize(
    ("A", "discrete"),
    [
        ([[-2]], False),
        (-3 + 4j, False),
        (0.5, True),
        (np.zeros((3, 3)), False),
        ([[0, 1], [-1, 0]], False),
        (shear(1, 0.99), False),
        (np.eye(4)[[1, 2, 3, 0]], True),
    ],
)
def test_contraction_is_exactly_one_at_once(A, discrete):
    result = kreiss_constant(A, discrete=discrete)
    assert (result.value, result.upper, result.certified) == (1, 1, True)
    assert result.eigenproblems == result.evaluations == 0


def test_contraction_to_rounding_is_one_but_uncertified():
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(6, 6)))[0]
    result = kreiss_constant(Q, discrete=True)
    assert (result.value, result.upper, result.certified) == (1, math.inf, False)
    assert "boundary" in result.reason


@pytest.mark.parametrize(
    ("A", "discrete", "eigenvalue"),
    [
        ([[1e-9, 5], [0, -1]], False, 1e-9),
        (rotated(np.diag([0.2, -1, -3])), False, 0.2),
        (rotated(np.diag([0.5, -1.01])), True, -1.01),
    ],
)
def test_unstable_is_infinite_and_names_the_eigenvalue(A, discrete, eigenvalue):
    result = kreiss_constant(A, discrete=discrete)
    assert result.value == result.upper == math.inf
    assert "unstable" in result.reason
    assert result.point == pytest.approx(eigenvalue)


@pytest.mark.parametrize(
    ("A", "discrete"),
    [
        (np.array([[-1, 1, 0], [0.1, -0.3, 0.2], [0, 0.1, -0.1]]), False),
        (np.array([[0, 1], [-9, 0]]), False),
        (np.array([[0.5, 0.5], [0.1, 0.9]]), True),
    ],
)
def test_boundary_eigenvalue_gives_an_attained_value(A, discrete):
    # Beside a simple eigenvalue the ratio tends to the norm of its spectral projector.
    values, V = np.linalg.eig(A)
    k = (abs(values) if discrete else values.real).argmax()
    projector = np.linalg.norm(V[:, k]) * np.linalg.norm(np.linalg.inv(V)[k])
    result = kreiss_constant(A, discrete=discrete)
    assert result.value == pytest.approx(projector, rel=1e-6)
    assert (result.upper, result.certified) == (math.inf, False)
    assert "boundary" in result.reason


@METHODS
def test_defective_matrix_in_disguise(method):
    A = gallery.jordan_block(12, -1, 2)
    assert_brackets(kreiss_constant(rotated(A), method=method), kreiss_constant(A).value)


@pytest.mark.parametrize(
    "A", [gallery.grcar(60), gallery.orr_sommerfeld(40, 2000), gallery.damped_beam(8, 0.05)]
)
def test_value_in_extended_precision(A):
    result, identity = kreiss_constant(A), np.eye(len(A))
    assert result.certified
    assert result.value == pytest.approx(exact_ratio(A, identity, identity, result.point), 1e-11)


def test_nothing_is_claimed_where_rounding_rules():
    A, identity = gallery.jordan_block(60, -1, 2), np.eye(60)
    result = kreiss_constant(A)
    assert (result.upper, result.certified) == (math.inf, False)
    assert "rounding" in result.reason
    assert result.value == pytest.approx(exact_ratio(A, identity, identity, result.point), 1e-11)
    assert result.value > 1e15


def test_ridge_stops_at_the_budget_with_an_honest_bracket():
    A = gallery.damped_beam(2, 1e-6) * [[1, 1 / 400], [400, 1]]
    short, long = (kreiss_constant(A, max_eigenproblems=budget) for budget in (60, None))
    assert short.eigenproblems <= 60
    assert not short.certified
    assert "budget" in short.reason
    assert short.value <= long.upper <= short.upper < 1.1 * long.value


def test_uncoupled_blocks_agree_with_the_whole():
    blocks = [shear(1, 3), gallery.grcar(12), shear(1e-2, 4), -np.eye(1), shear(1e-2, 4)]
    order = np.random.default_rng(0).permutation(19)
    A = scipy.linalg.block_diag(*blocks)[np.ix_(order, order)]
    assert_brackets(kreiss_constant(A), shear_kreiss(4))
    assert_brackets(kreiss_constant(rotated(A)), shear_kreiss(4))


def test_one_block_on_the_boundary_forbids_a_bound():
    result = kreiss_constant(scipy.linalg.block_diag(shear(1, 4), [[0, 1], [-4, 0]]))
    assert result.value == pytest.approx(shear_kreiss(4))
    assert result.upper == math.inf
    assert "boundary" in result.reason


def test_output_cut_off_from_input_is_zero():
    result = kreiss_constant(shear(1, 4), [1, 0], [0, 1])
    assert (result.value, result.upper, result.certified) == (0, 0, True)


def test_three_methods_agree():
    A, identity = rotated(shear(1, 3) + np.diag([2j, -1j]), is_complex=True), np.eye(2)
    lines, rays = (kreiss_constant(A, method=method) for method in ("hinf", "mu"))
    assert_brackets(rays, lines.value)
    assert ratio(A, identity, identity, rays.point) == pytest.approx(rays.value, rel=1e-12)
    program = kreiss_sdp(A, frequency=rays.point.imag / rays.point.real)
    assert program.upper == pytest.approx(lines.value, rel=1e-4)
