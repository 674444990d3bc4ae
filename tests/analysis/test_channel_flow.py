import numpy as np
import pytest
from numpy.polynomial import Legendre, legendre
from scipy import linalg

from kreisslib import kreiss_constant, transient_growth
from kreisslib.gallery import channel_flow, channel_velocity, orr_sommerfeld


@pytest.mark.parametrize(
    ("flow", "energy", "time", "kreiss"),
    [
        (("poiseuille", 1000, 0, 2.044), 196.17448, 75.70, 9.760886),
        (("poiseuille", 5000, 0, 2.044), 4896.948, 379.07, None),
        (("couette", 1000, 0.035, 1.6), 1184.5651, 116.89, 19.827989),
    ],
)
def test_the_classical_optima(flow, energy, time, kreiss):
    A = channel_flow(80, *flow)
    growth, constant = transient_growth(A), kreiss_constant(A)
    assert growth.certified and constant.certified
    assert growth.value**2 == pytest.approx(energy, rel=1e-6)
    assert growth.time == pytest.approx(time, abs=0.01)
    assert kreiss is None or constant.value == pytest.approx(kreiss, rel=1e-6)


def test_orszags_wave():
    A = channel_flow(140, reynolds=10000, alpha=1, beta=0)
    speeds = 1j * linalg.eigvals(A)
    assert speeds[speeds.imag.argmax()] == pytest.approx(0.23752649 + 0.00373967j, abs=1e-8)
    assert kreiss_constant(A).value == np.inf
    assert A[:70, :70] == pytest.approx(orr_sommerfeld(70, 10000), abs=1e-9)


@pytest.mark.parametrize(
    ("profile", "beta", "critical"), [("poiseuille", 2.044, 49.60), ("couette", 1.558, 20.66)]
)
def test_no_disturbance_gains_energy_below_the_energy_limit(profile, beta, critical):
    below, above = (channel_flow(30, profile, critical + d, 0, beta) for d in (-0.01, 0.01))
    assert np.isrealobj(below)
    assert linalg.eigvalsh(below + below.T).max() < 0 < linalg.eigvalsh(above + above.T).max()


def test_the_longest_waves_only_decay():
    assert transient_growth(channel_flow(20, alpha=0, beta=0)).value == 1


@pytest.mark.parametrize(
    ("n", "alpha", "beta"), [(12, 0.7, -1.3), (13, 0, 2), (2, 1, 0), (9, 0, 0)]
)
def test_velocities_carry_the_states_energy_and_vanish_at_the_walls(n, alpha, beta):
    y, weights = legendre.leggauss(20)
    fields = channel_velocity(np.eye(n), y, alpha, beta)
    assert np.einsum("cyi,y,cyj->ij", fields.conj(), weights, fields) == pytest.approx(np.eye(n))
    assert channel_velocity(np.ones(n), [-1, 1], alpha, beta) == pytest.approx(np.zeros((3, 2)))


@pytest.mark.parametrize(
    ("profile", "U"), [("poiseuille", [2 / 3, 0, -2 / 3]), ("couette", [0, 1])]
)
def test_modes_solve_the_linearised_navier_stokes_equations(profile, U):
    reynolds, alpha, beta, U = 60, 0.8, 1.7, Legendre(U)
    rates, modes = linalg.eig(channel_flow(61, profile, reynolds, alpha, beta))
    nodes, y = legendre.leggauss(40)[0], np.linspace(-0.9, 0.9, 7)
    for index in np.argsort(-rates.real)[:6]:
        fields = channel_velocity(modes[:, index], nodes, alpha, beta)
        u, v, w = (Legendre(legendre.legfit(nodes, field, 36)) for field in fields)
        along, normal, across = (
            (rates[index] + 1j * alpha * U) * f - (f.deriv(2) - (alpha**2 + beta**2) * f) / reynolds
            for f in (u, v, w)
        )
        pressure = across / (-1j * beta)
        continuity = 1j * alpha * u + v.deriv() + 1j * beta * w
        along = along + U.deriv() * v + 1j * alpha * pressure
        for residual in (continuity, along, normal + pressure.deriv()):
            assert abs(residual(y)).max() < 1e-7


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: channel_flow(1), "n must be"),
        (lambda: channel_flow(10, "blasius"), "'poiseuille' or 'couette'"),
        (lambda: channel_flow(10, reynolds=0), "reynolds"),
        (lambda: channel_flow(10, alpha=np.nan), "alpha"),
        (lambda: channel_velocity(np.ones(4), [0, 2]), "between the walls"),
        (lambda: channel_velocity(np.ones((1, 4)), [0]), "2 rows"),
    ],
)
def test_bad_parameters_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
