import flint
import numpy as np
import pytest
from scipy import linalg, optimize, sparse

from kreisslib import kreiss_sdp
from kreisslib.certificates import multipliers
from kreisslib.certificates import theorem3 as sdp
from kreisslib.certificates.multipliers import checked_bound
from kreisslib.certificates.theorem3 import plant_response
from kreisslib.gallery import grcar, jordan_block

TWO_STATE = np.array([[-0.04, 1], [0, -0.08]])
# A stiff loop of two plant states and one controller state.
LOOP = np.array([[-1e-3, 40, 2], [0, -3, 5], [0, -900, -100]])
J = np.eye(3)[:, :2]


def worst_over_delta(A, B, C, frequency):
    """Theorem 1's formula, searched on a fine grid of (1 - δ)/(1 + δ)."""

    def gain(log_ratio):
        scenario = np.exp(log_ratio) * A - np.eye(len(A))
        return np.linalg.norm(C @ np.linalg.solve(1j * frequency * np.eye(len(A)) - scenario, B), 2)

    best = max(np.linspace(-20, 12, 600), key=gain)
    return -optimize.minimize_scalar(lambda u: -gain(u), bounds=(best - 0.1, best + 0.1)).fun


def is_definite(M):
    """Sylvester's criterion in ball arithmetic, so a true answer is a proof."""
    rows = M.tolist()
    minors = (flint.acb_mat([row[:k] for row in rows[:k]]).det() for k in range(1, len(rows) + 1))
    return all(minor.real > 0 for minor in minors)


def proves_the_theorem(A, B, C, result):
    """Build P(jω) and the inequality afresh, in 300 bits, sharing no code with the library."""
    (n, m), p = B.shape, len(C)

    def ball(M):
        return flint.acb_mat(np.asarray(M, dtype=complex).tolist())

    with flint.ctx.workprec(300):
        root = flint.arb(2).sqrt()
        w_delta, w = ball(np.eye(n + m)[:n]), ball(np.eye(n + m)[n:])
        pencil = ball(complex(1, result.frequency) * np.eye(n)) - ball(A)
        x = pencil.solve(w_delta * root + ball(B) * w)
        z_delta, z = -ball(A) * x * root - w_delta, ball(C) * x
        X, Y = ball(result.X), ball(result.Y)
        terms = [
            (z_delta, X, z_delta),
            (z_delta, Y, w_delta),
            (w_delta, -Y, z_delta),
            (w_delta, -X, w_delta),
            (z, ball(np.eye(p)), z),
            (w, -ball(np.eye(m)) * flint.arb(result.upper) ** 2, w),
        ]
        total = ball(np.zeros((n + m, n + m)))
        for left, middle, right in terms:
            total += left.conjugate().transpose() * middle * right
        return is_definite(X) and is_definite(-total)


@pytest.mark.parametrize(("n", "expected"), [(10, 1.185543393), (20, 2.719869247)])
def test_grcar_table(n, expected):
    result = kreiss_sdp(grcar(n))
    assert result.certified
    assert result.value == pytest.approx(expected, rel=1e-9)
    assert result.optimum == pytest.approx(expected, rel=1e-4)
    assert expected <= result.upper <= expected * (1 + 1e-4)


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
@pytest.mark.parametrize("c", [1.01, 10, 1e6])
def test_closed_form_at_any_scale(c, scale):
    result, expected = kreiss_sdp(scale * jordan_block(2, -1, 2 * c)), (c + 1 / c) / 2
    assert result.certified and result.value == pytest.approx(expected, rel=1e-10)
    assert result.upper >= expected


@pytest.mark.parametrize("frequency", [0, 0.7, -30])
@pytest.mark.parametrize(
    ("A", "B", "C"),
    [
        (LOOP, J, J.T),
        (grcar(5) + np.diag(1j * np.arange(5)), np.eye(5), np.eye(5)),
        (TWO_STATE, np.array([[1j, 0, 2], [1, 3, 0]]), np.array([[1.0, -1]])),
        (np.diag([-1.0, -2, -3]), np.array([[1.0], [1], [0]]), np.array([[1.0, 0, 1]])),
    ],
    ids=["closed loop", "complex A", "complex and not square", "hidden modes"],
)
def test_the_certificate_proves_the_theorem_and_is_tight(A, B, C, frequency):
    result = kreiss_sdp(A, B, C, frequency=frequency)
    assert result.certified and result.residual < 1e-13
    assert result.value == pytest.approx(worst_over_delta(A, B, C, frequency), rel=1e-6)
    assert (result.X.conj().T == result.X).all() and (-result.Y.conj().T == result.Y).all()
    assert proves_the_theorem(A, B, C, result)


def test_the_value_is_attained_at_the_point():
    result = kreiss_sdp(LOOP, J, J.T, frequency=2)
    s = result.point
    assert s.imag / s.real == pytest.approx(2)
    gain = np.linalg.norm(J.T @ np.linalg.solve(s * np.eye(3) - LOOP, J), 2)
    assert s.real * gain == pytest.approx(result.value, rel=1e-10)


