"""The parts of a proof: a curve's P, the tail's P and the witness, each passed by the checker."""

import math
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.linalg

from kreisslib._core.extended import schur
from kreisslib._core.linalg import adjoint, balancing, power_of_two, rescaled, spectral_norm
from kreisslib._core.results import HinfResult
from kreisslib._core.types import Matrix
from kreisslib.analysis.hinf import hinf_norm
from kreisslib.analysis.kreiss.constant import kreiss_constant
from kreisslib.certificates import verify
from kreisslib.certificates.prover.arithmetic import PRECISIONS, Doubles, in_enough_bits
from kreisslib.certificates.prover.riccati import cayley, doubling

Record = dict[str, Any]

# Weights, relative to ‖C‖², that the tail's P tries on the states which no input drives.
_UNDRIVEN_WEIGHTS = [16.0**k for k in range(-4, 5)]


def as_json(real: list[Any], imag: list[Any]) -> Any:
    """Return a matrix as the file holds it: a list of rows, or one for each part."""
    return {"real": real, "imag": imag} if any(map(any, imag)) else real


def _log2(x: Any) -> Any:
    """Return the exponent of each number's leading bit."""
    return np.frexp(x)[1] - 1


def _vector(arithmetic: Doubles, v: Any, powers: Matrix) -> Record:
    """Write a column, whose entries are multiplied by 2 to their ``powers``."""
    exponent = int(_log2(abs(arithmetic.rounded(v)).max()) + powers.min()) - 2 * arithmetic.bits
    real, imag = arithmetic.integers(v, powers[:, None] - exponent)
    return {"exponent": exponent, "integers": as_json(real.tolist(), imag.tolist())}


