"""The response of a sparse system in time, by long steps of the (5, 6) Padé approximant.

A step of length h costs a few sparse solves. It follows the modes within a few 1/h of a carrier
frequency, and damps all others. So stiffness costs nothing, and neither does fast rotation: bands
of frequencies that lie far apart are followed each with its own carrier, and added. In discrete
time the function that is approximated is zʰ, and a frequency is an angle.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np
from numpy.polynomial import polynomial

from kreisslib._core.linalg import EPS
from kreisslib._core.sparse.steppers import SAMPLES_PER_RADIAN, Model, Powers, Span, Stepper, Trace
from kreisslib._core.types import Matrix, Solver

_DEGREE = 6
#: The width of a band, times the step.
WIDTH = 3.0
#: The fewest steps to any time.
LEAST_STEPS = 4
# In discrete time a shorter step saves nothing over taking every one.
_LEAST_STRIDE = 32
# Each step multiplies a mode at the distance y/h from the carrier by about 6/y. Bands lie so far
# apart that this much of one is left in another, and never nearer than where damping sets in.
_LEAK, _LEAST_GAP = 1e-10, 12.0
#: The sum of the partial fractions cancels about this many last digits.
CANCELLATION = 1e3
# Solves are refined once if rounding the diagonal of sE - A could cost more than this.
_REFINE_ABOVE = 1e-8


@lru_cache(maxsize=8)
class _Fractions:
    """Partial fractions Σ wⱼ(θ) / (pⱼ - z) for exp(θz), or for (1 + εz)^(θ/ε).

    They are of order 11 at θ = 1, and of order 5 inside the step.
    """

    def __init__(self, epsilon: float) -> None:
        # An error in a pole or a weight recurs at every step, so they get more digits than doubles.
        k = np.arange(_DEGREE)
        ratios = -(_DEGREE - k.astype(np.longdouble)) / (k + 1) / (2 * _DEGREE - 1 - k)
        denominator = np.cumprod([1, *(ratios * (1 + (k - _DEGREE + 1) * epsilon))])
        slope = polynomial.polyder(denominator)
        poles = polynomial.polyroots(denominator.astype(float)).astype(np.clongdouble)
        poles = poles - polynomial.polyval(poles, denominator) / polynomial.polyval(poles, slope)
        # Row i holds the weights of zⁱ times the denominator, cut off at the numerator's degree.
        rows = [poles**i * polynomial.polyval(poles, denominator[: _DEGREE - i]) for i in k]
        self.poles, self._epsilon = poles.astype(complex), epsilon
        self._rows = -np.array(rows) / polynomial.polyval(poles, slope)

    def weights(self, shares: Matrix) -> Matrix:
        """Return a row of weights for each share θ of the step."""
        k = np.arange(_DEGREE - 1)
        ratios = (shares[:, None].astype(np.longdouble) - k * self._epsilon) / (k + 1)
        return (self._rows[0] + np.cumprod(ratios, axis=1) @ self._rows[1:]).astype(complex)


class _Band:
    """The modes near one carrier frequency, followed in a frame that turns with it."""

    def __init__(self, model: Model, step: float, carrier: float) -> None:
        self._pencil, self.carrier, discrete = model.pencil, carrier, model.discrete
        self._fractions = _Fractions(1 / step if discrete else 0.0)
        poles, turn = self._fractions.poles, cmath.exp(1j * carrier) if discrete else 1.0
        # In a real system, conjugate poles of the band at zero give conjugate terms.
        self._is_halved = model.real and carrier == 0
        self._kept = poles.imag > 0 if self._is_halved else np.ones(_DEGREE, dtype=bool)
        poles = poles[self._kept] / step
        self.points = turn * (1 + poles) if discrete else 1j * carrier + poles
        self._scale = turn / step * (2 if self._is_halved else 1)
        self._whole = self.weights(np.ones(1))[0]

    @cached_property
    def _solvers(self) -> list[Solver | None]:
        return [self._pencil.factor(point) for point in self.points]

    def weights(self, shares: Matrix) -> Matrix:
        """Return a row of weights for each share of the step."""
        return self._scale * self._fractions.weights(shares)[:, self._kept]

    def _solves(self, right_side: Matrix, back: bool, refined: bool) -> Matrix:
        pencil = self._pencil
        terms = np.full((len(self.points), *right_side.shape), math.nan, dtype=complex)
        for term, point, solve in zip(terms, self.points, self._solvers, strict=True):
            if solve is not None:
                term[:] = solve(right_side, back)
                if refined:
                    term += solve(right_side + pencil.A @ term - point * pencil.weigh(term))
        return terms

    def combined(self, weights: Matrix, terms: Matrix) -> Matrix:
        """Return the state that one row of weights makes of a step's terms."""
        x = (weights @ terms.reshape(len(terms), -1)).reshape(terms.shape[1:])
        return x.real if self._is_halved else x

    def march(self, right_side: Matrix, back: bool, refined: bool) -> Iterator[Matrix]:
        """Yield the solves of one step after another; ``back`` follows the adjoint system."""
        while True:
            yield (terms := self._solves(right_side, back, refined))
            x = self.combined(self._whole.conj() if back else self._whole, terms)
            right_side = self._pencil.weigh(x, back)


