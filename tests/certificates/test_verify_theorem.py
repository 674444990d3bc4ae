"""Each test of the checker beside its definition in complex floating point, on random evidence.

The systems are real or complex, continuous or discrete, with 3 states, 2 inputs and 4 outputs.
"""

import json
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg

from kreisslib import prove
from kreisslib.certificates import verify

SCALE = 2**40


class Case:
    def __init__(self, seed):
        self.rng, self.discrete = np.random.default_rng(seed), bool(seed & 1)
        # Each matrix is in turn the only complex one.
        A, self.B, self.C = (
            self.draw(*shape, imag=seed // 2 % 4 == k)
            for k, shape in enumerate([(3, 3), (3, 2), (4, 3)])
        )
        poles = np.linalg.eigvals(A := A + 3 * np.triu(A, 1))
        shifted = A - (poles.real.max() + 0.3) * np.eye(3)
        self.A = A / (1.2 * abs(poles).max()) if self.discrete else shifted
        self.system = verify.System(self.discrete, *map(self.matrix, (self.A, self.B, self.C)))

    def draw(self, *shape, imag=True):
        return self.rng.normal(size=shape) + 1j * imag * self.rng.normal(size=shape)

    def matrix(self, M, write=np.ndarray.tolist):
        return {"real": write(M.real), "imag": write(M.imag)}

    def dyadic(self, M, triangle=False):
        def write(X):
            return [
                [round(x * SCALE) for x in row[: i + 1 if triangle else None]]
                for i, row in enumerate(X)
            ]

        return {"exponent": -40, "integers": self.matrix(M, write)}

    def hermitian(self, P):
        T = np.tril(P) - np.diag(P.diagonal()) / 2
        return self.system.hermitian(self.dyadic(T, triangle=True))

    def lyapunov(self, d):
        """Return a P that satisfies the curve's inequality for every level that is high enough."""
        Q, A = self.C.conj().T @ self.C + np.eye(3), self.A.conj().T
        if self.discrete:
            return scipy.linalg.solve_discrete_lyapunov(A / (1 + d), Q)
        return scipy.linalg.solve_continuous_lyapunov(A - d * np.eye(3), -Q)

    def least_level(self, d, P, A):
        """Return the level from which the manual's form is negative definite."""
        f, v = np.hstack([self.B, A]), np.eye(3, 5, 2)
        fH, Cv = f.conj().T, self.C @ v
        if self.discrete:
            form = fH @ P @ f - (1 + d) ** 2 * v.T @ P @ v
        else:
            form = v.T @ P @ f + fH @ P @ v - 2 * d * v.T @ P @ v
        form += Cv.conj().T @ Cv
        assert np.linalg.eigvalsh(form[2:, 2:]).max() < 0
        schur = form[:2, :2] - form[:2, 2:] @ np.linalg.solve(form[2:, 2:], form[2:, :2])
        return np.linalg.eigvalsh(schur).max() ** 0.5


@pytest.fixture(params=range(8))
def case(request):
    return Case(request.param)


@pytest.mark.parametrize("d", [0, 0.3])
def test_a_curve_holds_from_the_level_at_which_its_form_is_definite(case, d):
    P = case.lyapunov(d)
    least = case.least_level(d, P, case.A)
    for factor in (1 - 1e-6, 1 + 1e-6):
        holds = case.system.holds(Fraction(d), Fraction(least * factor), case.hermitian(P))
        assert holds == (factor > 1)


def test_a_tail_holds_from_the_bound_at_which_both_forms_are_definite(case):
    P, d = 2 * case.C.conj().T @ case.C + np.eye(3), 200
    near = d * case.least_level(d, P / d ** (1 + case.discrete), case.A)
    least = max(near, case.least_level(1 - case.discrete, P, 0 * case.A))
    for factor in (1 - 1e-6, 1 + 1e-6):
        holds = case.system.tail_holds(Fraction(d), Fraction(least * factor), case.hermitian(P))
        assert holds == (factor > 1)


def test_no_tangent_takes_a_strip_below_its_chord(case):
    for _ in range(10):
        ds, levels = np.sort(case.rng.lognormal(size=2)), np.sort(case.rng.lognormal(size=2))[::-1]
        d = np.linspace(*ds, 2001)
        x = np.log1p(d) if case.discrete else d
        ratios = d * np.exp(np.interp(x, x[[0, -1]], np.log(levels)))

        def holds(t, upper, ds=ds, levels=levels):
            edges = ([*map(Fraction, (*edge, t, upper))] for edge in zip(ds, levels, strict=True))
            return all(case.system.edge_holds(*edge) for edge in edges)

        best = d[ratios.argmax()]
        assert holds(best, ratios.max() * 1.01)
        assert not any(holds(t, ratios.max() * (1 - 1e-9)) for t in (best, *ds, 1e-3, 1e3))


def test_no_state_makes_a_witness_exceed_the_ratio(case):
    P = case.hermitian(case.lyapunov(0))
    u, s = np.round(case.draw(2, 1) * 64) / 64, 1.1 + 0.7j
    v = np.linalg.solve(s * np.eye(3) - case.A, case.B @ u)
    ratio = (
        (abs(s) - 1 if case.discrete else s.real) * np.linalg.norm(case.C @ v) / np.linalg.norm(u)
    )

    def attained(state):
        witness = {"input": case.dyadic(u), "state": case.dyadic(state)}
        return case.system.attained(witness | {"point": case.matrix(np.array([[s]]))}, P)

    assert attained(v) == pytest.approx(ratio, rel=1e-8)
    for error in (v, v.conj() - v, *(case.draw(3, 1) for _ in range(5))):
        assert all(attained(v + size * error) < ratio for size in (1e-5, 1e-2, 1, 1e3))
    limit = np.linalg.norm(case.C @ case.B @ u) / np.linalg.norm(u)
    assert case.system.attained({"input": case.dyadic(u)}, P) == pytest.approx(limit)


def test_true_evidence_does_not_carry_a_false_claim(case, tmp_path):
    """Doubling C doubles K. Every curve is then made true again, and one bound is left too near."""
    prove(case.A, case.B, case.C, discrete=case.discrete, rtol=1e-3).save(tmp_path / "proof.json")
    proof = json.loads((tmp_path / "proof.json").read_text()) | {"C": case.matrix(2 * case.C)}
    for record in (*proof["curves"], proof["tail"]):
        record["T"]["exponent"] += 2
    for curve in proof["curves"]:
        curve["level"] *= 2
    lower, upper = (2 * float(proof[key]) for key in ("lower", "upper"))
    true = {"lower": repr(lower * (1 - 1e-12)), "upper": repr(upper * (1 + 1e-12))}
    assert verify.check(proof | true).startswith("Proved")
    for false in ({"upper": true["lower"]}, {"lower": true["upper"]}):
        with pytest.raises(ValueError, match=r"exceed 'upper'|misses 'lower'"):
            verify.check(proof | true | false)
