"""Disturbances, pencils, horizons and operators of the solvers that form no dense matrix."""

import math

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import integrate, linalg
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from kreisslib import growth_modes, kreiss_constant, resolvent_modes, transient_growth
from kreisslib._core.progress import listening
from tests.analysis.flows import convection_diffusion, oseen
from tests.analysis.oracles import gaussian, shear, shear_growth, shear_kreiss

BOTH = pytest.mark.parametrize("solve", [kreiss_constant, transient_growth])


def glued(*blocks, filler=-1.0):
    """Pad the blocks to a large matrix, and couple all states too weakly to change the answer."""
    A = sp.block_diag([*blocks, filler * sp.eye_array(500)])
    return A + sp.diags_array([1e-20, 1e-20], offsets=[-1, 1], shape=A.shape)


def band(rng, n, is_complex, diagonal):
    sides = 0.4 * gaussian(rng, (2, n - 1), is_complex)
    return sp.diags_array([sides[0], np.full(n, diagonal), sides[1]], offsets=[-1, 0, 1]).tocsc()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("extras", ["", "EW", "BEW"])
def test_the_input_grows_into_the_output(is_complex, discrete, extras):
    rng, n = np.random.default_rng(len(extras)), 20 if extras else 125
    M = convection_diffusion(n, 0.03, 6.0) + (0.7j * sp.eye_array(n) if is_complex else 0)
    if discrete:
        M = sp.diags_array([0.05, 0.5, 0.6], offsets=[-1, 0, 1], shape=(n, n))
        M = M * (np.exp(0.3j) if is_complex else 1) * (1.05 if extras else 0.9)
    E, F = (band(rng, n, is_complex, 2.0) if x in extras else sp.eye_array(n) for x in "EW")
    B, C = (band(rng, n, is_complex, 1.0) if "B" in extras else None for _ in "BC")
    problem = {"B": B, "C": C, "E": E, "weight": F.conj().T @ F, "discrete": discrete}
    problem["sparse"], A = True, E @ M
    growth, kreiss = transient_growth(A, **problem), kreiss_constant(A, **problem)
    forced, free = (
        resolvent_modes(A, 2j, count=3, **problem),
        growth_modes(A, 2, count=2, **problem),
    )

    B, C = E if B is None else B, sp.eye_array(n) if C is None else C
    A, B, C, E, F, M = (X.toarray() for X in (A, B, C, E, F, M))
    x = np.linalg.solve(E, B @ growth.input)
    x = (
        np.linalg.matrix_power(M, int(growth.time)) if discrete else linalg.expm(M * growth.time)
    ) @ x
    s = kreiss.point
    y = (abs(s) - 1 if discrete else s.real) * np.linalg.solve(s * E - A, B @ kreiss.input)
    for result, state in (growth, x), (kreiss, y):
        assert np.linalg.norm(F @ result.input) == pytest.approx(1)
        assert np.linalg.norm(F @ result.output) == pytest.approx(1)
        assert np.linalg.norm(F @ (C @ state / result.value - result.output)) < 1e-7
    assert growth.value > kreiss.value and np.iscomplexobj(growth.input) == is_complex

    later = M @ M if discrete else linalg.expm(2 * M)
    maps = np.linalg.solve(2j * E - A, B), later @ np.linalg.solve(E, B)
    for modes, G in zip((forced, free), maps, strict=True):
        count = len(modes.gains)
        assert modes.gains == pytest.approx(linalg.svdvals(F @ C @ G @ np.linalg.inv(F))[:count])
        assert C @ G @ modes.inputs == pytest.approx(modes.outputs * modes.gains, abs=1e-7)
        inputs = F @ modes.inputs
        assert inputs.conj().T @ inputs == pytest.approx(np.eye(count), abs=1e-9)


@pytest.fixture(scope="module")
def box():
    """The Oseen pencil, a basis of the divergence-free fields, and the flow projected on them."""
    A, E, velocities = oseen(8)
    basis = linalg.null_space(A[velocities:, :velocities].toarray())
    return A, E, basis, basis.T @ A[:velocities, :velocities] @ basis / E[0, 0]


