"""The Kreiss constant as a worst case over scenarios δ (section 4 of the paper).

Scenario δ is the vertical line ``Re s = x = (1 + δ) / (1 - δ)``, and its H∞ norm is the largest
``x ‖Jᵀ (sI - A)⁻¹ J‖`` on that line. Each scenario carries its peak frequencies as points ``s``.

In discrete time the lines are the circles ``|z| = 1 + x``, and ``Im s`` is the arc length on them.
"""

import numpy as np

from kreisslib._core.linalg import hermitian_abscissa
from kreisslib._core.peaks import local_maxima
from kreisslib._core.types import Matrix
from kreisslib.design.assessment import RTOL, loop_kreiss
from kreisslib.design.loop import ClosedLoop
from kreisslib.design.objectives.base import WorstCase, soft_maximum, soft_norm
from kreisslib.design.objectives.lowrank import Scenario, Triangular
from kreisslib.design.objectives.peaks import WINDOW, Peaks, highest

# The ratio between neighbouring lines, and frequencies, of the search grid. The logarithm of the
# Kreiss ratio has slope at most 1 in log x, so its peaks are about this broad.
SPACING = 2.0
# Beyond this multiple of ‖A‖ the ratio is within its reciprocal of 1.
FAR = 1e3
DECADE = 10.0
# In discrete time the grid also divides each half circle into this many equal arcs.
ARCS = 8
# The widths of the difference stencils of successive Newton steps, and the longest step along an
# axis, in units of Re s. Neither can leave the half-plane.
STENCILS = (0.1, 0.05, 0.01)
REACH = 0.4
# Up to this many scenarios are each scanned over all frequencies to find h_*.
FEW_SCENARIOS = 4
# From this many states on, the methods of ``lowrank.py`` beat dense inverses.
LARGE = 60


def delta(x: Matrix) -> tuple[float, ...]:
    """Return the scenario δ of each line ``Re s = x``."""
    return tuple(((x - 1) / (x + 1)).tolist())


