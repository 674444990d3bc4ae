"""The limit of feedback: lower bounds that hold for every controller of every order.

Let T(s) be the closed loop's resolvent on the plant's states. Feedback does not answer a state w
that the sensors miss, C w = 0, so T(s) (sI - A) w = w whatever the controller. Hence

    K >= Re s · ‖w‖ / ‖(sI - A) w‖        for every such w, and every s with Re s > 0.

The actuators give the same bound for the adjoint plant, and in discrete time Re s becomes |s| - 1.
Any pair (s, w) gives a true bound, so a local search suffices.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core.linalg import (
    EPS,
    adjoint,
    length,
    numerical_context,
    power_of_two,
    top_singular,
)
from kreisslib._core.plants import Plant, as_plants, weight_factor
from kreisslib._core.prepare import DENSE_LIMIT
from kreisslib._core.results import AT_INFINITY
from kreisslib._core.stability import excess
from kreisslib._core.types import Matrix

_EXTENDED_EPS = float(np.finfo(np.longdouble).eps)
# Distances from the stability boundary that are searched, relative to the largest entry of A.
_NEAREST, _FARTHEST = 1e-13, 1e6
# Points that are ranked, and climbs from the best of them, for a plant of up to _SMALL states.
# Each point costs a factorisation, so larger plants get fewer.
_POINTS, _CLIMBS, _SMALL = 300, 6, 40
# Two starts lie on one hill if they are nearer than this share of their distance from the boundary.
_SAME_HILL = 0.7
# A real plant's summit this near the real axis, by the same measure, lies on it.
_ON_AXIS = 1e-6


@dataclass(frozen=True)
class FeedbackLimit:
    """A value below which no controller brings the Kreiss constant, nor the transient growth.

    Attributes:
        value: The bound, rounded downwards. It is at least 1.
        point: Where the Kreiss ratio of every closed loop is at least ``value``; ``inf`` for 1.
        side: ``"inputs"`` if the actuators set the bound, ``"outputs"`` if the sensors do, and
            empty if it is 1.
        plant: The place in the list of the plant that sets it, counted from 0.
    """

    value: float
    point: complex = AT_INFINITY
    side: str = ""
    plant: int = 0


def _independent_rows(C: Matrix) -> Matrix:
    """Drop the rows of ``C`` that repeat others to within rounding, whatever their units."""
    C = even = C[C.any(axis=1)]
    if not len(C):
        return C
    for axis in 1, 0, 1:
        sizes = abs(even).max(axis=axis, keepdims=True)
        even = even / np.where(sizes > 0, sizes, 1.0)
    R, order = scipy.linalg.qr(even.T, mode="r", pivoting=True)
    pivots = abs(R.diagonal())
    C = C[order[: np.count_nonzero(pivots > max(C.shape) * EPS * pivots[0])]]
    return C / np.array([[power_of_two(size)] for size in abs(C).max(axis=1)])


class _Unobserved:
    """The states with C w = 0, in the norm ‖F w‖, and what A does to them.

    The search runs in an orthonormal basis whose first vectors span them. What it finds is then
    evaluated with the caller's own A and C, so that no error of the search enters the bound.
    """

    def __init__(self, A: Matrix, C: Matrix, F: Matrix, error: float, discrete: bool) -> None:
        self.A, self.C, self.F, self.weight_error = A, _independent_rows(C), F, error
        self.discrete, self.count = discrete, len(A) - len(self.C)
        inverse = np.linalg.inv(F)
        Q = np.linalg.qr(adjoint(self.C @ inverse), mode="complete")[0][:, ::-1]
        self.basis = inverse @ Q[:, : self.count]
        self.image = adjoint(Q) @ F @ A @ self.basis
        self.compression = self.image[: self.count]
        self.identity, self.real = np.eye(*self.image.shape), np.isrealobj(self.image)
        self.size = max(float(abs(self.image).max(initial=0)), discrete) or 1.0

    def point(self, distance: Any, height: Any) -> Any:
        """Return the point at this distance from the boundary, and this frequency or angle."""
        return (1 + distance) * np.exp(1j * height) if self.discrete else distance + 1j * height

    def weakest(self, s: complex) -> tuple[float, Matrix]:
        """Return the least ‖(sI - A) w‖ over the unit vectors w, and the coordinates of that w."""
        shifted = (s * self.identity - self.image) / self.size
        if self.count <= _SMALL / 2:
            _, sigma, Vh = np.linalg.svd(shifted, full_matrices=False)
            return self.size * max(sigma[-1], EPS * EPS), Vh[-1].conj()
        R: Any = np.linalg.qr(shifted, mode="r")
        # From this size on it is cheaper to invert, and a zero pivot must not prevent that.
        np.fill_diagonal(R, np.where(abs(R.diagonal()) > EPS * EPS, R.diagonal(), EPS * EPS))
        inverse = scipy.linalg.solve_triangular(R, self.identity[: self.count])
        gain, w, _ = top_singular(np.nan_to_num(inverse, posinf=1e300, neginf=-1e300))
        return self.size / gain, w

    def fastest(self, angle: float = 0.0) -> Matrix:
        """Return the coordinates of the w that maximises Re(exp(-i·angle) wᴴAw)."""
        turned = self.compression * np.exp(-1j * angle) if angle else self.compression
        return np.linalg.eigh(turned + adjoint(turned))[1][:, -1]

    def _starts(self, budget: int) -> Matrix:
        """Return the best point for each of some telling states, then a grid beside the poles."""
        poles, modes = np.linalg.eig(self.compression)
        angles = np.arange(8) * np.pi / 4 if self.discrete else [0.0]
        states = np.c_[modes, np.transpose([self.fastest(angle) for angle in angles])]
        images = self.image @ states
        quotients = (states.conj() * images[: self.count]).sum(axis=0)
        residuals = np.linalg.norm(images - self.identity @ states * quotients, axis=0)
        # ‖(sI - A) w‖² = |s - quotient|² + residual², so the best s for one w has a closed form.
        beyond, place = excess(quotients, self.discrete), np.angle if self.discrete else np.imag
        own = self.point(beyond + residuals**2 / beyond, place(quotients))[beyond > 0]
        poles = np.append(poles, np.linalg.eigvals(self.A))
        poles = poles[np.argsort(-excess(poles, self.discrete))]
        gaps = abs(excess(poles, self.discrete))
        near = self.point(np.maximum(gaps, _NEAREST * self.size), place(poles))
        spread = np.quantile(place(poles), np.linspace(0.5, 1, 4), method="nearest")
        least = max(min(gaps.min(), self.size) / 10, 1e-8 * self.size)
        distances = np.geomspace(least, 10 * self.size, max(budget // 12, 4))
        grid = self.point(distances[:, None], np.unique([0, *spread, *-spread]))
        share = budget // 3
        points = np.concatenate([own[::-1][:share], near[:share], grid.ravel()])
        return np.unique(points.real + 1j * abs(points.imag) if self.real else points)

    def _climb(self, start: complex) -> tuple[float, complex]:
        """Return a local maximum of the logarithm of the bound, and its point."""
        from scipy.optimize import minimize

        reach = np.log(self.size * np.array([_NEAREST, _FARTHEST]))
        first = float(excess(start, self.discrete))
        height = np.angle(start) if self.discrete else start.imag
        stride = first / abs(start) if self.discrete else first

        def descent(p: Matrix) -> tuple[float, list[float]]:
            s = self.point(distance := math.exp(p[0]), height + stride * p[1])
            sigma, w = self.weakest(s)
            slope = np.conj(s - np.vdot(w, self.compression @ w)) / sigma / sigma
            outwards, along = (s / abs(s), 1j * s) if self.discrete else (1, 1j)
            gradient = [distance * (slope * outwards).real - 1, stride * (slope * along).real]
            return math.log(sigma / distance), gradient

        # A real plant has no slope across the real axis, even where that is a valley.
        begin, limits = [np.clip(math.log(first), *reach), 1e-2], [reach, (None, None)]
        options = {"ftol": 1e-14, "gtol": 1e-8, "maxfun": 80}
        top = minimize(descent, begin, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        return -top.fun, complex(self.point(math.exp(top.x[0]), height + stride * top.x[1]))

    def search(self, hurry: Callable[[], bool]) -> complex:
        """Return the point with the largest bound that was found."""
        effort = min(1.0, _SMALL / len(self.A)) ** 1.5
        points = self._starts(max(int(_POINTS * effort), 24))
        points = points[np.isfinite(points) & (excess(points, self.discrete) > 0)]
        sigmas = [self.weakest(s)[0] for k, s in enumerate(points) if not (k and hurry())]
        points = points[: len(sigmas)]
        bounds = excess(points, self.discrete) / np.array(sigmas)
        points = points[np.argsort(-bounds)]
        # A start on a mode that feedback cannot reach is a spike, which a climb would leave.
        summits = [(math.log(bounds.max()), complex(points[0]))]
        while points.size and len(summits) <= max(_CLIMBS * effort, 2) and not hurry():
            summits.append(self._climb(complex(points[0])))
            for top in points[0], summits[-1][1]:
                points = points[abs(points - top) > _SAME_HILL * excess(top, self.discrete)]
        top = max(summits, key=lambda summit: summit[0])[1]
        is_on_axis = self.real and abs(top.imag) < _ON_AXIS * excess(top, self.discrete)
        return complex(top.real) if is_on_axis else top

    def evaluated(self, s: complex, coordinates: Matrix) -> tuple[Matrix, Matrix, float, float]:
        """Return F w and F (sI - A) w in extended precision, and a bound on the error of each.

        Here w is a state with C w = 0 exactly, next to the one that has these coordinates.
        """
        w, rounding = self.basis @ coordinates, 4 * (len(self.A) + 2) * _EXTENDED_EPS
        w, miss = w.astype(np.clongdouble), 0.0
        if len(self.C):
            inverse = np.linalg.pinv(self.C, rcond=0)
            for _ in range(2):
                w = w - inverse @ (self.C @ w)
            seen = abs(self.C @ w) + rounding * (abs(self.C) @ abs(w))
            # The correction that would make C w vanish; the inverse is trusted to a factor of 2.
            is_trusted = np.linalg.norm(self.C @ inverse - np.eye(len(self.C))) < 0.25
            miss = length(seen.astype(float)) * np.linalg.norm(inverse, axis=1)
            miss = 2 * miss if is_trusted else math.inf
        doubt = miss + 2 * rounding * abs(w)
        moved = abs(s) * doubt + abs(self.A) @ doubt
        errors = (float(np.linalg.norm(abs(self.F) @ error)) for error in (doubt, moved))
        return self.F @ w, self.F @ (s * w - self.A @ w), next(errors), next(errors)

    def kreiss_bound(self, hurry: Callable[[], bool]) -> tuple[float, complex]:
        """Return the bound on K, rounded downwards, and its point."""
        s = self.search(hurry)
        state, image, state_error, image_error = self.evaluated(s, self.weakest(s)[1])
        ratio = (np.linalg.norm(state) - state_error) / (np.linalg.norm(image) + image_error)
        distance = excess(np.clongdouble(s), self.discrete) - 4 * _EXTENDED_EPS * self.discrete
        return float(distance * ratio) * (1 - self.weight_error - 4 * EPS), s

    def abscissa_bound(self) -> float:
        """Return the bound on the numerical abscissa, rounded downwards."""
        state, image, state_error, image_error = self.evaluated(0j, self.fastest())
        size, speed = np.linalg.norm(state), np.linalg.norm(image)
        rate = -(state.conj() @ image).real / size**2
        doubt = (2 * image_error + speed * (4 * state_error / size + 2 * self.weight_error)) / size
        return float(rate - doubt - 2 * EPS * abs(rate))


def _sides(plant: Plant, weight: Any) -> dict[str, _Unobserved]:
    """Return the states that no actuator drives, and those that no sensor sees, if any."""
    if plant.order > DENSE_LIMIT:
        raise ValueError(f"the plant has {plant.order} states; the search stops at {DENSE_LIMIT}")
    identity, discrete = np.eye(plant.order), bool(plant.dt)
    F = identity if weight is None else weight_factor(weight, plant.order)
    dual, error = adjoint(np.linalg.inv(F)), 0.0
    if weight is not None:
        # The norms of the factor and of its inverse differ from the weight's by this share at most.
        error = 4 * plant.order * EPS * float(np.linalg.norm(abs(dual) @ abs(F.T), 2)) ** 2
    sides = {
        "inputs": _Unobserved(adjoint(plant.A), adjoint(plant.B), dual, error, discrete),
        "outputs": _Unobserved(plant.A, plant.C, F, error, discrete),
    }
    return {name: side for name, side in sides.items() if side.count}


def side_limits(
    plant: Plant, weight: Any = None, hurry: Callable[[], bool] = lambda: False
) -> dict[str, FeedbackLimit]:
    """Return the limit that the inputs set by themselves, and that of the outputs.

    Once ``hurry()`` is true the search ends, with bounds that hold but may be weak.
    """
    limits = dict.fromkeys(("inputs", "outputs"), FeedbackLimit(1.0))
    with numerical_context(plant.order):
        for name, side in _sides(plant, weight).items():
            value, point = side.kreiss_bound(hurry)
            is_mirrored = point.imag < 0 if side.real else name == "inputs"
            if value > 1:
                limits[name] = FeedbackLimit(
                    value, point.conjugate() if is_mirrored else point, name
                )
    return limits


def feedback_limit(plant: Any, *, weight: Any = None) -> FeedbackLimit:
    """Return a lower bound on the Kreiss constant of ``plant`` under any linear feedback.

    It holds for controllers of every order and structure, stabilising or not, and it bounds the
    transient growth too. It is the best that a local search found, and need not be attainable. A
    plant that cannot be stabilised gets a huge value, which only rounding keeps finite. An
    actuator or sensor that repeats others to within rounding counts as redundant.

    Args:
        plant: A ``Plant`` or a state-space model, in either time base. For a list of them the
            largest bound is returned, since one controller must serve them all.
        weight: A positive definite W, or its diagonal: states are measured by √(xᴴWx).

    Raises:
        ValueError: If a plant or the weight is malformed, a plant has over 1,500 states, or the
            plants differ in their ports or sample times.
    """
    limits = (
        replace(limit, plant=k)
        for k, each in enumerate(as_plants(plant))
        for limit in side_limits(each, weight).values()
    )
    return max(limits, key=lambda limit: limit.value)


def abscissa_limit(plant: Any, *, weight: Any = None) -> float:
    """Return a lower bound on the numerical abscissa of the plant's states under any feedback.

    Feedback does not change wᴴAw for a state w that the sensors miss, or the actuators cannot
    drive. The bound is the largest such rate, rounded downwards; ``-inf`` if there is no such
    state. The arguments are those of ``feedback_limit``, in continuous time.
    """
    bounds = [-math.inf]
    for each in as_plants(plant):
        if each.dt:
            raise ValueError("the numerical abscissa has no meaning in discrete time")
        with numerical_context(each.order):
            bounds += [side.abscissa_bound() for side in _sides(each, weight).values()]
    # A side whose states are lost in rounding gives NaN, and no bound.
    return float(np.nanmax(bounds))