@BOTH
def test_incompressible_flow_agrees_with_its_projection(solve, box):
    A, E, basis, projected = box
    result, truth = solve(A, E=E, weight=E, sparse=True), solve(projected)
    assert truth.certified and result.value == pytest.approx(truth.value, rel=1e-7)
    v, u = (basis.T @ x[: len(basis)] for x in (result.input, result.output))
    assert np.linalg.norm(v) == pytest.approx(E[0, 0] ** -0.5)
    if solve is transient_growth:
        flow = integrate.solve_ivp(
            lambda _, x: projected @ x, (0, result.time), v, rtol=1e-10, atol=1e-12
        )
        response = flow.y[:, -1]
    else:
        response = result.point.real * np.linalg.solve(result.point * np.eye(len(v)) - projected, v)
    assert response == pytest.approx(result.value * u, abs=1e-6)
    # The pressure is the one that keeps the field free of divergence.
    rate = (A @ result.input)[: len(basis)]
    assert rate == pytest.approx(basis @ (basis.T @ rate), abs=1e-10)


@BOTH
def test_a_singular_pencil_and_a_high_index_are_refused(solve):
    A, E = sp.block_diag([shear(1, 5), -sp.eye_array(600)]), sp.eye_array(602)
    with pytest.raises(ValueError, match="pencil sE - A is singular"):
        solve(sp.block_diag([A, [[0.0]]]), E=sp.block_diag([E, [[0.0]]]))
    with pytest.raises(ValueError, match="index above 2"):
        solve(sp.block_diag([A, np.eye(3)]), E=sp.block_diag([E, np.eye(3, k=1)]))
    truth = (shear_kreiss if solve is kreiss_constant else shear_growth)(5)
    result = solve(sp.block_diag([A, np.eye(2)]), E=sp.block_diag([E, np.eye(2, k=1)]))
    assert result.value == pytest.approx(truth, rel=1e-7)


@pytest.mark.parametrize(("reaction", "horizon"), [(4, 0), (4, 0.2), (4, 50), (6.5, 3)])
@pytest.mark.parametrize("kind", [sp.csr_array, aslinearoperator, glued])
def test_a_horizon(reaction, horizon, kind):
    A = convection_diffusion(15, reaction=reaction)
    result = transient_growth(kind(A), horizon=horizon, sparse=True)
    truth = transient_growth(A.toarray(), horizon=horizon)
    assert truth.certified and result.value == pytest.approx(truth.value, rel=1e-7)
    assert result.time == pytest.approx(truth.time, rel=1e-3) and result.time <= horizon


@pytest.mark.parametrize("layout", [sp.block_diag, lambda blocks: glued(*blocks)])
@pytest.mark.parametrize(
    "hidden",
    [
        shear(1, 50) + 1e4j * np.eye(2),
        shear(1e-6, 50),
        np.kron(shear(0.01, 50), np.eye(2)) + np.kron(np.eye(2), [[0, 300], [-300, 0]]),
    ],
    ids=["fast", "late", "narrow"],
)
def test_a_hidden_peak_is_found(hidden, layout):
    result = transient_growth(layout([shear(1, 2), hidden]), sparse=True)
    assert shear_growth(50) * (1 - 1e-6) < result.value < shear_growth(50) * (1 + 1e-10)


@pytest.mark.parametrize("layout", [sp.csr_array, lambda A: glued(A, filler=0.1)])
def test_a_peak_after_many_steps_is_found(layout):
    A = layout(np.array([[1 - 1e-5, 1e-3], [0, 1 - 1e-5]]))
    result = transient_growth(A, discrete=True, sparse=True)
    assert result.value == pytest.approx(36.791807, rel=1e-7) and abs(result.time - 99_979) < 50


