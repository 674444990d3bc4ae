"""The optimal disturbance, horizons, pencils and marginal modes of dense systems."""

import math

import numpy as np
import pytest
from scipy import integrate, linalg, optimize

import kreisslib
from kreisslib import growth_modes, kreiss_constant, resolvent_modes, transient_growth
from kreisslib._core.prepare import prepare
from kreisslib.analysis.kreiss.strip import BoundaryStrip
from kreisslib.gallery import damped_beam, grcar

BOTH = pytest.mark.parametrize("measure", [kreiss_constant, transient_growth])
SHEAR = np.array([[-1.0, 10], [0, -1]])
TRUTH = {kreiss_constant: 2.6, transient_growth: 5 * (1 + 0.96**0.5) * math.exp(-(0.96**0.5))}


def draw(rng, is_complex, *shape):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("extras", ["", "W", "E", "EW", "B", "BEW"])
def test_the_input_grows_into_the_output(is_complex, discrete, extras):
    rng, n = np.random.default_rng(len(extras)), 5
    Q = np.linalg.qr(draw(rng, is_complex, n, n))[0]
    M = np.triu(3 * draw(rng, is_complex, n, n), 1) + np.diag(rng.uniform(-0.8, -0.2, n))
    M = Q @ (M + (0.3j if is_complex else 0) * np.eye(n)) @ Q.conj().T
    E = draw(rng, is_complex, n, n) if "E" in extras else np.eye(n)
    B, C = (draw(rng, is_complex, n, n) if "B" in extras else None for _ in "BC")
    F = draw(rng, is_complex, n, n) if "W" in extras else np.eye(n)
    problem = {"B": B, "C": C, "E": E, "weight": F.conj().T @ F, "discrete": discrete}
    A, B, C = E @ M, E if B is None else B, np.eye(n) if C is None else C

    growth, kreiss = transient_growth(A, **problem), kreiss_constant(A, **problem)
    x = np.linalg.solve(E, B @ growth.input)
    if discrete:
        for _ in range(int(growth.time)):
            x = np.linalg.solve(E, A @ x)
    else:
        path = integrate.solve_ivp(lambda _, x: M @ x, (0, growth.time), x, rtol=1e-11, atol=1e-12)
        x = path.y[:, -1]
    s = kreiss.point
    y = (abs(s) - 1 if discrete else s.real) * np.linalg.solve(s * E - A, B @ kreiss.input)
    for result, state in (growth, x), (kreiss, y):
        assert result.certified
        assert np.linalg.norm(F @ result.input) == pytest.approx(1)
        assert np.linalg.norm(F @ result.output) == pytest.approx(1)
        assert C @ state == pytest.approx(result.value * result.output, abs=1e-7 * result.value)
    assert growth.energy == growth.value**2 and np.iscomplexobj(growth.input) == is_complex

    modes = resolvent_modes(A, 2j, count=3, **problem)
    G = C @ np.linalg.solve(2j * E - A, B)
    assert modes.gains == pytest.approx(linalg.svdvals(F @ G @ np.linalg.inv(F))[:3])
    assert G @ modes.inputs == pytest.approx(modes.outputs * modes.gains)
    modes = growth_modes(A, growth.time, count=2, **problem)
    assert modes.gains[0] == pytest.approx(growth.value)
    assert (F @ modes.inputs).conj().T @ F @ modes.inputs == pytest.approx(np.eye(2), abs=1e-9)


def test_a_limit_has_no_disturbance():
    assert kreiss_constant(-np.eye(2)).input is None and transient_growth([[1]]).output is None
    start = transient_growth(-np.eye(2))
    assert start.time == 0 and start.input == pytest.approx(start.output)
    assert transient_growth(SHEAR) == transient_growth(SHEAR) and "input" not in repr(start)


@BOTH
def test_uncoupled_blocks_give_the_disturbance_in_whole_states(measure):
    result = measure(linalg.block_diag(-2, SHEAR / 3 - np.eye(2), SHEAR), weight=[9, 1, 1, 4, 4])
    assert result.certified and result.value == pytest.approx(TRUTH[measure])
    assert not result.input[:3].any() and np.linalg.norm(result.input) == pytest.approx(0.5)


def test_growth_of_many_blocks_is_that_of_the_largest():
    A = damped_beam(120)
    result = transient_growth(A)
    assert result.certified and result.value == pytest.approx(transient_growth(A[-2:, -2:]).value)