class Kreiss(Peaks):
    """𝒦 over a growing set of scenarios."""

    floor = 1.0
    missed = np.empty(0, dtype=complex)
    #: For a large loop: the active points as they were last factored, and the last Schur form.
    factored: tuple[Matrix, list[Scenario]] | None = None
    triangular: Triangular | None = None

    def _shifts(self, points: Matrix) -> Matrix:
        """Return the argument of the resolvent at each point."""
        if not self.dt:
            return points
        return (1 + points.real) * np.exp(1j * points.imag / (1 + points.real))

    def _points(self, shifts: Matrix) -> Matrix:
        """Invert ``_shifts``; a pole keeps its distance from the unit circle and its angle."""
        if not self.dt:
            return shifts
        return np.abs(shifts) - 1 + 1j * np.angle(shifts) * np.maximum(np.abs(shifts), 1)

    def _folded(self, points: Matrix) -> Matrix:
        """Return the mirror image of each point that has the least frequency not below 0."""
        frequencies = self._points(self._shifts(points)).imag
        return points.real + 1j * np.abs(frequencies)

    def _resolvents(self, loop: ClosedLoop, points: Matrix) -> Matrix:
        return np.linalg.inv(self._shifts(points)[:, None, None] * np.eye(len(loop.A)) - loop.A)

    def sample(self, loop: ClosedLoop, points: Matrix) -> Matrix:
        n = loop.J.shape[1]
        return points.real[:, None, None] * self._resolvents(loop, points)[:, :n, :n]

    def distances(self, loop: ClosedLoop, points: Matrix, point: complex) -> Matrix:
        return np.abs(points - point) / np.sqrt(points.real * point.real)

    def levels(self, loop: ClosedLoop, points: Matrix) -> Matrix:
        if len(loop.A) < LARGE:
            return super().levels(loop, points)
        if self.triangular is None or self.triangular.loop is not loop:
            self.triangular = Triangular(loop)
        levels, unsettled = self.triangular.levels(self._shifts(points), points.real, self.tick)
        levels[unsettled] = super().levels(loop, points[unsettled])
        return levels

    def _scenarios(self, loop: ClosedLoop) -> list[Scenario]:
        """Return the active points' factors, which are renewed whenever step 4 has run."""
        if self.factored is None or self.factored[0] is not self.points:
            scenarios = []
            for shift, x in zip(self._shifts(self.points), self.points.real, strict=True):
                self.tick()
                scenarios.append(Scenario(self.wiring, loop, shift, x))
            self.factored = self.points, scenarios
        return self.factored[1]

    def smooth(self, loop: ClosedLoop, sharpness: float) -> tuple[float, Matrix]:
        if len(loop.A) >= LARGE:
            found = [scenario.smooth(loop.K, sharpness) for scenario in self._scenarios(loop)]
            levels, slopes = map(np.array, zip(*found, strict=True))
            level, weights = soft_maximum(levels, sharpness)
            return level, np.tensordot(weights, slopes, 1)
        n, x = loop.J.shape[1], self.points.real[:, None, None]
        R = self._resolvents(loop, self.points)
        level, live, W = soft_norm(x * R[:, :n, :n], sharpness)
        R = R[live]
        gradient = (R[:, :, :n] @ (x[live] * W).conj().mT @ R[:, :n]).real.sum(axis=0).T
        return level, self.wiring.through_state(gradient)

    def begin(self, loop: ClosedLoop) -> None:
        """Start from the scenario δ = 0, or the nearest one that is within the poles' scale."""
        poles = self._points(loop.poles)
        moduli = np.abs(poles)
        line = np.clip([1.0], moduli.min() / DECADE, moduli.max() * DECADE)
        peaks, _ = self._along_lines(loop, poles, *self._scan(loop, poles, line))
        self.points, self.credit = peaks, np.zeros(len(peaks))

    def worst_case(self, loop: ClosedLoop, sharpness: float) -> WorstCase:
        poles = self._points(loop.poles)
        if not len(self.points):
            self.begin(loop)
        scenarios = np.unique(self.points.real)
        known = self.levels(loop, self.points)
        # Every local worst case over δ and frequency.
        chosen = highest(known)
        peaks, levels = self._degrade(loop, poles, self.points[chosen], known[chosen])
        peak, designed = self._over_scenarios(loop, poles, known, peaks[highest(levels, 2)].imag)
        peaks, levels = np.append(peaks, peak), np.append(levels, designed)
        if len(scenarios) <= FEW_SCENARIOS:
            # So few points leave room for a new peak on their own lines.
            tops, heights = self._along_lines(loop, poles, *self._scan(loop, poles, scenarios))
            designed = max(designed, heights.max())
            if designed > levels.max():
                peaks = np.append(peaks, tops[heights.argmax()])
                levels = np.append(levels, designed)
        worst = levels.max()
        # Those that stand above the scenarios join them.
        added = peaks[self.exchange(loop, known, peaks, levels, sharpness)].real
        return WorstCase(
            worst=max(float(np.exp(worst)), 1.0),
            designed=float(np.exp(designed)),
            scenarios=delta(scenarios),
            # The ratio tends to 1 as δ does, so that is the worst case if no peak is higher.
            worst_scenario=delta(peaks.real)[levels.argmax()] if worst >= 0 else 1.0,
            added=delta(added),
            degradation=worst - known.max(),
        )

    def _over_scenarios(
        self, loop: ClosedLoop, poles: Matrix, known: Matrix, frequencies: Matrix
    ) -> tuple[complex, float]:
        """Return the point and level of ``h_*``, from the active and the worst frequencies."""
        crossings = (self.points.real[:, None] + 1j * frequencies).ravel()
        points = np.append(self.points, crossings)
        levels = np.append(known, self.levels(loop, crossings))
        chosen = highest(levels, 4)
        points, levels = self._along_lines(loop, poles, points[chosen], levels[chosen])
        return points[levels.argmax()], float(levels.max())

    def certify(self, loop: ClosedLoop, rtol: float) -> float:
        # For a large loop the narrow bracket costs little more, and serves the result as well.
        result = loop_kreiss(loop, RTOL if len(loop.A) >= LARGE else rtol)
        if np.isfinite(result.point):
            point = self._folded(self._points(np.array([result.point], dtype=complex)))
            self.missed = np.append(self.missed, point[point.real > 0])
        return result.value

    def _scan(
        self, loop: ClosedLoop, poles: Matrix, lines: Matrix, least: float = 0.0
    ) -> tuple[Matrix, Matrix]:
        """Return the highest local maxima of a grid that has these lines, with their levels.

        Points whose ratio cannot reach ``least`` are left out.
        """
        moduli = np.abs(poles)
        regular = _geometric(moduli.min() / SPACING, moduli.max() * SPACING)
        if self.dt:
            regular = np.append(regular[regular < 1], np.linspace(0, np.pi, ARCS + 1))
        frequencies = np.unique(np.concatenate([[0.0], regular, np.abs(poles.imag)]))
        grid = lines[:, None] + 1j * frequencies * (1 + lines[:, None] if self.dt else 1)
        # Nothing changes between frequency 0 and a small part of the distance to the poles.
        needed = (grid.imag > grid.real / 3) | (frequencies == 0)
        levels = np.full(grid.shape, -np.inf)
        wanted = needed & (grid.real >= least * self._clearance(loop, grid))
        wanted[0, 0] = True
        levels[wanted] = self.levels(loop, grid[wanted])
        levels = np.where(needed, levels, levels[:, :1])
        marks = local_maxima(levels) & local_maxima(levels.T).T
        chosen = highest(levels[marks])
        return grid[marks][chosen], levels[marks][chosen]

    def _clearance(self, loop: ClosedLoop, points: Matrix) -> Matrix:
        """Bound each point's distance from the numerical range, and so 1 / ‖R‖, from below."""
        A = loop.A
        if self.dt:
            return np.maximum(1 + points.real - np.linalg.norm(A, 2), 0)
        right, top = hermitian_abscissa(A), np.linalg.norm(A - A.T, 2) / 2
        return np.hypot(np.maximum(points.real - right, 0), np.maximum(points.imag - top, 0))

    def _along_lines(
        self, loop: ClosedLoop, poles: Matrix, points: Matrix, levels: Matrix
    ) -> tuple[Matrix, Matrix]:
        steps = 0.2j * np.abs(points[:, None] - poles).min(axis=1)
        points, levels = self.climb(loop, points, levels, steps)
        return self._folded(points), levels

    def _degrade(
        self, loop: ClosedLoop, poles: Matrix, tracked: Matrix, heights: Matrix
    ) -> tuple[Matrix, Matrix]:
        """Return the local maxima over the half-plane, with their levels."""
        lines = _geometric(
            -poles.real.max() / SPACING, FAR * (np.linalg.norm(loop.A) + bool(self.dt))
        )
        points, levels = self._scan(loop, poles, lines, np.exp(heights.max() - 2 * WINDOW))
        points = np.concatenate([points, tracked, self.missed])
        levels = np.concatenate([levels, heights, self.levels(loop, self.missed)])

        for width in STENCILS:
            points, levels = self._distinct(points, levels, width / 2)
            points, levels = self._newton(loop, points, levels, width)
        return points, levels

    def _newton(
        self, loop: ClosedLoop, points: Matrix, levels: Matrix, width: float
    ) -> tuple[Matrix, Matrix]:
        """Take one Newton step uphill from each point, in ``log s``, where ridges are straight."""
        unit = points.real / np.abs(points)
        around = points * np.exp(width * unit * np.array([1, -1, 1j, -1j, 1 + 1j])[:, None])
        heights = self.levels(loop, around.ravel()).reshape(around.shape)
        east, west, north, south, corner = heights - levels
        slopes = np.array([east - west, north - south]).T / (2 * width)
        twist = corner - east - north
        bends, axes = np.linalg.eigh(np.array([[east + west, twist], [twist, north + south]]).T)
        bends = np.maximum(-bends / width**2, np.finfo(float).eps)
        along = np.clip(np.einsum("pij,pi->pj", axes, slopes) / bends, -REACH, REACH)
        moves = np.einsum("pij,pj->pi", axes, along) @ [1, 1j]
        trials = points * np.exp(unit * moves * np.array([[1.0], [0.3]]))
        options = np.vstack([points, around, trials])
        heights = np.vstack([levels, heights, self.levels(loop, trials.ravel()).reshape(2, -1)])
        best = heights.argmax(axis=0), np.arange(len(points))
        return self._folded(options[best]), heights[best]

    def _distinct(self, points: Matrix, levels: Matrix, gap: float) -> tuple[Matrix, Matrix]:
        """Drop each point that has a higher one within ``gap``."""
        order = np.argsort(-levels, kind="stable")
        points, levels = points[order], levels[order]
        close = np.abs(points[:, None] - points) < gap * points.real
        keep = ~np.tril(close, -1).any(axis=1)
        return points[keep], levels[keep]


def _geometric(low: float, high: float) -> Matrix:
    return low * SPACING ** np.arange(np.ceil(np.log(high / low) / np.log(SPACING)) + 1)
