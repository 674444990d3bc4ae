"""State coordinates in which a semidefinite program is well scaled.

A certificate lies between an observability Gramian and the inverse of a controllability Gramian.
Where the two Gramians are equal, the identity is midway between those limits, and the identity is
where an interior-point method starts. It then needs few steps, and its tolerances mean something.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from kreisslib._core.linalg import EPS, adjoint, balancing, rescaled
from kreisslib._core.peaks import local_maxima, refine_peaks
from kreisslib._core.types import Matrix

#: Added to each Gramian, relative to its norm, so that hidden modes do not make the change of
#: coordinates singular. Its condition number stays below the inverse square root of this.
GRAMIAN_FLOOR = 1e-8
#: A ray is sampled this densely, from a decade below the singular values of A to a decade above.
SAMPLES_PER_DECADE = 8
#: A few more lie beyond, where a ratio barely above its limit peaks; past them it gains under 1e-8.
FAR_SAMPLES = np.array([1e1, 1e2, 1e3, 1e4])
#: This many of the highest sampled peaks are refined; an optimised loop has several equal ones.
REFINED_PEAKS, REFINEMENTS = 8, 24


@dataclass(frozen=True, eq=False)
class Realisation:
    """A system in the coordinates ``x = basis @ x_new``, with the inverse of that basis."""

    A: Matrix
    B: Matrix
    C: Matrix
    basis: Matrix
    inverse: Matrix

    def transformed(self, basis: Matrix, inverse: Matrix) -> "Realisation":
        """Return the same system after a further change of coordinates."""
        A, B, C = inverse @ self.A @ basis, inverse @ self.B, self.C @ basis
        return Realisation(A, B, C, self.basis @ basis, inverse @ self.inverse)

    def balanced(self, reach: Matrix, sight: Matrix) -> "Realisation":
        """Return the system in which these two Gramians are equal and diagonal."""
        right, left = _square_root(reach), _square_root(sight)
        U, values, Vh = linalg.svd(adjoint(left) @ right)
        root = np.sqrt(values)
        return self.transformed(right @ adjoint(Vh) / root, adjoint(left @ U / root))


def equilibrated(A: Matrix, B: Matrix, C: Matrix) -> Realisation:
    """Return the system with its states scaled by powers of two, which is exact."""
    d = balancing(A)
    return Realisation(rescaled(A, d), B / d[:, None], C * d, np.diag(d), np.diag(1 / d))


def balanced_on_ray(
    system: Realisation, poles: Matrix, shift: complex
) -> tuple[Realisation, complex]:
    """Sample the ray ``s = x * shift``; return the system balanced on it, and the best s found.

    The Gramians are those of ``x (sI - A)⁻¹`` over the samples. The state is then rotated so that A
    has orthogonal columns. The best s has the largest ``x ‖C (sI - A)⁻¹ B‖``.
    """
    A, B, C = system.A, system.B, system.C
    largest, smallest = linalg.svdvals(A)[[0, -1]] if A.any() else (1.0, 1.0)
    # Below the square root of eps, a pole on the axis would make the solves singular or wrong.
    floor = EPS ** (1.0 if poles.real.max() < 0 else 0.5) * largest
    low, high = max(smallest / 10, floor), 10 * largest
    radii = np.geomspace(low, high, int(SAMPLES_PER_DECADE * np.log10(high / low)))
    # A peak that the grid would miss lies where the ray passes closest to a pole.
    closest = (poles * np.conj(shift)).real / abs(shift)
    samples = np.unique([*radii, *closest[closest > low], *high * FAR_SAMPLES]) / abs(shift)

    def resolvent(x: Matrix) -> Matrix:
        return np.linalg.inv(shift * np.eye(len(A)) - A / x[:, None, None])

    def ratio(log_x: Matrix) -> Matrix:
        return np.linalg.norm(C @ resolvent(np.exp(log_x)) @ B, 2, axis=(1, 2))

    grid = np.log(samples)
    ratios = ratio(grid)
    unit, peaks = ratios.max() or 1.0, np.argsort(-ratios * local_maxima(ratios))[:REFINED_PEAKS]
    found, heights = refine_peaks(
        lambda log_x: ratio(log_x.clip(grid[0], grid[-1])) / unit,
        grid[peaks], ratios[peaks] / unit, np.gradient(grid)[peaks] / 2, REFINEMENTS,
    )  # fmt: skip
    point = complex(np.exp(found[heights.argmax()].clip(grid[0], grid[-1])) * shift)

    resolvents = abs(shift) * resolvent(samples) / np.sqrt(len(samples))
    reached, seen = np.hstack(list(resolvents @ B)), np.vstack(list(C @ resolvents))
    system = system.balanced(reached @ adjoint(reached), adjoint(seen) @ seen)
    rotation = linalg.svd(system.A)[2]
    return system.transformed(adjoint(rotation), rotation), point


def hermitian_part(M: Matrix) -> Matrix:
    """Return ``(M + Mᴴ) / 2``."""
    return (M + adjoint(M)) / 2


def _square_root(gramian: Matrix) -> Matrix:
    values, vectors = linalg.eigh(hermitian_part(gramian))
    return vectors * np.sqrt(values.clip(0) + GRAMIAN_FLOOR * (values[-1] or 1.0))