def test_the_highest_of_many_steps_is_found():
    courant, n = 0.8, 140
    stencil = [courant * (1 + courant) / 2, 1 - courant**2, -courant * (1 - courant) / 2]
    A = 1.02 * sp.diags_array(stencil, offsets=[-1, 0, 1], shape=(n, n))
    result, truth = (transient_growth(A, discrete=True, sparse=way) for way in (True, False))
    assert result.time == truth.time and result.value == pytest.approx(truth.value, rel=1e-9)


def test_a_fast_unstable_rotation_is_infinite():
    result = transient_growth(glued(shear(1, 2), [[0.01, 1e4], [-1e4, 0.01]]))
    assert result.value == math.inf and "horizon=T" in result.reason


@BOTH
def test_a_marginal_mode_gives_a_value_and_says_what_it_lacks(solve):
    result = solve(glued([[0.0, 3], [0, -1]]), marginal=True)
    assert result.value == pytest.approx(math.sqrt(10), rel=1e-6) and not result.certified
    assert "bracket only from the dense solvers" in result.reason


def stepper(M, adjoint=None):
    """Hide a matrix in a time-stepper that overwrites its argument, as simulations do."""

    def step(x, M=M):
        x[:] = M @ x
        return x

    back = M.conj().T if adjoint is None else adjoint
    return LinearOperator(M.shape, step, lambda y: step(y, back), dtype=M.dtype)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("turn", [0, 0.5j])
def test_a_large_operator_gives_growth_and_modes(discrete, turn):
    small = convection_diffusion(12).toarray() + turn * np.eye(12)
    small = linalg.expm(small / 30) if discrete else small
    A = stepper(sp.block_diag([small, (0.3 if discrete else -1) * sp.eye_array(3000)], "csr"))
    stages = []
    with listening(lambda stage, _: stages.append(stage)):
        result = transient_growth(A, discrete=discrete)
    truth = transient_growth(small, discrete=discrete)
    assert result.value == pytest.approx(truth.value, rel=1e-7) and len(set(stages)) > 3
    G = (
        np.linalg.matrix_power(small, int(result.time))
        if discrete
        else linalg.expm(small * result.time)
    )
    assert G @ result.input[:12] == pytest.approx(result.value * result.output[:12], abs=1e-7)
    modes = growth_modes(A, result.time, count=2, discrete=discrete)
    assert modes.gains == pytest.approx(linalg.svdvals(G)[:2])
    assert transient_growth(A, discrete=discrete, shift=-4).value == math.inf


def test_slow_growth_is_seen_behind_a_stiff_operator():
    A = sp.block_diag([shear(1, 5), sp.diags_array(-np.linspace(2, 300, 600))], "csr")
    assert transient_growth(stepper(A)).value == pytest.approx(shear_growth(5), rel=1e-7)


@BOTH
def test_a_small_operator_is_bracketed(solve):
    assert solve(stepper(shear(1, 5))) == solve(shear(1, 5))


def test_what_an_operator_lacks_is_named():
    A = convection_diffusion(600)
    with pytest.raises(ValueError, match="Kreiss constant, needs solves"):
        kreiss_constant(stepper(A))
    with pytest.raises(ValueError, match="no adjoint"):
        transient_growth(LinearOperator(A.shape, A.dot))
    for M in A, shear(1, 5), 1j * A:
        with pytest.raises(ValueError, match="adjoint of A is wrong"):
            transient_growth(stepper(M, adjoint=M if M.dtype.kind == "f" else M.T))


def test_sizes_past_the_limits_are_refused():
    with pytest.raises(ValueError, match="stop at 10,000,000"):
        kreiss_constant(sp.coo_array((10**9, 10**9)))
    with pytest.raises(ValueError, match="stop at 100,000,000"):
        transient_growth(LinearOperator((10**9, 10**9), abs, abs, dtype=float))
    with pytest.raises(ValueError, match="count is too large"):
        growth_modes(-sp.eye_array(10**4), 1.0, count=10**4)