def _carriers(frequencies: Matrix, step: float, steps: int, discrete: bool) -> Matrix | None:
    """Group the frequencies into bands and return their middles; None if a band is too wide."""
    places = np.sort(frequencies % (2 * math.pi) if discrete else frequencies)
    if discrete:
        # The circle is cut at its widest gap.
        cut = np.diff(places, append=places[0] + 2 * math.pi).argmax() + 1
        places = np.r_[places[cut:] - 2 * math.pi, places[:cut]]
    gap = max(_LEAST_GAP, _DEGREE * _LEAK ** (-1 / steps)) / step
    bands = np.split(places, np.flatnonzero(np.diff(places) > gap) + 1)
    if any(np.ptp(band) * step > WIDTH for band in bands):
        return None
    return np.array([(band[0] + band[-1]) / 2 for band in bands])


def following(model: Model, time: float, frequencies: Sequence[float], steps: int) -> Stepper:
    """Return a stepper for all frequencies near these, with ``steps`` or more to ``time``."""
    places = np.array([*frequencies, *(-f for f in frequencies if model.real)])
    while not (model.discrete and time < _LEAST_STRIDE * steps):
        if (carriers := _carriers(places, time / steps, steps, model.discrete)) is not None:
            return Pade(model, time, frequencies, steps, carriers)
        steps *= 2
    return Powers(model)


class Pade(Stepper):
    """The sum of bands that take ``steps`` steps to ``time``.

    Attributes:
        refined: Whether each forward solve is refined once, as a stiff matrix needs for a value.
    """

    def __init__(
        self, model: Model, time: float, frequencies: Sequence[float], steps: int, carriers: Matrix
    ) -> None:
        super().__init__(model)
        self.discrete, self.real, self.refined = model.discrete, model.real, False
        self._plan, self.step = (time, frequencies, steps), time / steps
        self._bands: list[tuple[_Band, int]] = []
        for carrier in carriers:
            # A band of a real system stands for its mirror image too, unless it is its own.
            side = (math.sin(carrier) if self.discrete else carrier) * self.step
            if self.real and abs(side) < 1:
                carrier, side = math.pi if self.discrete and math.cos(carrier) < 0 else 0.0, 0
            if not self.real or side >= 0:
                band = _Band(model, self.step, float(carrier))
                self._bands.append((band, 2 if self.real and side else 1))

    def work(self, time: float) -> float:
        solves = sum(len(band.points) for band, _ in self._bands)
        return time / self.step * solves * self.pencil.solve_work

    @cached_property
    def finer(self) -> Stepper:
        time, frequencies, steps = self._plan
        return following(self.model, time, frequencies, 2 * steps)

    def precise(self) -> Stepper:
        precise = copy(self)
        precise.refined = EPS * CANCELLATION * self.pencil.norm * self._plan[0] > _REFINE_ABOVE
        return precise

    def _place(self, times: Matrix) -> tuple[Matrix, Matrix]:
        """Return the step in which each time falls, counted from 0, and its share of that step."""
        whole = np.maximum(np.ceil(times / self.step - 1e-9) - 1, 0)
        return whole.astype(int), times / self.step - whole

    def _follow(self, right_side: Matrix, time: float, back: bool) -> Matrix:
        if self.real and right_side.dtype.kind == "c":
            parts = (self._follow(part, time, back) for part in (right_side.real, right_side.imag))
            return next(parts) + 1j * next(parts)
        (whole,), share = self._place(np.array([time]))
        total: Matrix = np.zeros(1)
        for band, copies in self._bands:
            terms = next(
                islice(band.march(right_side, back, self.refined and not back), whole, None)
            )
            weights = copies * cmath.exp(1j * band.carrier * time) * band.weights(share)[0]
            total = total + band.combined(weights.conj() if back else weights, terms)
        return total.real if self.real else total

    def state(self, v: Matrix, time: float) -> Matrix:
        return self._follow(self.ports.B @ v, time, back=False)

    def costate(self, y: Matrix, time: float) -> Matrix:
        return self._follow(y, time, back=True)

    def trace(self, inputs: Matrix, end: float) -> Trace:
        right_side, spans = self.ports.B @ inputs, []
        marches = zip(
            *(band.march(right_side, False, False) for band, _ in self._bands), strict=True
        )
        for step in islice(marches, self._place(np.array([end]))[0][0] + 1):
            terms = np.array([self.ports.C @ term for terms in step for term in terms])
            spans.append(Span(np.concatenate([terms.real, -terms.imag]) if self.real else terms))

        def gains(times: Matrix) -> Matrix:
            whole, shares = self._place(times)
            weights = np.hstack(
                [
                    copies * np.exp(1j * band.carrier * times)[:, None] * band.weights(shares)
                    for band, copies in self._bands
                ]
            )
            weights = np.hstack([weights.real, weights.imag]) if self.real else weights
            result = np.empty(len(times))
            for k in np.unique(whole):
                result[whole == k] = spans[k].gains(weights[whole == k])
            return result

        carriers = [band.carrier for band, _ in self._bands]
        beat = 2 * max(map(abs, carriers)) if self.real else max(carriers) - min(carriers)
        return Trace(gains, 1 / (SAMPLES_PER_RADIAN * (beat + WIDTH / self.step)))

    def roundings(self, time: float) -> float:
        return CANCELLATION * (1 + time / self.step)