class Evidence:
    """Builds evidence on a balanced copy of a system, whose matrices have entries near 1.

    Arguments and results are in the caller's units. Only powers of two separate the two.
    """

    def __init__(self, A: Matrix, B: Matrix, C: Matrix, checker: verify.System) -> None:
        self.checker, self.discrete = checker, checker.discrete
        self._states = balancing(A)
        # The search for the summit has short cuts for B = C = I, which balancing would hide.
        self._searched = (A, B, C), 1.0
        A, B, C = rescaled(A, self._states), B / self._states[:, None], C * self._states
        rate, self._input, self._output = (power_of_two(float(abs(M).max())) for M in (A, B, C))
        self._rate = 1.0 if self.discrete else rate
        self.unit = self._input * self._output / self._rate
        kind = complex if checker.complex else float
        self._A, self._B = (A / self._rate).astype(kind), (B / self._input).astype(kind)
        self._C, self._identity = (C / self._output).astype(kind), np.eye(len(A), dtype=kind)
        self._poles = np.linalg.eigvals(self._A)
        # Estimates are made in doubles, on this copy. The last matrix makes the states outputs.
        self._model = self._A, self._B, self._C, self._identity

    def sharpen_estimates(self) -> None:
        """Estimate gains on a triangular form, which keeps its digits in double precision."""
        T, B, outputs, _ = schur(self._A, self._B, np.vstack([self._C, self._identity]))
        C, states = np.vsplit(outputs, [len(self._C)])
        self._model, self._searched = (T, B, C, states), ((T, B, C), self._rate)
        self._poles = T.diagonal()

    def _hinf(self, d: float, of_states: bool = False) -> HinfResult:
        A, B, C = *self._model[:2], self._model[2 + of_states]
        if self.discrete:
            return hinf_norm(SimpleNamespace(A=A / (1 + d), B=B / (1 + d), C=C, D=0, dt=1))
        return hinf_norm(A - d * self._identity, B, C)

    def summit(self, rtol: float) -> complex:
        """Estimate where the Kreiss ratio is largest."""
        system, rate = self._searched
        point = kreiss_constant(*system, discrete=self.discrete, rtol=rtol).point
        return complex(point.real * rate, point.imag * rate)

    def peak(self, distance: float) -> tuple[float, complex]:
        """Estimate the largest gain on a curve, and where it is."""
        result = self._hinf(distance / self._rate)
        y = result.frequency if math.isfinite(result.frequency) else 0.0
        point = (1 + distance) * np.exp(1j * y) if self.discrete else distance + 1j * y * self._rate
        return result.value * self.unit, complex(point)

    def _triangle(self, arithmetic: Doubles, P: Any, rate: float) -> Record:
        """Write P / ``rate``, in the caller's coordinates, as the triangle T of P = T + Tᴴ."""
        scales = _log2(self._output) - _log2(self._states)
        powers = np.add.outer(scales, scales) - _log2(rate) - np.eye(len(scales), dtype=int)
        exponent = int((_log2(arithmetic.diagonal(P)) + powers.diagonal()).min()) - arithmetic.bits
        real, imag = arithmetic.integers(P, powers - exponent)
        np.fill_diagonal(imag, 0)
        rows = ([row[: i + 1] for i, row in enumerate(M.tolist())] for M in (real, imag))
        return {"T": {"exponent": exponent, "integers": as_json(*rows)}}

    def curve(self, distance: float, gain: float, level: float) -> Record | None:
        """Find the P of a curve on which the largest gain is about ``gain``, below ``level``."""
        d, top = distance / self._rate, level / self.unit
        # The inequality must be strict. A quarter of the room goes to a lower level, a quarter to
        # a larger C, and a quarter to a multiple of the identity, for the states that C misses.
        room = (1 - (gain / level) ** 2) / 4
        reach = self._hinf(d, of_states=True).value or 1.0
        moduli = abs(self._poles - d)
        shift = math.sqrt(moduli.min()) * math.sqrt(moduli.max()) or 1.0

        def attempt(arithmetic: Doubles) -> Record | None:
            A, B, C, identity = map(arithmetic.matrix, (self._A, self._B, self._C, self._identity))
            x, gamma, share = map(arithmetic.number, (d, top, room))
            G = arithmetic.times(B, arithmetic.adjoint(B)) / (gamma * gamma * (1 - share))
            Q = arithmetic.times(arithmetic.adjoint(C), C) * (1 + share)
            Q = Q + identity * (share * (gamma / reach) ** 2)
            if self.discrete:
                problem = A / (1 + x), G, Q / (1 + x) ** 2
            else:
                problem = cayley(arithmetic, A - identity * x, G, Q, identity, shift)
            P = doubling(arithmetic, *problem, identity)
            record = self._triangle(arithmetic, P, self._rate)
            exact = self.checker.hermitian(record["T"])
            holds = self.checker.holds(Fraction(distance), Fraction(level), exact)
            return record if holds and (d > 0 or verify.is_definite(exact, exact)) else None

        # No precision helps a level that is too low, so the search stops at what can be needed.
        condition = max(reach * (1 + d), 1.0) * max(reach / top, 1.0) / room
        return in_enough_bits(attempt, max(256, 8 * math.frexp(condition)[1]))

    def _tail_reach(self, P: Matrix, upper: float, least: float, most: float) -> float:
        """Estimate the least distance, between two, from which P bounds the ratio by ``upper``."""
        A, B, CC = self._A, self._B, adjoint(self._C) @ self._C
        PA, PB, inputs = P @ A, P @ B, upper**2 * np.eye(B.shape[1])

        def holds(d: float) -> bool:
            if self.discrete:
                r = 1 + d
                corner, cross = inputs - adjoint(B) @ PB, adjoint(PA) @ B / r
                states = P - adjoint(A) @ PA / r / r - CC * (d / r) ** 2
            else:
                corner, cross, states = inputs, PB, 2 * P - (PA + adjoint(PA)) / d - CC
            try:
                np.linalg.cholesky(np.block([[corner, adjoint(cross)], [cross, states]]))
            except np.linalg.LinAlgError:
                return False
            return True

        if not holds(most / 1.25):
            return math.inf
        while most > 1.1 * least:
            middle = math.sqrt(least) * math.sqrt(most)
            least, most = (least, middle) if holds(middle) else (middle, most)
        return 1.1 * most

    def tail(self, upper: Fraction, least: float) -> tuple[float, Record] | None:
        """Find a distance of at least ``least`` and the P that bounds the ratio beyond it.

        Any P ≻ CᴴC with ‖BᴴPB‖ < upper² serves far enough out. A few are tried, as P = FᴴF, since
        one that serves sooner saves curves.
        """
        B, C, top = self._B, self._C, float(upper) / self._input / self._output
        share = (1 - (spectral_norm(C @ B) / top) ** 2) / 2
        factors = []
        for T in (self._identity, self._identity * self._states / self._states.max()):
            F = np.vstack(
                [C * math.sqrt(1 + share / 4), T * (top * share**0.5 / spectral_norm(T @ B))]
            )
            undriven = adjoint(scipy.linalg.null_space(adjoint(T @ B))) @ T
            weights = _UNDRIVEN_WEIGHTS if len(undriven) else []
            factors += [F, *(np.vstack([F, undriven * math.sqrt(w)]) for w in weights)]
        # Norms show that the first of them serves from here on, however rounding spoils the rest.
        norm = (
            max(spectral_norm(self._A), 1.0) * spectral_norm(factors[0]) / abs(factors[0][-1, -1])
        )
        least /= self._rate
        choices = [(max(8 * (norm * norm if self.discrete else norm) / share, least), factors[0])]
        for F in factors:
            if (d := self._tail_reach(adjoint(F) @ F, top, least, choices[0][0])) < choices[0][0]:
                choices.insert(0, (d, F))

        def attempt(arithmetic: Doubles) -> tuple[float, Record] | None:
            for d, F in choices:
                F = arithmetic.matrix(F)
                P = arithmetic.times(arithmetic.adjoint(F), F)
                record, distance = self._triangle(arithmetic, P, 1.0), d * self._rate
                if self.checker.tail_holds(
                    Fraction(distance), upper, self.checker.hermitian(record["T"])
                ):
                    return distance, record
            return None

        return in_enough_bits(attempt, PRECISIONS[-1])

    def witness(self, point: complex, curve: Record, rtol: float) -> tuple[Fraction, Record] | None:
        """Return the ratio at ``point``, from below and within ``rtol``, with its witness."""
        P, is_limit = self.checker.hermitian(curve["T"]), math.isinf(abs(point))
        s = point / self._rate if point.imag else point.real / self._rate
        kind, given = np.result_type(s, self._A), (self._A, self._B, self._C, self._identity)
        powers = _log2(self._states) + _log2(self._input) - _log2(self._rate)

        def attempt(arithmetic: Doubles) -> tuple[Fraction, Record] | None:
            A, X, C, identity = (arithmetic.matrix(M.astype(kind)) for M in given)
            if not is_limit:
                X = arithmetic.solve(identity * arithmetic.number(s) - A, X)
            _, gains, inputs = np.linalg.svd(arithmetic.rounded(arithmetic.times(C, X)))
            u = arithmetic.matrix(adjoint(inputs[:1]))
            record = {"input": _vector(arithmetic, u, np.zeros(len(inputs), dtype=int))}
            if is_limit:
                return self.checker.attained(record, P), record
            record["point"] = as_json([[point.real]], [[point.imag]])
            record["state"] = _vector(arithmetic, arithmetic.times(X, u), powers)
            ratio = (abs(point) - 1 if self.discrete else point.real) * gains[0] * self.unit
            attained = self.checker.attained(record, P)
            return (attained, record) if attained >= ratio * (1 - rtol) else None

        return in_enough_bits(attempt, PRECISIONS[-1])
