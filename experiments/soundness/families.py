"""The random systems of the campaign. A seed and an index fix each one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import linalg

#: The keyword arguments of ``transient_growth``.
Case = dict[str, Any]
MOST_STATES = 12


class Draw:
    """The random choices of one case: its size, its field, its time base and its matrices."""

    def __init__(self, seed: int, index: int) -> None:
        self.rng = np.random.default_rng([seed, index])
        self.n = int(self.rng.integers(2, MOST_STATES + 1))
        self.complex, self.discrete = self.chance(0.35), self.chance(0.4)

    def chance(self, probability: float = 0.5) -> bool:
        """Return True with this probability."""
        return bool(self.rng.random() < probability)

    def decades(self, low: float, high: float, size: int | None = None) -> Any:
        """Return numbers whose logarithms to base ten are uniform between the limits."""
        return 10.0 ** self.rng.uniform(low, high, size)

    def normal(self, *shape: int) -> Any:
        """Return Gaussian entries; a matrix of the state's size by default."""
        real, imaginary = self.rng.standard_normal((2, *(shape or (self.n, self.n))))
        return real + 1j * imaginary if self.complex else real

    def rotated(self, A: Any) -> Any:
        """Return ``A`` in a random orthonormal basis."""
        Q = np.linalg.qr(self.normal(*A.shape))[0]
        return Q @ A @ Q.conj().T

    def stable(self, distance: float | None = None, n: int | None = None) -> Any:
        """Return a Gaussian matrix whose spectrum ends this far left of the imaginary axis."""
        A = self.normal(n or self.n, n or self.n)
        distance = distance or self.decades(-1.5, 0.5)
        return A - (linalg.eigvals(A).real.max() + distance) * np.eye(len(A))

    def definite(self, decades: float) -> Any:
        """Return a Hermitian matrix whose condition number is ten to this power."""
        W = self.rotated(np.diag(np.logspace(0, decades, self.n)))
        return (W + W.conj().T) / 2

    def case(self, A: Any, ports: float = 0.0, **options: Any) -> Case:
        """Return the case of a continuous-time A; Cayley's transform takes it to discrete time."""
        if self.discrete:
            step = A * self.decades(-1, 0.5) / abs(linalg.eigvals(A)).max()
            # An ill-conditioned step can be singular to rounding.
            while not np.linalg.slogdet(np.eye(len(A)) - step).sign:
                step = step / 2
            A = np.linalg.solve(np.eye(len(A)) - step, np.eye(len(A)) + step)
        if self.chance(ports):
            inputs, outputs = self.rng.integers(1, 4, 2)
            options |= {"B": self.normal(len(A), inputs), "C": self.normal(outputs, len(A))}
        return {"A": A, "discrete": self.discrete, **options}


def _gaussian(draw: Draw, ports: float) -> Case:
    return draw.case(draw.stable(), ports)


def _non_normal(draw: Draw, low: float, high: float) -> Case:
    """A rotated chain, whose growth is about ten to a power between the limits."""
    rates = draw.decades(-0.3, 0.3, draw.n) if draw.chance() else np.ones(draw.n)
    coupling = 1.5 * draw.decades(low, high) ** (1 / (draw.n - 1))
    return draw.case(draw.rotated(coupling * np.eye(draw.n, k=1) - np.diag(rates)), 0.3)


def _badly_scaled(draw: Draw) -> Case:
    case, units = draw.case(draw.stable(), 0.5), draw.decades(-3, 3, draw.n)
    rate = 1.0 if draw.discrete else draw.decades(-12, 12)
    return case | {"A": rate * case["A"] * units / units[:, None]}


def _oscillators(draw: Draw) -> Case:
    count = draw.n // 2
    frequencies, dampings = draw.decades(-0.5, 1, count), draw.decades(-2.5, -0.5, count)
    blocks = [[[0, 1], [-(w**2), -2 * z * w]] for w, z in zip(frequencies, dampings, strict=True)]
    return draw.case(draw.rotated(linalg.block_diag(*blocks)), 0.5)


def _stiff(draw: Draw, low: float, high: float) -> Case:
    rates = np.geomspace(1, draw.decades(low, high), draw.n)
    A = (np.triu(draw.normal(), 1) - np.eye(draw.n)) * draw.rng.permutation(rates)
    return draw.case(draw.rotated(A) if draw.chance() else A, 0.3)


def _near_contraction(draw: Draw, low: float, high: float) -> Case:
    """The numerical abscissa, or the norm less 1, is tiny and of either sign."""
    A, excess = draw.normal(), draw.decades(low, high) * draw.rng.choice([-1, 1])
    if draw.discrete:
        return {"A": A * (1 + excess) / np.linalg.norm(A, 2), "discrete": True}
    abscissa = linalg.eigvalsh(A + A.conj().T)[-1] / 2
    return draw.case(A + (excess - abscissa) * np.eye(draw.n))


def _nearly_lossless(draw: Draw) -> Case:
    A = draw.normal()
    return draw.case(A - A.conj().T + draw.decades(-18, -12) * draw.normal())


def _near_boundary(draw: Draw, low: float, high: float) -> Case:
    return draw.case(draw.stable(draw.decades(low, high)), 0.3)