@pytest.mark.parametrize("horizon", [0, 1e-9, 0.3, 0.97, 5.0, 1e6, math.inf])
def test_a_horizon_on_a_stable_matrix(horizon):
    time = min(horizon, 0.96**0.5)
    result = transient_growth(SHEAR, horizon=horizon)
    assert result.certified and result.time == pytest.approx(time, abs=1e-5)
    assert result.value == pytest.approx(np.linalg.norm(linalg.expm(SHEAR * time), 2), rel=1e-11)


def test_a_horizon_on_an_unstable_matrix():
    A = np.array([[0.05, 20], [-0.2, 0.05]])
    result = transient_growth(A, horizon=7.7)
    sampled = max(np.linalg.norm(linalg.expm(A * t), 2) for t in np.linspace(0, 7.7, 2001))
    assert result.certified and sampled <= result.upper and result.value < sampled * (1 + 1e-4)
    assert transient_growth(A, horizon=0.3).time == 0.3
    assert "horizon=T" in transient_growth(A).reason
    for huge in transient_growth(A, horizon=1e6), transient_growth([[10, 5], [0, -1]], horizon=100):
        assert not huge.certified and "overflows" in huge.reason


@pytest.mark.parametrize("steps", [1, 2, 11, 37])
def test_a_horizon_in_discrete_time(steps):
    A = np.array([[0.9, 5], [-0.05, 0.9]])
    norms = [np.linalg.norm(np.linalg.matrix_power(A, k), 2) for k in range(steps + 1)]
    result = transient_growth(A, discrete=True, horizon=steps)
    assert result.certified and result.time == np.argmax(norms)
    assert result.value == pytest.approx(max(norms), rel=1e-12)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: transient_growth(SHEAR, horizon=-1), "horizon"),
        (lambda: transient_growth(SHEAR, horizon=1.5, discrete=True), "whole number"),
        (lambda: growth_modes(SHEAR, 1, count=3), "count"),
        (lambda: resolvent_modes(SHEAR, -1), "eigenvalue"),
        (lambda: kreiss_constant(SHEAR, E=np.eye(3)), "shape"),
        (lambda: kreiss_constant(-np.eye(701), E=np.tri(701)), "stop at 700"),
        (lambda: kreiss_constant(np.diag([-1, 0]), E=np.diag([1, 0])), "singular"),
        (lambda: kreiss_constant(-np.eye(4), E=linalg.block_diag(1, np.eye(3, k=1))), "index"),
        (lambda: kreiss_constant(-np.eye(2), E=np.zeros((2, 2))), "no finite eigenvalue"),
        (lambda: kreiss_constant(-np.eye(2), [1, 1], [1, 1], E=np.diag([1, 0])), "directly"),
        (lambda: kreiss_constant(-np.eye(2), E=np.diag([1, 0]), weight=[0, 1]), "consistent"),
    ],
)
def test_refusals_name_the_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@BOTH
def test_an_ill_conditioned_mass_matrix_costs_no_digits(measure):
    # Powers of two make E·SHEAR exact.
    E = np.array([[1, 1], [1, 1 + 2.0**-40]])
    result = measure(E @ SHEAR, E=E)
    assert result.certified and result.value == pytest.approx(TRUTH[measure], rel=1e-12)


@BOTH
@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("mixed", [False, True])
def test_a_constraint_agrees_with_the_projection_on_it(measure, is_complex, mixed):
    rng, n, m = np.random.default_rng(3), 8, 3
    L, G = 3 * grcar(n), draw(rng, is_complex, n, m)
    M, Z = np.diag(rng.uniform(1, 2, n)), linalg.null_space(G.conj().T)
    A, E = np.block([[L, G], [G.conj().T, np.zeros((m, m))]]), linalg.block_diag(M, 0 * G[:m])
    mass = Z.conj().T @ M @ Z
    small = np.linalg.solve(mass, Z.conj().T @ L @ Z)
    small -= (shift := np.linalg.eigvals(small).real.max() + 0.1) * np.eye(n - m)
    rows = draw(rng, is_complex, n + m, n + m) if mixed else np.eye(n + m)
    for weight, gram in (None, None), (E, mass):
        result = measure(rows @ A, E=rows @ E, weight=weight, shift=shift)
        assert result.certified and result.value > 1
        assert result.value == pytest.approx(measure(small, weight=gram).value, rel=1e-9)
        assert abs(G.conj().T @ result.input[:n]).max() < 1e-10
    force = np.eye(n + m)[:, :2]
    result = measure(rows @ A, rows @ force, force.T, E=rows @ E, shift=shift)
    expected = measure(small, np.linalg.solve(mass, Z[:2].conj().T), Z[:2])
    assert result.certified and result.value == pytest.approx(expected.value, rel=1e-9)


