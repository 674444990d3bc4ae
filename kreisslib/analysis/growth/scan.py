"""An attained transient growth of a large system: samples of time, then local searches.

The response peaks near the time 1/x and the frequency ω if the Kreiss ratio does at x + iω, so a
survey of the plane tells where to sample. With no solves, times are doubled until the response
has decayed. A local search alternates between the best input at one time and the best time for
the span of the latest inputs.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core.advice import advice
from kreisslib._core.linalg import EPS, length
from kreisslib._core.peaks import refine_peaks
from kreisslib._core.progress import report
from kreisslib._core.results import GrowthResult, with_modes
from kreisslib._core.sparse.flow import CHEAP, ROUGH_RTOL, attained, optimum, settled
from kreisslib._core.sparse.krylov import lanczos, noise
from kreisslib._core.sparse.large import LOCAL, LargeSystem
from kreisslib._core.sparse.steppers import HUGE, Stepper, Trace
from kreisslib._core.types import Matrix
from kreisslib.analysis.growth.blocks import bracket_growth
from kreisslib.analysis.kreiss.descent import Hint, Survey
from kreisslib.analysis.precision import with_refinement

# The effort of Lanczos's method at a sample and at a peak, and its steps in a round of a climb.
_RANK, _REPORT, _STEPS = (1e-3, 8), (1e-10, 40), 20
# Samples that are climbed: their share of the best value, and their number if cheap and if costly.
_SHARE, _CLIMBS, _COSTLY_CLIMBS = 0.7, 6, 2
_ROUNDS, _CLIMB_RTOL, _DRIFT = 40, 1e-8, 100
# A trace that is accurate to this shows the time of its peak well enough for nine digits.
_TRACE_RTOL = 3e-6
# A trace is searched on this many points at once, and the highest few are refined.
_GRID, _REFINED = 2048, 8
# Doubling ends once the response has fallen to this share of its peak. A semigroup that has
# fallen below 1 only repeats itself, smaller; the margin allows for an estimate that is low.
_DECAYED, _SEMIGROUP_DECAYED = 1e-2, 0.7
# With no horizon it also ends at this multiple of the time of the peak.
_PAST_PEAK = 4096
# Samples that agree to this tie, and one that is this many times later repeats the other.
_TIE_RTOL, _REPEAT = 1e-3, 30
# With no horizon, products alone follow at most this multiple of 1/‖A‖, or so many steps.
_MOST_PRODUCTS = 2.0**18
# Beyond this multiple of 1/‖A‖, the rounding of A's own entries would show in the third digit.
_LONGEST = 2.0**42
# A rise of under this multiple of the surveyed ratio's is compared with the Kreiss constant itself.
_NEAR_KREISS = 1.3
_UNCONFIRMED = "a time at which the gain may be higher could not be integrated"


@dataclass(frozen=True)
class _Trial:
    """A gain, its time and frequency, and inputs as columns, the best first."""

    gain: float
    time: float
    frequency: float
    inputs: Matrix


def _ranked(trials: list[_Trial]) -> list[_Trial]:
    """Sort by gain, but by time among those that tie with the highest."""
    tie = (1 - _TIE_RTOL) * max((trial.gain for trial in trials), default=0.0)
    return sorted(trials, key=lambda trial: (-min(trial.gain, tie), trial.time))


def summit(trace: Trace, low: float, high: float, discrete: bool) -> tuple[float, float]:
    """Return the highest gain of a trace between two times, and its time."""
    spacing, first, last = 1.0 if discrete else trace.resolution, low, high
    while True:
        is_resolved = high - low <= _GRID * spacing
        count = math.ceil(min((high - low) / spacing, _GRID)) + 1
        # Samples at scattered phases of a fast oscillation come near its envelope.
        shares = np.sort(np.r_[0, 1, np.random.default_rng(0).random(count)])
        times = low + (high - low) * (np.linspace(0, 1, count) if is_resolved else shares)
        times = np.rint(times) if discrete else times
        gains = np.fmin(trace.gains(times), HUGE)
        best, reach = times[gains.argmax()], (high - low) / 8
        if is_resolved:
            break
        low, high = max(best - reach, first), min(best + reach, last)
        low, high = (math.floor(low), math.ceil(high)) if discrete else (low, high)
    if not discrete:
        top = np.argsort(-gains)[: _REFINED * (1 + count // 256)]
        steps = np.full(len(top), min(spacing, (high - low) / 8) / 2)
        times, gains = refine_peaks(
            lambda t: np.fmin(trace.gains(np.clip(np.nan_to_num(t), first, last)), HUGE),
            times[top],
            gains[top],
            steps,
            5,
        )
    return float(gains.max()), float(np.clip(times[gains.argmax()], first, last))


class _Search:
    """The search for the peak of one large system."""

    def __init__(self, system: LargeSystem, budget: float, horizon: float) -> None:
        self.system, self._budget, self._horizon, self.evaluations = system, budget, horizon, 0
        self._noise, self._frequencies = noise(system.B.shape[1]), list[float]()
        self._doubt = ""
        unit = 1.0 if system.discrete else 1 / (system.norm or 1.0)
        self._first = 1.0 if system.discrete else unit / 2
        longest = unit * (_LONGEST if system.solvable else _MOST_PRODUCTS)
        self._end = self._rounded(longest) if horizon == math.inf else horizon

    @property
    def _decays(self) -> bool:
        return self.system.stability.is_bounded

    @property
    def _is_unbounded(self) -> bool:
        return self._horizon == math.inf and self.system.stability.is_unstable

    def _rounded(self, time: float) -> float:
        return float(max(round(time), 1)) if self.system.discrete else time

    def _steppers(self, time: float, frequency: float, budget: float) -> list[Stepper]:
        return self.system.steppers(time, [frequency, *self._frequencies], budget)

    def _follow(self, stepper: Stepper, trial: _Trial, reach: float) -> _Trial:
        """Move a trial to the best time for its inputs, within the factor ``reach``."""
        low, high = self._rounded(trial.time / 2), min(math.ceil(reach * trial.time), self._end)
        high = high if self.system.discrete else min(reach * trial.time, high)
        trace = stepper.trace(scipy.linalg.orth(trial.inputs, math.sqrt(EPS)), high)
        gain, time = summit(trace, low, high, self.system.discrete)
        return replace(trial, gain=gain, time=time)

    def _sample(self, time: float, frequency: float, start: Matrix) -> tuple[float, _Trial]:
        """Return the gain at a time, roughly, and the best that its inputs reach nearby."""
        self.evaluations += 1
        stepper = self.system.steppers(time, [frequency], CHEAP)[0]
        start = start / (length(start) or 1.0)
        start = (start.real + start.imag if self.system.real else start) + self._noise / 4
        width = 4 if self.system.is_cheap else 2
        gain, inputs = lanczos(*stepper.maps(time), start, _RANK, width)
        if gain < HUGE or time <= self._first:
            return gain, self._follow(stepper, _Trial(gain, time, frequency, inputs), 2.0)
        self._stop_at(time / 2)
        return self._sample(self._end, frequency, start)

    def _stop_at(self, time: float) -> None:
        self._end = self._rounded(time)
        self._doubt = (
            f"the response nearly overflows after the time {self._end:g}, the last one tried"
        )

    def _hinted(self, hints: list[Hint]) -> list[_Trial]:
        """Sample the times and frequencies at which the Kreiss ratio is high."""
        trials, places = list[_Trial](), list[tuple[float, float]]()
        for k, hint in enumerate(hints):
            report("sampling times", k / len(hints))
            time = self._rounded(min(1 / hint.distance, self._end))
            is_known = any(
                abs(math.log(time / t)) < 0.3 and abs(hint.frequency - f) * time < 1
                for t, f in places
            )
            if not is_known and (not trials or self.evaluations < self._budget / 2):
                places.append((time, hint.frequency))
                trials.append(self._sample(time, hint.frequency, hint.input)[1])
        return trials

    def _doubled(self) -> list[_Trial]:
        """Sample ever later times, until the response has decayed or the horizon is reached."""
        system, trials, previous = self.system, list[_Trial](), self.system.direct_gain
        time, start, is_open = min(self._first, self._end), self._noise, self._horizon == math.inf
        while True:
            report(f"sampling the time {time:.3g}", None if is_open else time / self._end)
            gain, trial = self._sample(time, 0.0, start)
            trials.append(trial)
            best, start = _ranked(trials)[0], trial.inputs[:, 0]
            if is_open and 4 * previous < gain:
                system.examine(start, system.steppers(time)[0].state(start, time))
            floor = _SEMIGROUP_DECAYED if system.plain else _DECAYED * best.gain * is_open
            is_over = self._is_unbounded or time >= self._horizon
            if gain < floor or self._doubt or is_over:
                return trials
            is_late = is_open and (time >= self._end or (gain and time >= _PAST_PEAK * best.time))
            if is_late or self.evaluations >= self._budget / 2:
                self._doubt = (
                    f"the response had not decayed by the time {time:g}, the last one tried"
                )
                return trials
            time, previous = min(2 * time, self._end), gain

    def _prepared(self, trial: _Trial) -> tuple[Stepper, Stepper] | None:
        """Return steppers that suffice near a trial: to find its inputs, and to trace them."""
        time, v = trial.time, trial.inputs[:, 0]
        stepper = self._steppers(time, trial.frequency, 4 * CHEAP)[0]
        rough = settled(stepper, time, v, ROUGH_RTOL)
        # A trace also needs the times between steps, which are less accurate.
        fine = rough and settled(rough.stepper, self._rounded(0.963 * time), v, _TRACE_RTOL)
        return (rough.stepper, fine.stepper) if rough and fine else None

    def _climb(self, trial: _Trial, tops: list[_Trial]) -> _Trial | None:
        """Return the local maximum above a trial; None if that is known, or out of reach."""
        made_for, rise, previous, best = math.inf, 1e-2, trial.inputs[:, :0], None
        for _ in range(_ROUNDS):
            if any(self._is_on(trial, top) for top in tops):
                return None
            if is_far := abs(math.log(trial.time) - math.log(made_for)) > 0.4:
                if (steppers := self._prepared(trial)) is None:
                    break
                (rough, fine), made_for = steppers, trial.time
            self.evaluations += 1
            effort, v = (min(rise, 1e-2) / 100, _STEPS), trial.inputs[:, 0]
            _, inputs = lanczos(*rough.maps(trial.time), v, effort, 1 + self.system.is_cheap)
            inputs, previous = np.c_[inputs, previous], np.c_[inputs[:, 0], previous[:, :1]]
            reach = 2.0 if is_far else 1.25
            trial = self._follow(fine, replace(trial, inputs=inputs), reach)
            rise = trial.gain / best.gain - 1 if best and best.gain else float(trial.gain > 0)
            best = trial if not best or rise > 0 or is_far else best
            # Far out on a plateau, rounding alone would keep the trial moving.
            rounding = _DRIFT * EPS * self.system.norm * trial.time if is_far else 0.0
            if not (abs(rise) if is_far else rise) > max(_CLIMB_RTOL, min(rounding, _TIE_RTOL)):
                break
            if self.evaluations >= self._budget or trial.time < self._first * EPS**0.25:
                break
        return best

    def _is_on(self, trial: _Trial, top: _Trial) -> bool:
        """Tell whether a trial is on the slope of a known maximum."""
        reach, overlap = (0.02, 0.95) if self.system.is_cheap else (0.4, 0.7)
        shared = float(abs(np.vdot(trial.inputs[:, 0], top.inputs[:, 0])))
        is_near = abs(math.log(trial.time / top.time)) < reach and shared > overlap
        return is_near and trial.gain <= top.gain

    def _reported(self, top: _Trial) -> GrowthResult | None:
        """Return the gain at a maximum, with its errors taken off, and its modes."""
        system, time = self.system, top.time
        steppers = self._steppers(time, top.frequency, 4 * CHEAP)
        if (response := optimum(steppers, time, top.inputs[:, 0], _REPORT, [])) is None:
            return None
        # A mode that never decays adds up the rounding of A's entries over all time.
        is_exact = self._horizon < math.inf or self._decays
        value = attained(response, time) * (1 if is_exact else 1 - 4 * EPS * system.norm * time)
        if not value < math.inf:
            return None
        if self._horizon == math.inf and time > self._end / 2:
            system.examine(response.input, response.state)
        modes = system.ports.modes([response.input], [response.state])
        return with_modes(GrowthResult(value, math.inf, False, time), modes)

    def _peak(self, trials: list[_Trial]) -> GrowthResult:
        """Climb from the best trials, and return the highest value that stands a check."""
        # A costly system's samples are compared by their rise alone, which is stricter.
        most, base = (
            (_CLIMBS, 0.0) if self.system.is_cheap else (_COSTLY_CLIMBS, self.system.direct_gain)
        )
        tops = list[_Trial]()
        for k, trial in enumerate(
            _ranked([t for t in trials if t.gain > 0 and t.time <= self._end])[: 2 * most]
        ):
            if tops:
                top = _ranked(tops)[0]
                is_low = trial.gain - base < _SHARE * (top.gain - base)
                if is_low or k >= most or self.evaluations >= self._budget:
                    break
                # Far later, a mode that never decays only repeats its peak, at a greater cost.
                least = 1 - _TIE_RTOL if self._decays else 0.0
                if (
                    trial.time > _REPEAT * top.time
                    and least < trial.gain / top.gain < 1 + _TIE_RTOL
                ):
                    continue
            report("climbing to a peak", min(k / most, 1.0))
            tops += filter(None, [self._climb(trial, tops)])
            self._doubt = self._doubt or ("" if tops else _UNCONFIRMED)
        best = GrowthResult(self.system.direct_gain, math.inf, False, 0.0)
        for top in sorted(tops, key=lambda top: -top.gain):
            if top.gain > best.value * (1 + _TRACE_RTOL / 10) and (found := self._reported(top)):
                best = max(best, found, key=lambda result: result.value)
            elif top.gain > best.value * (1 + _TIE_RTOL):
                self._doubt = self._doubt or _UNCONFIRMED
        return best

    def run(self) -> GrowthResult:
        """Return the highest gain found. The system learns of unstable eigenvalues on the way."""
        system, horizon = self.system, self._horizon
        if horizon == 0:
            return GrowthResult(system.direct_gain, math.inf, False, 0.0)
        if horizon < math.inf and system.growth_rate * horizon > math.log(HUGE):
            self._stop_at(0.9 * math.log(HUGE) / system.growth_rate)
            horizon = self._end
        survey = Survey(system, 1 / horizon) if system.solvable else None
        hints = survey.hints() if survey else []
        self._frequencies = [hint.frequency for hint in hints]
        if horizon < math.inf and hints:
            # The peak may lie at the end, where the mode that grows fastest rules.
            places = hints[0].frequency, *system.lasting_frequencies(horizon)[:1]
            hints[:0] = [replace(hints[0], distance=1 / horizon, frequency=f) for f in places]
        kreiss = survey.climb() if survey and system.is_cheap and horizon == math.inf else None
        trials = [] if self._is_unbounded else self._hinted(hints) if hints else self._doubled()
        result = self._peak([] if self._is_unbounded else trials)
        if horizon == math.inf and result.time > self._end / 2:
            more = advice("horizon=T", "--horizon T")
            result = replace(result, reason=f"the response still grows at the end; give {more}")
        if survey and horizon == math.inf:
            rise, surveyed = result.value - system.direct_gain, survey.ratio - system.direct_gain
            is_doubtful = result.reason or rise <= _NEAR_KREISS * max(surveyed, 0.0)
            kreiss = kreiss or (survey.climb() if is_doubtful else None)
        if kreiss and kreiss.value > result.value * (1 + _CLIMB_RTOL):
            reason = "no time was found that attains the Kreiss constant, which is a lower bound"
            result = GrowthResult(kreiss.value, math.inf, False, math.inf, reason)
        return replace(result, reason=result.reason or self._doubt, evaluations=self.evaluations)


def search_time(system: Any, evaluations: float, horizon: float = math.inf) -> GrowthResult:
    """Search for the peak of the response, over a horizon or of a system presumed stable."""
    parts = system.leading_parts(horizon)
    results = [_Search(part, evaluations, horizon).run() for part in parts if not part.explicit]
    if small := [part for part in parts if part.explicit]:
        budget = None if evaluations == math.inf else int(evaluations)
        bracket = with_refinement(
            lambda some: bracket_growth(some, 1e-7, budget, horizon), small, 1e-7
        )
        results.append(replace(bracket, reason="" if bracket.upper < math.inf else bracket.reason))
    best = max(results, key=lambda result: result.value)
    if horizon == math.inf:
        system.findings.extend([part.stability for part in parts if part.stability.is_unstable])
        if system.stability.is_unstable:
            return best
    if best.input is None and best.time == 0:
        best = with_modes(best, system.response_modes(0, 1))
    caveat = system.caveat if horizon == math.inf else LOCAL
    return replace(
        best,
        upper=math.inf,
        certified=False,
        reason="; ".join(filter(None, [caveat, best.reason])),
        evaluations=sum(result.evaluations for result in results),
    )
