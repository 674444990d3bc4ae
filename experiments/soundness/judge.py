"""The true response of a system, from its poles and residues in 320 bits.

Nothing here comes from kreisslib. Each figure is the gain at some point or time, evaluated in
extended precision, so it is at most the supremum, and equals it once the search has found the peak.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from flint import acb, acb_mat, arb, ctx

from experiments.soundness.families import Case

BITS = 320
#: A random change of this relative size makes the eigenvalues distinct, and leaves their vectors
#: well within the precision. It lies 22 digits below the rounding of a double.
JITTER = 2.0**-128
#: Gains below this share of ‖B‖ ‖C‖ may be the jitter's, and count as zero.
NEGLIGIBLE = 1e-30
#: A pole this near the boundary, relative to A, lies on it: always, and under ``marginal=True``.
ON_BOUNDARY, MARGINAL = 1e-30, 1e-12
#: The search adds the modes in double precision as long as that leaves this relative error.
SEARCH_ERROR = 1e-9
#: The best samples from which the search climbs, and its steps from each.
STARTS, CLIMBS = 3, 9

Array = Any
Gains = Callable[[Array], Array]


def _ball(M: Array) -> acb_mat:
    return acb_mat(np.asarray(M, dtype=complex).tolist())


def _double(M: acb_mat) -> Array:
    return np.array([complex(entry) for entry in M.entries()]).reshape(M.nrows(), M.ncols())


def _cholesky(W: Array) -> acb_mat:
    """Return the upper triangular F with FᴴF = W."""
    F = _ball(np.triu(W))
    for i in range(len(W)):
        for j in range(i, len(W)):
            rest = F[i, j] - sum(F[k, i].conjugate() * F[k, j] for k in range(i))
            F[i, j] = (rest.real.sqrt() if i == j else rest / F[i, i]).mid()
    return F


def _modes(case: Case) -> tuple[list[acb], list[list[acb]], tuple[int, int]]:
    """Return the poles, the flattened residue at each, and the shape of a residue."""
    A, E = case["A"], case.get("E")
    identity, size = np.eye(len(A)), abs(A).max()
    # What the mass matrix ignores, such as a pressure, is neither an input nor an output.
    states = identity if E is None else identity[E.any(axis=0)]
    B = _ball(case.get("B", states.T if E is None else E @ states.T))
    C = _ball(case.get("C", states))
    if "weight" in case:
        F = _cholesky(case["weight"] if case["weight"].ndim == 2 else np.diag(case["weight"]))
        B, C = B * F.inv(), F * C
    M, shift = _ball(A), (1.7 + 0.9j) * (1 if E is None else size / abs(E).max())
    if E is not None:
        # With M = (σE - A)⁻¹ E, an eigenvalue μ gives the pole σ - 1/μ, and μ = 0 a constraint.
        inverse = (_ball(E) * shift - M).inv()
        M, B, size = inverse * _ball(E), inverse * B, 1 / abs(shift)
    noise = np.random.default_rng(0).standard_normal((len(A), len(A), 2)) @ [1, 1j]
    M = (M + _ball(JITTER * size * noise)).mid()
    values, vectors = M.eig(right=True, algorithm="approx")
    left, right = C * vectors.mid(), vectors.mid().solve(B.mid(), algorithm="approx")
    shape, poles, residues = (C.nrows(), B.ncols()), [], []
    for value, column, row in zip(values, left.transpose().tolist(), right.tolist(), strict=True):
        if E is None or abs(complex(value)) > JITTER**0.25 * size:
            poles.append(value if E is None else shift - 1 / value)
            column = column if E is None else [entry / value for entry in column]
            residues.append([(a * b).mid() for a in column for b in row])
    return poles, residues, shape


def _climb(gains: Gains, points: Array, moves: Callable[[Array], list[Array]]) -> Array:
    """Move each row of ``points`` uphill, by parabolas along each of its ``moves`` in turn."""
    levels, each = gains(points), np.arange(len(points))
    steps = np.ones((points.shape[1], len(points), 1))
    for _ in range(CLIMBS):
        for axis, step in enumerate(steps):
            move = step * moves(points)[axis]
            back, ahead = np.split(gains(np.vstack([points - move, points + move])), 2)
            bend = np.maximum(2 * levels - back - ahead, 1e-14 * levels + 1e-300)
            vertex = np.clip((ahead - back) / (2 * bend), -3, 3)
            heights = np.array([levels, gains(points + vertex[:, None] * move), back, ahead])
            best = heights.argmax(axis=0)
            taken = np.array([0 * vertex, vertex, 0 * vertex - 1, 0 * vertex + 1])[best, each, None]
            points, levels = points + taken * move, heights[best, each]
            step *= np.clip(abs(taken), 0.15, 1.5)
    return points


def _highest(gains: Gains, samples: Array, hint: list[list[float]]) -> Array:
    """Return the best of the samples that top their neighbours, and the ``hint``."""
    heights = np.pad(gains(samples), 1)
    peaks = heights[1:-1] * (heights[1:-1] >= np.maximum(heights[:-2], heights[2:]))
    return np.vstack([samples[np.argsort(-peaks)[:STARTS]], *hint])


class Judge:
    """One case, as a sum of modes.

    Attributes:
        unstable: Whether a pole lies beyond the stability boundary.
        floor: The gain below which this judge cannot tell.
    """

    @ctx.workprec(BITS)
    def __init__(self, case: Case) -> None:
        self.discrete, self.horizon = case["discrete"], case.get("horizon", np.inf)
        poles, residues, self.shape = _modes(case)
        # In discrete time z = exp(s), so that both time bases have rates in the left half-plane.
        rates = [(pole.log() if self.discrete else pole).mid() for pole in poles]
        size = 1.0 if self.discrete else float(abs(case["A"]).max())
        near = size * (MARGINAL if case.get("marginal") else ON_BOUNDARY)
        self._rates = [acb(0, r.imag) if abs(r.real) < near else r for r in rates]
        self._poles = [r.exp() if self.discrete else r for r in self._rates]
        self._residues = acb_mat(residues)
        self.rates, self.residues = np.array(self._rates, dtype=complex), _double(self._residues)
        self.unstable = bool(self.rates.real.max() > 0)
        self.floor = NEGLIGIBLE * np.prod([abs(case.get(name, np.ones(1))).max() for name in "BC"])
        neutral = self.rates.imag[self.rates.real == 0]
        # A neutral pole's residue is the limit of the Kreiss ratio there, and the sum of all is CB.
        groups = [(self.rates.real == 0) & (abs(self.rates.imag - y) <= near) for y in neutral]
        self._limits = self._exact(np.array([np.ones(len(rates)), *groups]).tolist())

    def _norms(self, flat: Array) -> Array:
        if 1 in self.shape:
            return np.linalg.norm(flat, axis=1)
        return np.linalg.svd(flat.reshape(-1, *self.shape), compute_uv=False)[:, 0]

    def _exact(self, factors: list[list[Any]]) -> Array:
        """Return the norm of each combination of the residues, added in extended precision."""
        return self._norms(_double(acb_mat(factors) * self._residues))

    def _quick(self, factors: Array, exact: Callable[[], Array]) -> Array:
        """Return the same norms in double precision, unless the modes cancel too much."""
        gains = self._norms(factors @ self.residues)
        error = np.finfo(float).eps * abs(factors) @ abs(self.residues).max(axis=1)
        return gains if error.max() <= SEARCH_ERROR * gains.max() else exact()

    def _place(self, x: float, y: float) -> acb:
        return acb(x, y).exp() if self.discrete else acb(x, y)

    def _ratios(self, points: list[acb], scaled: bool = True) -> Array:
        distances = [(abs(z) - 1 if self.discrete else z.real) if scaled else 1 for z in points]
        rows = zip(points, distances, strict=True)
        return self._exact([[x / (z - pole) for pole in self._poles] for z, x in rows])

    def _resolvents(self, s: Array) -> Array:
        gaps = s[:, None] - self.rates
        return -np.exp(-s[:, None]) / np.expm1(-gaps) if self.discrete else 1 / gaps

    @ctx.workprec(BITS)
    def kreiss(self, point: complex) -> float:
        """Return the largest Kreiss ratio found, at ``point`` or by a search."""
        if self.unstable:
            return np.inf
        decays, reach = -self.rates.real[self.rates.real < 0], abs(self.rates).max()
        low = np.log(decays.min(initial=reach)) - 3
        high = np.log(15 if self.discrete else 1e4 * reach)

        def exact(points: Array) -> Array:
            return self._ratios([self._place(np.exp(u), y) for u, y in points.clip(*limits)])

        def gains(points: Array) -> Array:
            u, y = points.clip(*limits).T
            distance = np.expm1(np.exp(u)) if self.discrete else np.exp(u)
            factors = distance[:, None] * self._resolvents(np.exp(u) + 1j * y)
            return self._quick(factors, lambda: exact(points))

        def moves(points: Array) -> list[Array]:
            return [np.array([0.5, 0]), np.exp(points[:, :1].clip(max=high)) * [0, 0.3]]

        limits = [low - 30, -np.inf], [high + (0 if self.discrete else 20), np.inf]
        heights = np.unique([0, *np.round(self.rates.imag / reach, 20) * reach])
        samples = np.array([(u, y) for y in heights for u in np.arange(low, high, 1.3)])
        z = np.log(point) if self.discrete and np.isfinite(point) and point else point
        given = bool(np.isfinite(z) and z.real > 0)
        starts = _highest(gains, samples, [[np.log(z.real), z.imag]] if given else [])
        found = _climb(gains, starts, moves)
        claimed = self._ratios([acb(point)]) if given else []
        return float(max(*exact(found), *claimed, *self._limits))

    @ctx.workprec(BITS)
    def growth(self, time: float) -> float:
        """Return the largest norm of the response found, at ``time`` or by a search."""
        if self.unstable and self.horizon == np.inf:
            return np.inf
        decays, reach = -self.rates.real[self.rates.real < 0], abs(self.rates).max()
        end = self.horizon if self.horizon < np.inf else 50 / decays.min(initial=reach)

        def exact(times: Array) -> Array:
            times = times.ravel().clip(0, self.horizon)
            return self._exact([[(rate * arb(t)).exp() for rate in self._rates] for t in times])

        def gains(times: Array) -> Array:
            factors = np.exp(times.clip(0, self.horizon) * self.rates)
            return self._quick(factors, lambda: exact(times))

        turn = 1.0 if self.discrete else 0.5 / max(abs(self.rates.imag).max(), 1 / end)
        times = np.concatenate([np.geomspace(0.01 / reach, end, 80), turn * np.arange(100)])
        times = np.unique((times.round() if self.discrete else times).clip(0, end))[:, None]
        starts = _highest(gains, times, [[time]] if np.isfinite(time) else [])
        slow = self.rates[self.rates.real * starts.max() > -10]
        turn = 0.3 / max(abs(slow.imag).max(initial=0), 1 / end)
        found = np.vstack([starts, _climb(gains, starts, lambda t: [np.minimum(t / 8, turn)])])
        found = np.unique([np.floor(found), np.ceil(found)] if self.discrete else found)
        return float(max(*exact(found), *self._limits[: 1 if self.horizon < np.inf else None]))

    @ctx.workprec(BITS)
    def hinf(self, frequency: float) -> float:
        """Return the largest gain found on the boundary, at ``frequency`` or by a search."""
        if self.rates.real.max() >= 0:
            return np.inf

        def exact(points: Array) -> Array:
            return self._ratios([self._place(0, y) for y in points.ravel()], scaled=False)

        def gains(points: Array) -> Array:
            return self._quick(self._resolvents(1j * points.ravel()), lambda: exact(points))

        def moves(points: Array) -> list[Array]:
            return [0.3 * abs(1j * points - self.rates).min(axis=1, keepdims=True)]

        samples = np.unique([0, *self.rates.imag, *abs(self.rates), *-abs(self.rates)])[:, None]
        starts = _highest(gains, samples, [[frequency]] if np.isfinite(frequency) else [])
        return float(exact(_climb(gains, starts, moves)).max())

    @ctx.workprec(BITS)
    def h2(self) -> float:
        """Return the H₂ norm, in closed form."""
        if self.rates.real.max() >= 0:
            return np.inf
        products = (self._residues.conjugate() * self._residues.transpose()).entries()
        pairs = [(a.conjugate(), b) for a in self._poles for b in self._poles]
        gaps = [1 - a * b if self.discrete else -a - b for a, b in pairs]
        square: Any = sum(p / gap for p, gap in zip(products, gaps, strict=True))
        return float(abs(square).mid().sqrt())