def test_one_frequency_is_no_bound_on_the_kreiss_constant():
    A = jordan_block(2, -1, 20) + 9j * np.eye(2)
    wrong = kreiss_sdp(A)
    # The ratio peaks at s = 9i + (c² + 1)/(c² - 1), for c = 10.
    worst = kreiss_sdp(A, frequency=9 * 99 / 101)
    assert wrong.certified and wrong.upper < 5.05 <= worst.upper
    assert "only at frequency=0" in repr(wrong)


def test_the_plant_closes_to_the_scenario_of_theorem_1():
    delta, frequency = -0.4, 1.3
    P = plant_response(LOOP, J, J.T, frequency)
    closed = P[3:, 3:] + P[3:, :3] * delta @ np.linalg.solve(
        np.eye(3) - delta * P[:3, :3], P[:3, 3:]
    )
    scenario = (1 - delta) / (1 + delta) * LOOP - np.eye(3)
    assert closed == pytest.approx(J.T @ np.linalg.solve(1j * frequency * np.eye(3) - scenario, J))


@pytest.mark.parametrize("frequency", [0, 0.5])
def test_the_literal_and_the_scaled_program_agree(frequency):
    literal = kreiss_sdp(TWO_STATE, frequency=frequency, literal=True)
    assert literal.certified and proves_the_theorem(TWO_STATE, np.eye(2), np.eye(2), literal)
    scaled = kreiss_sdp(TWO_STATE, frequency=frequency)
    assert literal.optimum == pytest.approx(scaled.optimum, rel=1e-4)


@pytest.mark.parametrize(("A", "expected"), [(grcar(10), 1.185543), (TWO_STATE, 4.349298)])
def test_the_program_as_printed_bounds_nothing(A, expected):
    assert sdp.literal_optimum(A, positive=False) == pytest.approx(1, rel=1e-5)
    assert sdp.literal_optimum(A) == pytest.approx(expected, rel=1e-5)


def test_a_tight_tolerance_is_met_and_an_impossible_one_is_admitted():
    assert kreiss_sdp(grcar(10), rtol=1e-7).certified
    result = kreiss_sdp(grcar(10), rtol=1e-14)
    assert not result.certified and "wider" in result.reason
    assert result.value < result.upper < result.value * (1 + 1e-6)


def spoil_the_solver(monkeypatch, spoil):
    solve = sdp.solve

    def spoiled(problem, *arguments, **options):
        solve(problem, *arguments, **options)
        for variable in problem.variables():
            variable.value = spoil(variable.value)
        return "optimal"

    monkeypatch.setattr(multipliers, "solve", spoiled)


def test_an_infeasible_certificate_is_repaired(monkeypatch):
    spoil_the_solver(monkeypatch, lambda W: W + 1e-3 * np.eye(2)[::-1] if W.ndim else 0.9 * W)
    result = kreiss_sdp(TWO_STATE)
    assert result.optimum < result.value < result.upper < 1.05 * result.value
    assert proves_the_theorem(TWO_STATE, np.eye(2), np.eye(2), result)


@pytest.mark.parametrize("spoil", [lambda value: -value, lambda value: None])
def test_a_solver_that_claims_success_with_nonsense_gives_no_bound(monkeypatch, spoil):
    spoil_the_solver(monkeypatch, spoil)
    result = kreiss_sdp(grcar(6))
    assert (result.upper, result.certified, result.X) == (np.inf, False, None)
    assert "eigenvalue check" in result.reason


def test_the_check_refuses_an_indefinite_x():
    # With ZA = -I the large inequality holds at γ = 1, so only the sign of X stands in the way.
    Z, identity = -linalg.inv(TWO_STATE), np.eye(2)
    X, Y = (Z + Z.T) / 2, (Z - Z.T) / 2
    assert checked_bound(TWO_STATE, identity, identity, 0, X, Y, identity) == np.inf


def test_unstable_and_marginal_matrices_are_not_solved():
    unstable, marginal = kreiss_sdp([[1, 0], [0, -1]]), kreiss_sdp([[0, 1], [-1, 0]])
    assert unstable.value == np.inf and "unstable" in unstable.reason
    assert marginal.value == 1 and marginal.upper == np.inf and "axis" in marginal.reason
    assert unstable.status == marginal.status == "not_solved"


@pytest.mark.parametrize(
    ("A", "options"),
    [
        (grcar(600), {}),
        (-sparse.eye_array(1000), {}),
        (grcar(100), {"max_memory": 4e9}),
        (grcar(50), {"max_memory": 4e9, "frequency": 1}),
    ],
)
def test_a_size_that_would_exhaust_memory_is_refused(A, options):
    with pytest.raises(ValueError, match="GB of memory"):
        kreiss_sdp(A, **options)


@pytest.mark.parametrize(
    ("name", "value"), [("frequency", np.inf), ("rtol", 0), ("solver", "SCS"), ("max_memory", -1)]
)
def test_bad_options_are_named(name, value):
    with pytest.raises(ValueError, match=f"{name} must be"):
        kreiss_sdp(TWO_STATE, **{name: value})
