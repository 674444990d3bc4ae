"""The text's small examples, and the evidence for the errata that no other table holds."""

from itertools import product
from pathlib import Path

import numpy as np
from scipy import linalg

from experiments.common.csvfile import write_quantities
from experiments.paper import systems
from experiments.paper.controllers import PRINTED, as_controller
from experiments.table2_designs.problem import Problem
from kreisslib import (
    kreiss_constant,
    numerical_abscissa,
    resolvent_norm,
    spectral_abscissa,
    transient_growth,
)
from kreisslib._core.types import Matrix
from kreisslib.certificates.theorem3 import literal_optimum
from kreisslib.design import closed_loop
from kreisslib.gallery import grcar

# Section 3: the first state never grows, although the whole state does.
HIDDEN_GROWTH = np.array([[-2.0, 0.0], [3.0, -1.0]])
# Entries of [[a, b], [0, c]]. With b irrational, no matrix lies on the boundary 4ac = b².
DIAGONAL = (-4.0, -2.0, -1.0, -0.25, 0.5, 2.0)
COUPLING = np.pi * np.array([-2.0, -1.0, -0.3, 0.1, 0.6, 1.2, 2.5])
HARMONICS = 6
DAMPING = 0.1


def dissipativity() -> dict[str, float]:
    """Test section 5.2's condition for ``A + Aᵀ < 0``, and that it gives K = 1, on a grid."""
    matrices = [np.array([[a, b], [0, c]]) for a, b, c in product(DIAGONAL, COUPLING, DIAGONAL)]
    meets = [A[0, 0] < 0 and 4 * A[0, 0] * A[1, 1] > A[0, 1] ** 2 for A in matrices]
    pairs = list(zip(matrices, meets, strict=True))
    return {
        "triangular_matrices": len(matrices),
        "triangular_dissipative": sum(meets),
        "triangular_disagreements": sum((numerical_abscissa(A) < 0) != met for A, met in pairs),
        "triangular_largest_kreiss": max(kreiss_constant(A).upper for A, met in pairs if met),
    }


def examples(quantities: Path) -> None:
    """Compute both examples."""
    A, J = HIDDEN_GROWTH, np.eye(2, 1)
    hidden = {
        "hidden_plant_growth": transient_growth(A, J, J.T).value,
        "hidden_full_growth": transient_growth(A).value,
        "hidden_numerical_abscissa": numerical_abscissa(A),
    }
    write_quantities(quantities, hidden | dissipativity())


def missing_constraint(solver: str | None) -> dict[str, float]:
    """Solve Theorem 3's program at ω = 0 as printed, and with X ⪰ 0."""
    matrices = {"grcar10": grcar(10), "two_state": systems.NONLINEAR_A}
    return {
        f"sdp_{form}_{name}": literal_optimum(A, positive=positive, solver=solver)
        for name, A in matrices.items()
        for form, positive in {"printed": False, "corrected": True}.items()
    }


def focusing_loop() -> Matrix:
    """Return a loop whose one plant state follows ``exp(-DAMPING t) (1 + 2 Σ (-1)ᵏ cos kt)``.

    The harmonics k = 1 ... HARMONICS nearly cancel until they all line up at t = π.
    """
    harmonics = range(1, HARMONICS + 1)
    A = linalg.block_diag(0.0, *(k * systems.ROTATION for k in harmonics))
    b = np.array([1.0, *[1.0, 0.0] * HARMONICS])
    c = np.array([1.0, *(entry for k in harmonics for entry in (2.0 * (-1) ** k, 0.0))])
    # An even number of harmonics gives cᵀb = 1, so in this basis b and c both become J.
    basis = np.column_stack([b, linalg.null_space(c[None])])
    return linalg.solve(basis, A @ basis) - DAMPING * np.eye(len(A))


def growth_factor() -> dict[str, float]:
    """Bound 𝓜₀ / 𝒦 from below for a loop with one plant state, where the lemma allows e."""
    A = focusing_loop()
    J = np.eye(len(A), 1)
    growth, kreiss = transient_growth(A, J, J.T).value, kreiss_constant(A, J, J.T).upper
    return {
        "lemma_states": len(A),
        "lemma_growth": growth,
        "lemma_kreiss_upper": kreiss,
        "lemma_ratio": growth / kreiss,
    }


def misplaced_inverse() -> dict[str, float]:
    """Evaluate the LFT formula, as printed and corrected, at the worst δ of Grcar 10."""
    A, identity = grcar(10), np.eye(10)
    x = kreiss_constant(A).point.real
    M = A / x - identity
    return {
        "lft_printed_at_100": linalg.norm(100j * identity - linalg.inv(M), 2),
        "lft_corrected_at_100": linalg.norm(linalg.inv(100j * identity - M), 2),
        "lft_resolvent_at_100": x * resolvent_norm(A, [x * (1 + 100j)])[0],
        "lft_corrected_at_0": linalg.norm(linalg.inv(M), 2),
    }


def errata(solver: str | None, problem: Path, quantities: Path) -> None:
    """Compute each piece of evidence; see docs/errata.md."""
    loop = closed_loop(Problem.read(problem).plants[0], as_controller(PRINTED["kreiss"])).A
    deltas = np.linspace(-1, 1, 201)[1:]
    scenarios = [(1 - delta) / (1 + delta) * loop - np.eye(len(loop)) for delta in deltas]
    found = missing_constraint(solver) | growth_factor() | misplaced_inverse()
    found["nonzero_entries"] = max(int(np.count_nonzero(K)) for K in PRINTED.values())
    found["worst_scenario_abscissa"] = max(map(spectral_abscissa, scenarios))
    found["scalar_kreiss"] = kreiss_constant([[-1.0]]).value
    found["scalar_ratio_at_1000"] = 1000 * resolvent_norm([[-1.0]], [1000.0])[0]
    write_quantities(quantities, found)
