"""The cost of large problems, each beside what it is to be compared with."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.sparse.linalg import LinearOperator, expm_multiply, svds

from kreisslib import kreiss_constant, transient_growth
from tests.analysis.flows import convection_diffusion, oseen

# The growth of the differential equation, which finer meshes approach from above.
CONTINUUM = 8.93177


def plain_loop(A):
    """Find the peak with SciPy alone, helped by a bracket on its time and by warm starts."""
    start = np.ones(A.shape[0])

    def loss(time):
        forward, back = (lambda x, M=M: expm_multiply(time * M, x) for M in (A, A.T))
        flow = LinearOperator(A.shape, forward, back, dtype=float)
        _, (gain,), (start[:],) = svds(flow, 1, ncv=4, tol=1e-3, v0=start)
        return -gain

    return -minimize_scalar(loss, bounds=(0, 3), options={"xatol": 1e-3}).fun


def sparse_growth(A):
    return transient_growth(A, sparse=True)


@pytest.mark.parametrize("n", [2000, 20_000])
def test_growth_against_size(n, measure):
    result = measure(f"convection {n}, growth", "ours", sparse_growth, convection_diffusion(n), 1)
    assert result.value == pytest.approx(CONTINUUM, rel=1e-5)


@pytest.mark.parametrize(("side", "solve"), [("ours", sparse_growth), ("baseline", plain_loop)])
def test_growth_against_a_plain_loop(side, solve, measure):
    A = convection_diffusion(200)
    result = measure("convection 200, growth", side, solve, A, 1)
    truth = transient_growth(A, sparse=False)
    assert getattr(result, "value", result) == pytest.approx(truth.value, rel=1e-6)


@pytest.mark.parametrize(
    ("case", "solve"), [("oseen", kreiss_constant), ("oseen, growth", transient_growth)]
)
def test_incompressible_flow(case, solve, measure):
    A, E, velocities = oseen(83)
    result = measure(case, "ours", solve, A, 1, E=E, weight=E)
    divergence = (A @ result.input)[velocities:]
    assert result.value > 1 and abs(divergence).max() < 1e-10
