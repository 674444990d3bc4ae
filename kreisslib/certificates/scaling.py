"""State coordinates in which a semidefinite program is well scaled.

A certificate lies between an observability Gramian and the inverse of a controllability Gramian.
Where the two Gramians are equal, the identity is midway between those limits, and the identity is
where an interior-point method starts. It then needs few steps, and its tolerances mean something.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from kreisslib._core.types import Matrix

#: Added to each Gramian, relative to its norm, so that hidden modes do not make the change of
#: coordinates singular. Its condition number stays below the inverse square root of this.
GRAMIAN_FLOOR = 1e-8
#: A ray is sampled this densely, from a decade below the singular values of A to a decade above.
SAMPLES_PER_DECADE = 8
#: A few more lie beyond, where a ratio barely above its limit peaks; past them it gains under 1e-8.
FAR_SAMPLES = np.array([1e1, 1e2, 1e3, 1e4])
#: This many of the highest sampled peaks are refined; an optimised loop has several equal ones.
REFINED_PEAKS = 8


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
        return Realisation(
            inverse @ self.A @ basis,
            inverse @ self.B,
            self.C @ basis,
            self.basis @ basis,
            inverse @ self.inverse,
        )

    def balanced(self, reach: Matrix, sight: Matrix) -> "Realisation":
        """Return the system in which these two Gramians are equal and diagonal."""
        right, left = _square_root(reach), _square_root(sight)
        U, values, Vh = linalg.svd(adjoint(left) @ right)
        root = np.sqrt(values)
        return self.transformed(right @ adjoint(Vh) / root, adjoint(left @ U / root))


def equilibrated(A: Matrix, B: Matrix, C: Matrix) -> Realisation:
    """Return the system with its states scaled by powers of two, which is exact."""
    _, (scales, _) = linalg.matrix_balance(A, permute=False, separate=True)
    identity = np.eye(len(A))
    return Realisation(A, B, C, identity, identity).transformed(
        np.diag(scales), np.diag(1 / scales)
    )


def balanced_on_ray(
    system: Realisation, poles: Matrix, shift: complex
) -> tuple[Realisation, float, complex]:
    """Sample the ray ``s = x * shift``; return the system balanced on it, and the best ratio found.

    The Gramians are those of ``x (sI - A)⁻¹`` over the samples. The state is then rotated so that A
    has orthogonal columns. The last two values are the largest ``x ‖C (sI - A)⁻¹ B‖`` and its s.
    """
    A, B, C = system.A, system.B, system.C
    largest, smallest = linalg.svdvals(A)[[0, -1]] if A.any() else (1.0, 1.0)
    # Below the square root of eps, a pole on the axis would make the solves singular or wrong.
    floor = np.finfo(float).eps ** (1.0 if poles.real.max() < 0 else 0.5) * largest
    low, high = max(smallest / 10, floor), 10 * largest
    radii = np.geomspace(low, high, int(SAMPLES_PER_DECADE * np.log10(high / low)))
    # A peak that the grid would miss lies where the ray passes closest to a pole.
    closest = (poles * np.conj(shift)).real / abs(shift)
    samples = np.unique([*radii, *closest[closest > low], *high * FAR_SAMPLES]) / abs(shift)

    def resolvent(x: float) -> Matrix:
        return np.linalg.inv(shift * np.eye(len(A)) - A / x)

    def ratio(x: float) -> float:
        return float(np.linalg.norm(C @ resolvent(x) @ B, 2))

    ratios = np.array([ratio(x) for x in samples])
    peaks = 1 + np.flatnonzero(ratios[1:-1] > np.maximum(ratios[:-2], ratios[2:]))
    found = [(float(ratios.max()), complex(samples[ratios.argmax()] * shift))]
    for k in sorted(peaks, key=lambda k: -ratios[k])[:REFINED_PEAKS]:
        # Brent's method has an absolute tolerance too, so it gets a variable of size 1.
        unit = 2.0 ** np.round(np.log2(samples[k]))
        peak = optimize.minimize_scalar(
            lambda u, unit=unit: -ratio(u * unit), bracket=tuple(samples[k - 1 : k + 2] / unit)
        )
        found.append((float(-peak.fun), complex(peak.x * unit * shift)))
    found.append((float(np.linalg.norm(C @ B, 2) / abs(shift)), complex(np.inf)))
    value, point = max(found, key=lambda candidate: candidate[0])

    resolvents = abs(shift) * np.array([resolvent(x) for x in samples]) / np.sqrt(len(samples))
    reached, seen = np.hstack(list(resolvents @ B)), np.vstack(list(C @ resolvents))
    system = system.balanced(reached @ adjoint(reached), adjoint(seen) @ seen)
    rotation = linalg.svd(system.A)[2]
    return system.transformed(adjoint(rotation), rotation), value, point


def adjoint(M: Matrix) -> Matrix:
    """Return the conjugate transpose."""
    return M.conj().T


def hermitian_part(M: Matrix) -> Matrix:
    """Return ``(M + Mᴴ) / 2``."""
    return (M + adjoint(M)) / 2


def _square_root(gramian: Matrix) -> Matrix:
    values, vectors = linalg.eigh(hermitian_part(gramian))
    return vectors * np.sqrt(values.clip(0) + GRAMIAN_FLOOR * (values[-1] or 1.0))
