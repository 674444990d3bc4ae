"""Invariances and inequalities that hold for every matrix."""

import math

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from kreisslib import kreiss_constant, transient_growth
from tests.analysis.oracles import gaussian, rotated, shear, shear_kreiss

SEEDS = st.integers(0, 2**32 - 1)


@st.composite
def stable_matrices(draw, discrete=False):
    rng, n = np.random.default_rng(draw(SEEDS)), draw(st.integers(2, 6))
    A = gaussian(rng, (n, n), draw(st.booleans())) + 3 * np.triu(gaussian(rng, (n, n)), 1)
    spectrum, margin = np.linalg.eigvals(A), draw(st.floats(0.05, 1))
    if discrete:
        return A / abs(spectrum).max() / (1 + margin)
    return A - (spectrum.real.max() + margin) * np.eye(n)


def assert_overlap(first, second):
    assert first.certified and second.certified
    assert max(first.value, second.value) <= min(first.upper, second.upper) * (1 + 1e-10)


@pytest.mark.parametrize("solve", [kreiss_constant, transient_growth])
@pytest.mark.parametrize("discrete", [False, True])
@given(data=st.data(), seed=SEEDS)
def test_unitary_similarity_and_transposition(solve, discrete, data, seed):
    A = data.draw(stable_matrices(discrete))
    result = solve(A, discrete=discrete)
    assert_overlap(result, solve(rotated(A, seed, is_complex=True), discrete=discrete))
    assert_overlap(result, solve(A.T, discrete=discrete))


@pytest.mark.parametrize("solve", [kreiss_constant, transient_growth])
@given(A=stable_matrices(), decades=st.floats(-12, 12), turn=st.floats(-100, 100))
def test_scaling_and_imaginary_shift(solve, A, decades, turn):
    assert_overlap(solve(A), solve(10**decades * (A + 1j * turn * np.eye(len(A)))))


@given(first=stable_matrices(), second=stable_matrices())
def test_block_diagonal_takes_its_largest_block(first, second):
    largest = max(map(kreiss_constant, (first, second)), key=lambda result: result.upper)
    assert_overlap(kreiss_constant(rotated(scipy.linalg.block_diag(first, second))), largest)


@pytest.mark.parametrize("discrete", [False, True])
@given(data=st.data())
def test_kreiss_matrix_theorem(discrete, data):
    A = data.draw(stable_matrices(discrete))
    kreiss, growth = kreiss_constant(A, discrete=discrete), transient_growth(A, discrete=discrete)
    assert 1 <= kreiss.value <= growth.upper < math.inf
    assert growth.value <= math.e * len(A) * kreiss.upper < math.inf


@pytest.mark.parametrize("method", ["hinf", "mu"])
@given(decades=st.floats(-5, -1), place=st.floats(-10, 10), c=st.floats(2, 30), seed=SEEDS)
def test_narrow_peak_beside_a_broad_one(method, decades, place, c, seed):
    truth = shear_kreiss(c)
    lower = 0.999 * truth
    narrow = shear(10**decades, c) + 1j * place * np.eye(2)
    # Slower and faster normal modes draw the starting points away from the narrow peak.
    decoys = np.diag([-1e-6 + 20j, -1e-6 - 20j])
    A = scipy.linalg.block_diag(shear(1, lower + math.sqrt(lower**2 - 1)), narrow, decoys)
    result = kreiss_constant(rotated(A, seed), method=method)
    assert result.value == pytest.approx(truth, rel=1e-6)
    assert truth * (1 - 1e-7) <= result.upper <= truth * (1 + 1e-4)
