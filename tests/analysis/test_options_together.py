"""Ports, weights, pencils, horizons and marginal modes in random combinations.

The truth is the modal sum of a model that is built from its eigenvalues and eigenvectors.
"""

import math
import os

import numpy as np
import pytest
from scipy import linalg

from kreisslib import kreiss_constant, transient_growth

# In model 74 every finite eigenvalue of a singular pencil is zero.
SEEDS = sorted({*range(int(os.environ.get("KREISSLIB_RANDOM", "48"))), 74})


def model(seed):
    """Return the arguments, the eigenvalues, and the residues between the weighted ports."""
    rng = np.random.default_rng(seed)
    n, (discrete, is_complex, weighted) = rng.integers(2, 6), rng.random(3) < 0.5

    def draw(*shape):
        return rng.normal(size=shape) + (1j * rng.normal(size=shape) if is_complex else 0)

    rates = -rng.uniform(0.05, 2, n) + (1j * rng.integers(-2, 3, n) if is_complex else 0)
    on_boundary = rng.integers(0, 3)
    rates[:on_boundary] -= rates[:on_boundary].real
    spectrum = np.exp(rates * np.pi / 3) if discrete else rates
    V = np.linalg.qr(draw(n, n))[0] @ (np.eye(n) + rng.choice([0, 1, 2]) * np.triu(draw(n, n), 1))
    A, B, C = V * spectrum @ np.linalg.inv(V), np.eye(n), np.eye(n)
    given = {"discrete": bool(discrete), "marginal": bool(on_boundary)}
    ports = rng.choice(["none", "collocated", "any"])
    if ports != "none":
        B = draw(n, rng.integers(1, 3))
        C = B.conj().T if ports == "collocated" else draw(*B.T.shape)
        given |= {"B": B, "C": C}
    F = np.eye(len(C)) + weighted * np.triu(draw(len(C), len(C)), 1)
    given |= {"A": A, "weight": F.conj().T @ F if weighted else None}
    if (kind := rng.choice(["none", "regular", "singular"])) != "none":
        extra = int(kind == "singular")
        mix = np.linalg.qr(draw(n + extra, n + extra))[0] * rng.uniform(1, 4, n + extra)
        E, A = (mix @ linalg.block_diag(M, k * np.eye(extra)) for M, k in ((np.eye(n), 0), (A, -1)))
        given |= {"A": A, "E": E}
        if ports != "none":
            given |= {"B": mix[:, :n] @ B, "C": np.pad(C, ((0, 0), (0, extra)))}
        elif weighted:
            given["weight"] = np.pad(given["weight"], (0, extra))
    return given, spectrum, F @ C @ V, np.linalg.solve(V, B) @ np.linalg.inv(F)


def norms(left, factors, right):
    return np.linalg.norm(left * factors[:, None, :] @ right, 2, axis=(1, 2))


@pytest.mark.parametrize("seed", SEEDS)
def test_kreiss_constant(seed):
    given, spectrum, left, right = model(seed)
    result, discrete = kreiss_constant(**given, rtol=1e-4), given["discrete"]

    def ratios(points):
        distance = abs(points) - 1 if discrete else points.real
        return distance * norms(left, 1 / (points[:, None] - spectrum), right)

    x, y = map(np.ravel, np.meshgrid(np.geomspace(1e-7, 1e7, 60), np.linspace(-3, 3, 61)))
    sampled = ratios((1 + x) * np.exp(1j * np.pi / 3 * y) if discrete else x + 1j * y).max()
    assert result.certified and sampled <= result.upper * (1 + 1e-7)
    if result.input is None:
        assert result.value <= sampled * (1 + 1e-4)
    else:
        assert result.value == pytest.approx(ratios(np.array([result.point]))[0], rel=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_transient_growth(seed):
    given, spectrum, left, right = model(seed)
    horizon, discrete = [math.inf, math.inf, 3][seed % 3], given["discrete"]
    result = transient_growth(**given, horizon=horizon)

    def gains(times):
        times = times[:, None]
        return norms(left, spectrum**times if discrete else np.exp(spectrum * times), right)

    times = np.arange(0, 500, 1 if discrete else 1 / 32)
    sampled = gains(times[times <= horizon]).max()
    assert result.certified and sampled <= result.upper * (1 + 1e-9)
    if result.time == math.inf:
        assert result.value <= sampled * (1 + 1e-4)
    else:
        assert result.value == pytest.approx(gains(np.array([result.time]))[0], rel=1e-8)
