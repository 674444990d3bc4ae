"""The small examples in the paper's text."""

from itertools import product
from pathlib import Path

import numpy as np

from experiments.common.csvfile import write_quantities
from kreisslib import kreiss_constant, numerical_abscissa, transient_growth

# Section 3: the first state never grows, although the whole state does.
HIDDEN_GROWTH = np.array([[-2.0, 0.0], [3.0, -1.0]])
# Entries of [[a, b], [0, c]]. With b irrational, no matrix lies on the boundary 4ac = b².
DIAGONAL = (-4.0, -2.0, -1.0, -0.25, 0.5, 2.0)
COUPLING = np.pi * np.array([-2.0, -1.0, -0.3, 0.1, 0.6, 1.2, 2.5])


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


def main(quantities: Path) -> None:
    """Compute both examples."""
    A, J = HIDDEN_GROWTH, np.eye(2, 1)
    hidden = {
        "hidden_plant_growth": transient_growth(A, J, J.T).value,
        "hidden_full_growth": transient_growth(A).value,
        "hidden_numerical_abscissa": numerical_abscissa(A),
    }
    write_quantities(quantities, hidden | dissipativity())
