"""The methods for large loops, against dense inverses."""

import time

import numpy as np
import pytest

from kreisslib.design import Plant, synthesize
from kreisslib.design.loop import Interconnection
from kreisslib.design.objectives import kreiss
from kreisslib.gallery import channel_flow, grcar

POINTS = np.array([0.02, 0.05 + 0.03j, 0.3 + 0.1j, 2 + 1j, 30 + 1j])


def flow(n):
    ports = np.eye(n)
    return Plant(channel_flow(n, beta=2.044), ports[:, :2], ports[n // 2 : n // 2 + 2])


def random_ports(A, dt=None):
    generator = np.random.default_rng(0)
    return Plant(A, generator.normal(size=(len(A), 2)), generator.normal(size=(2, len(A))), dt=dt)


PLANTS = {
    "flow": flow(40),
    "defective": random_ports(grcar(30)),
    "contraction": random_ports(-np.diag(np.linspace(0.01, 0.02, 40))),
    "discrete": random_ports(0.5 * np.eye(30) + 0.55 * np.eye(30, k=1), 0.1),
}


@pytest.mark.parametrize("name", PLANTS)
@pytest.mark.parametrize("sharpness", [60, 6.4e4])
def test_values_and_gradients_are_those_of_dense_inverses(name, sharpness, monkeypatch):
    wiring, generator = Interconnection(PLANTS[name], 1), np.random.default_rng(1)
    gains = np.diag([-0.5, 0, 0]) + 1e-4 * generator.standard_normal((2, 3, 3))
    first, loop = map(wiring.close, gains * np.array([1, 1.5])[:, None, None])
    found = []
    for large in 0, np.inf:
        monkeypatch.setattr(kreiss, "LARGE", large)
        criterion = kreiss.Kreiss(wiring, 1.0, "kreiss", lambda: None)
        criterion.points = POINTS
        # The points are factored for one controller, and evaluated for another.
        criterion.smooth(first, sharpness)
        found.append((*criterion.smooth(loop, sharpness), criterion.levels(loop, POINTS)))
    (level, gradient, levels), (true_level, true_gradient, true_levels) = found
    assert level == pytest.approx(true_level, abs=1e-9)
    assert gradient == pytest.approx(true_gradient, abs=1e-6 * abs(true_gradient).max())
    assert levels.max() == pytest.approx(true_levels.max(), abs=1e-9)
    assert (levels <= true_levels + 1e-10).all()
    assert levels == pytest.approx(true_levels, abs=0.05)


def test_a_large_design_meets_the_limit():
    design = synthesize(flow(kreiss.LARGE), 0, starts=1, slack=0)
    assert design.kreiss.certified
    assert design.kreiss.value == pytest.approx(2.012608, rel=2e-6)


@pytest.mark.parametrize("large", [0, np.inf])
def test_the_scan_looks_at_the_clock(large, monkeypatch):
    """The clock runs only inside the scan, so nothing else can end the search."""
    clock, scan, scans = [0.0], kreiss.Kreiss._scan, []

    def slow_scan(*arguments):
        clock[0] += 10
        scans.append(found := scan(*arguments))
        return found

    monkeypatch.setattr(kreiss, "LARGE", large)
    monkeypatch.setattr(kreiss.Kreiss, "_scan", slow_scan)
    monkeypatch.setattr(time, "monotonic", lambda: clock[0])
    design = synthesize(flow(12), 0, time_limit=5)
    assert (design.stopped, scans, design.kreiss.certified) == ("time limit", [], True)