@pytest.mark.parametrize("c", [2, 30])
def test_uncoupled_blocks_give_the_disturbance_in_whole_states(c):
    A = sp.block_diag([-sp.eye_array(3), convection_diffusion(125), shear(1, c)])
    root = np.linspace(1, 1.5, 130)
    result = transient_growth(A, weight=root**2, sparse=True)
    G = linalg.expm(result.time * A.toarray())
    gains = linalg.svdvals(root[:, None] * G / root)
    assert result.value == pytest.approx(gains[0]) and result.value > max(6, shear_growth(c) * 0.99)
    assert G @ result.input == pytest.approx(result.value * result.output, abs=1e-7)
    assert np.linalg.norm(root * result.input) == pytest.approx(1)
    modes = growth_modes(A, result.time, count=3, weight=root**2, sparse=True)
    assert modes.gains == pytest.approx(gains[:3])
    assert G @ modes.inputs == pytest.approx(modes.outputs * modes.gains, abs=1e-7)


@pytest.mark.parametrize(("slow", "horizon"), [(1.01, 1000), (1.01, None), (0.999, None)])
def test_an_operators_slow_growth_is_seen_behind_an_early_peak(slow, horizon):
    A = linalg.block_diag([[0, 0], [5, 0.99]], [[slow, 0], [0.05, slow]])
    problem = {"discrete": True, "horizon": horizon}
    result, truth = (
        transient_growth(stepper(A), sparse=True, **problem),
        transient_growth(A, **problem),
    )
    assert result.value == pytest.approx(truth.value, rel=1e-7)


@pytest.mark.parametrize("as_pencil", [False, True])
def test_an_undamped_oscillator(as_pencil):
    A = np.array([[0, 1.0], [-9, 0]])
    A, E = (2 * A, 2 * np.eye(2)) if as_pencil else (stepper(A), None)
    result = transient_growth(A, E=E, marginal=True, sparse=True)
    assert result.value == pytest.approx(3, rel=1e-7) and (
        as_pencil or "not decayed" in result.reason
    )


@pytest.mark.parametrize("kind", [sp.csr_array, aslinearoperator])
def test_modes_past_the_rank_have_no_gain(kind):
    W = np.eye(6) + 0.1
    for A, time, discrete in (np.eye(6, k=-1), 4, True), (convection_diffusion(6, 1.0), 1, False):
        problem = {"count": 6, "discrete": discrete, "weight": W}
        modes = growth_modes(kind(A), time, sparse=True, **problem)
        assert modes.gains == pytest.approx(growth_modes(A, time, **problem).gains, abs=1e-9)
        for X in modes.inputs, modes.outputs:
            assert pytest.approx(np.eye(6), abs=1e-9) == X.T @ W @ X


@pytest.mark.parametrize("kind", [sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("discrete", [False, True])
def test_an_overflow_is_named(kind, discrete):
    A, problem = kind(np.array([[2.0, 0], [8, 4]])), {"discrete": discrete, "sparse": True}
    problem["weight"] = np.eye(2) + 0.1
    result = transient_growth(A, horizon=5000, **problem)
    assert 1e100 < result.value < math.inf and "overflows" in result.reason
    with pytest.raises(ValueError, match="overflows"):
        growth_modes(A, 5000, **problem)


def test_a_horizon_is_reached_however_far_the_response_has_fallen():
    A, B = linalg.block_diag([[-1, 0], [40, -2]], 0.1), [1, 0, 1e-4]
    result = transient_growth(stepper(A), B, horizon=200, sparse=True)
    assert result.value == pytest.approx(1e-4 * math.exp(20), rel=1e-7)


@pytest.mark.parametrize("real", [False, True])
def test_one_unstable_wave_among_many_is_found(real):
    rates = -1 + 1j * np.linspace(0, 1000, 520) + 1.5 * (np.arange(520) == 377)
    A = sp.diags_array([0.05, rates, 0.05], offsets=[-1, 0, 1], shape=(520, 520))
    A = sp.block_array([[A.real, -A.imag], [A.imag, A.real]]) if real else A
    assert kreiss_constant(A).value == math.inf
    assert growth_modes(A, 20.0).gains[0] == pytest.approx(math.exp(10), rel=0.05)
