"""Disturbances, pencils, horizons and operators of the solvers that form no dense matrix."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import integrate, linalg
from scipy.sparse.linalg import aslinearoperator

from kreisslib import growth_modes, kreiss_constant, resolvent_modes, transient_growth
from tests.analysis.flows import convection_diffusion, oseen
from tests.analysis.oracles import gaussian, shear, shear_growth, shear_kreiss

BOTH = pytest.mark.parametrize("solve", [kreiss_constant, transient_growth])


def band(rng, n, is_complex, diagonal):
    sides = 0.4 * gaussian(rng, (2, n - 1), is_complex)
    return sp.diags_array([sides[0], np.full(n, diagonal), sides[1]], offsets=[-1, 0, 1]).tocsc()


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("extras", ["", "EW", "BEW"])
def test_the_input_grows_into_the_output(is_complex, discrete, extras):
    rng, n = np.random.default_rng(len(extras)), 130
    M = convection_diffusion(n, reaction=4.5) + (0.7j * sp.eye_array(n) if is_complex else 0)
    if discrete:
        M = sp.diags_array([0.05, 0.5, 0.6], offsets=[-1, 0, 1], shape=(n, n))
        M = M * (np.exp(0.3j) if is_complex else 1) * 0.9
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
    A, E, velocities = oseen(6, reynolds=2000.0)
    basis = linalg.null_space(A[velocities:, :velocities].toarray())
    return A, E, basis, basis.T @ A[:velocities, :velocities] @ basis / E[0, 0]


@BOTH
@pytest.mark.parametrize("weighted", [False, True])
def test_incompressible_flow_agrees_with_its_projection(solve, weighted, box):
    A, E, basis, projected = box
    result, truth = solve(A, E=E, weight=E if weighted else None, sparse=True), solve(projected)
    assert truth.certified and result.value == pytest.approx(truth.value, rel=1e-7)
    v, u = (basis.T @ x[: len(basis)] for x in (result.input, result.output))
    assert np.linalg.norm(v) == pytest.approx(E[0, 0] ** -0.5 if weighted else 1)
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
@pytest.mark.parametrize("kind", [sp.csr_array, aslinearoperator])
def test_a_horizon(reaction, horizon, kind):
    A = convection_diffusion(25 if kind is aslinearoperator else 130, reaction=reaction)
    result = transient_growth(kind(A), horizon=horizon, sparse=True)
    truth = transient_growth(A.toarray(), horizon=horizon)
    assert truth.certified and result.value == pytest.approx(truth.value, rel=1e-7)
    assert result.time == pytest.approx(truth.time, rel=1e-3) and result.time <= horizon