def test_every_function_takes_a_pencil():
    E = linalg.block_diag([[2.0, 1], [1, 3]], 0)
    A = E @ linalg.block_diag(SHEAR, 0) + np.array([[0, 0, 0], [0, 0, 0], [1, 2, -1]])
    for function, argument in [
        (kreisslib.spectral_abscissa, ()),
        (kreisslib.numerical_abscissa, ()),
        (kreisslib.pseudospectral_abscissa, (0.1,)),
        (kreisslib.pseudospectral_radius, (0.1,)),
        (kreisslib.resolvent_norm, ([1j, 2],)),
        (kreisslib.kreiss_curve, ([0.5, 2],)),
        (kreisslib.growth_curve, ([0, 2],)),
    ]:
        assert function(A, *argument, E=E) == pytest.approx(function(SHEAR, *argument))


def test_the_pseudospectral_radius():
    A = grcar(100) + 2 * np.eye(100)
    assert kreisslib.pseudospectral_radius(A, 1e-4) == pytest.approx(2.85216, abs=1e-5)
    # The pseudospectra of a Jordan block of order 2 are disks.
    block = np.array([[0.3j, 2], [0, 0.3j]])
    assert kreisslib.pseudospectral_radius(block, 0.1) == pytest.approx(0.3 + 0.21**0.5)
    assert kreisslib.pseudospectral_radius([[0, 2], [0, 0]], 0.1) == pytest.approx(0.21**0.5)


def test_a_stationary_population():
    A = np.array([[0, 1, 2], [0.5, 0.1, 0], [0, 0.6, 0.6]])
    A /= abs(np.linalg.eigvals(A)).max()
    result = kreiss_constant(A, discrete=True, marginal=True)
    assert result.certified and result.value == pytest.approx(1.427435, abs=1e-6)
    growth = transient_growth(A, discrete=True, marginal=True)
    norms = [np.linalg.norm(np.linalg.matrix_power(A, k), 2) for k in range(200)]
    assert growth.certified and growth.value == pytest.approx(max(norms), rel=1e-10)
    assert "marginal=True" in kreiss_constant(A, discrete=True).reason


@BOTH
@pytest.mark.parametrize("kind", ["dense", "absorbing", "periodic", "symmetric", "generator"])
def test_markov_chains(measure, kind):
    rng, n = np.random.default_rng(1), 9
    P = rng.uniform(size=(n, n)) ** 4
    if kind == "absorbing":
        P[:2] = np.eye(n)[:2]
    elif kind == "periodic":
        P *= np.kron(np.roll(np.eye(3), 1, axis=1), np.ones((3, 3)))
    elif kind == "symmetric":
        P = linalg.circulant(P[0]) + linalg.circulant(P[0]).T
    P /= P.sum(axis=1, keepdims=True)
    discrete = kind != "generator"
    A = P if discrete else P - np.eye(n)
    result = measure(A, discrete=discrete, marginal=True)
    if measure is transient_growth:
        step = A if discrete else linalg.expm(A / 16)
        sampled = max(np.linalg.norm(np.linalg.matrix_power(step, k), 2) for k in range(2000))
    else:
        points = np.geomspace(1e-6, 10, 300) + discrete
        sampled = max((s - discrete) / linalg.svdvals(s * np.eye(n) - A)[-1] for s in points)
    assert result.certified and sampled <= result.upper * (1 + 1e-9)
    assert result.value == pytest.approx(max(sampled, 1), rel=1e-4)