def _diagonal_weight(draw: Draw) -> Case:
    return draw.case(draw.stable(), weight=draw.decades(-4, 4, draw.n))


def _full_weight(draw: Draw, low: float, high: float) -> Case:
    return draw.case(draw.stable(), weight=draw.definite(draw.rng.uniform(low, high)))


def _cancelling_ports(draw: Draw) -> Case:
    """The output hardly sees the invariant subspace that the input drives."""
    A, driven = draw.stable(), int(draw.rng.integers(1, draw.n))
    A[driven:, :driven] = 0
    A -= max(linalg.eigvals(A).real.max() + 0.1, 0) * np.eye(draw.n)
    B, C = draw.normal(draw.n, 1), draw.normal(1, draw.n)
    B[driven:], C[:, :driven] = 0, C[:, :driven] * draw.decades(-17, -6)
    Q = np.linalg.qr(draw.normal())[0]
    A = Q @ A @ Q.conj().T if draw.chance(0.7) else -np.eye(draw.n)
    return draw.case(A, B=Q @ B, C=C @ Q.conj().T)


def _pencil(draw: Draw) -> Case:
    case = draw.case(draw.stable(), 0.4)
    E = draw.definite(draw.rng.uniform(0, 3))
    weight = E if "B" not in case and draw.chance() else None
    return case | {"A": E @ case["A"], "E": E, "weight": weight}


def _constrained(draw: Draw) -> Case:
    """Incompressible flow in miniature: a pressure keeps the velocity in the null space of Gᴴ."""
    draw.discrete, pressures = False, int(draw.rng.integers(1, max(draw.n // 3, 1) + 1))
    velocities = max(draw.n - pressures, 2)
    L, G = draw.normal(velocities, velocities), draw.normal(velocities, pressures)
    free = linalg.null_space(G.conj().T)
    shift = linalg.eigvals(free.conj().T @ L @ free).real.max() + draw.decades(-1, 0)
    zeros = np.zeros((pressures, pressures))
    A = np.block([[L - shift * np.eye(velocities), G], [G.conj().T, zeros]])
    return draw.case(A, E=linalg.block_diag(np.eye(velocities), zeros))


def _horizon(draw: Draw) -> Case:
    horizon = int(draw.rng.integers(1, 60)) if draw.discrete else draw.decades(-1, 1.3)
    A = draw.stable(draw.rng.uniform(-0.5, 0.5))
    if draw.discrete:
        A = A * draw.rng.uniform(0.8, 1.1) / abs(linalg.eigvals(A)).max()
        return {"A": A, "discrete": True, "horizon": horizon}
    return draw.case(A, 0.3, horizon=horizon)


def _marginal(draw: Draw) -> Case:
    """A conserved quantity or two, as in a Markov chain, beside a stable part."""
    neutral = min(int(draw.rng.integers(1, 3)), draw.n - 1)
    A = linalg.block_diag(np.zeros((neutral, neutral)), draw.stable(n=draw.n - neutral))
    A[:neutral, neutral:] = draw.normal(neutral, draw.n - neutral)
    return draw.case(draw.rotated(A), 0.3, marginal=True)


def _sparse(draw: Draw) -> Case:
    """Any of several families, given to the sparse solvers, which give no upper bound."""
    family = draw.rng.choice(["gaussian", "ports", "non_normal", "oscillators", "diagonal_weight"])
    return ORDINARY[family](draw) | {"sparse": True}


#: Double precision should suffice for these, so their brackets should close.
ORDINARY: dict[str, Callable[[Draw], Case]] = {
    "gaussian": partial(_gaussian, ports=0),
    "ports": partial(_gaussian, ports=1),
    "non_normal": partial(_non_normal, low=0, high=3),
    "badly_scaled": _badly_scaled,
    "oscillators": _oscillators,
    "stiff": partial(_stiff, low=2, high=6),
    "near_contraction": partial(_near_contraction, low=-10, high=-2),
    "near_boundary": partial(_near_boundary, low=-6, high=-2),
    "diagonal_weight": _diagonal_weight,
    "full_weight": partial(_full_weight, low=0, high=5),
    "pencil": _pencil,
    "constrained": _constrained,
    "horizon": _horizon,
    "marginal": _marginal,
}
#: These are built to defeat double precision. Their brackets may stay open, but must be true.
DEFEATING: dict[str, Callable[[Draw], Case]] = {
    "cancelling_ports": _cancelling_ports,
    "ill_conditioned": partial(_non_normal, low=5, high=13),
    "very_stiff": partial(_stiff, low=8, high=16),
    "contraction_to_rounding": partial(_near_contraction, low=-17, high=-12),
    "lossless_to_rounding": _nearly_lossless,
    "boundary_to_rounding": partial(_near_boundary, low=-16, high=-8),
    "ill_conditioned_weight": partial(_full_weight, low=8, high=14),
}
FAMILIES = ORDINARY | DEFEATING | {"sparse": _sparse}


def make_case(seed: int, index: int) -> tuple[str, Case]:
    """Return a case and the name of its family. The families take turns."""
    family = list(FAMILIES)[index % len(FAMILIES)]
    case = FAMILIES[family](Draw(seed, index))
    return family, {key: value for key, value in case.items() if value is not None}