def test_an_undamped_oscillator():
    A = linalg.block_diag([[0, 1], [-9, 0]], -1) + np.diag([0, 2], k=1)
    growth, kreiss = transient_growth(A, marginal=True), kreiss_constant(A, marginal=True)
    sampled = max(np.linalg.norm(linalg.expm(A * t), 2) for t in np.linspace(0, 20, 4001))
    assert growth.certified and sampled <= growth.upper < sampled * (1 + 1e-4)

    def loss(x):
        return -abs(x[0]) / linalg.svdvals(complex(abs(x[0]), x[1]) * np.eye(3) - A)[-1]

    best = max(-optimize.minimize(loss, x, method="Nelder-Mead").fun for x in [(1, 3), (0.1, 3)])
    assert kreiss.certified and best <= kreiss.upper and kreiss.value == pytest.approx(best, 1e-5)


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_the_strip_beside_marginal_modes_is_bounded(seed, discrete):
    rng = np.random.default_rng(seed)
    V, B, C = rng.normal(size=(3, 4, 4)) + 1j * rng.normal(size=(3, 4, 4))
    place = np.exp if discrete else np.asarray
    spectrum = place(np.array([0.5j, -1j, -0.3 + 0.7j, -1]))
    A = V * spectrum @ np.linalg.inv(V)
    strip = BoundaryStrip(prepare(A, B, C, discrete=discrete, marginal=True).parts()[0])
    for width in 1e-1, 1e-2, 1e-3, 1e-4:
        x, y = np.meshgrid(width * np.linspace(0.05, 1, 20), width * np.linspace(-3, 3, 121))
        points = place((np.log1p(x) if discrete else x) + 1j * np.array([y + 0.5, y - 1]))
        G = (C @ V) / (points[..., None, None] - spectrum) @ np.linalg.solve(V, B)
        assert (x * np.linalg.norm(G, 2, axis=(-2, -1))).max() <= strip.bound(width) * (1 + 1e-10)


def test_a_supremum_at_a_marginal_mode_takes_few_eigenproblems():
    result = kreiss_constant([[0.9, 0.1], [0.5, 0.5]], discrete=True, marginal=True)
    # The projector on the stationary distribution (5, 1)/6 has this norm.
    assert result.certified and result.value == pytest.approx(52**0.5 / 6)
    assert result.eigenproblems < 300


@BOTH
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("ports", [(), ([1, 1], [1, 1])])
def test_a_split_system_is_not_mistaken_for_a_contraction(measure, discrete, ports):
    def bracket(A):
        return measure(A + discrete * np.eye(2), *ports, discrete=discrete, marginal=True)

    assert bracket(np.eye(2, k=1)).value == math.inf
    # The response rises to the projector [[1, 10], [0, 0]].
    result = bracket(np.array([[0, 5], [0, -0.5]]))
    assert result.certified and result.value == pytest.approx(11 if ports else 101**0.5)


@BOTH
def test_marginal_changes_nothing_else(measure):
    Q = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))[0]
    assert measure(SHEAR, marginal=True) == measure(SHEAR)
    assert measure(np.diag([0, 1e-3]), marginal=True).value == math.inf
    drifting = measure(Q @ linalg.block_diag([[0, 1], [0, 0]], -1) @ Q.T, marginal=True)
    assert drifting.value == math.inf and "defective" in drifting.reason


FLOW = np.array([[-0.1, 0, 0, 1], [4, -0.2, 0, 1], [-3, 0, -0.2, 1], [1, 1, 1, 0]])
VELOCITY = np.diag([1.0, 1, 1, 0])


def test_a_forced_flow_has_its_own_pressure():
    B = np.eye(4)[:, :2]
    modes = resolvent_modes(FLOW, 1j, B, E=VELOCITY, count=2)
    forced = np.linalg.solve(1j * VELOCITY - FLOW, B @ modes.inputs)
    assert modes.outputs * modes.gains == pytest.approx(forced)
    assert np.linalg.norm(modes.outputs[:3], axis=0) == pytest.approx(1)


@BOTH
@pytest.mark.parametrize("side", ["B", "C"])
def test_a_semidefinite_weight_serves_ports_that_skip_the_pressure(measure, side):
    window, Z = np.diag([1.0, 0, 1, 0]), linalg.null_space(np.ones((1, 3)))
    result = measure(FLOW, **{side: window}, E=VELOCITY, weight=VELOCITY)
    ports = {"B": Z.T @ window[:3, :3], "C": window[:3, :3] @ Z}
    projected = measure(Z.T @ FLOW[:3, :3] @ Z, **{side: ports[side]})
    assert result.certified and result.value == pytest.approx(projected.value)
