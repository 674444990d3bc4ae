"""Check a proof that lower <= K <= upper. Usage: python -I -S verify.py PROOF.json

This file stands alone. It prints what it proved and exits with 0, or says why not and exits with 1.
It computes in integers and fractions, but for a correctly rounded logarithm. The manual's "Proof
files" has the format and the theorem, whose conditions (1) to (5) are cited here.

K is the supremum of d |G(s)|, where G(s) = C (sI - A)^-1 B and s lies on the curve at a distance
d > 0 from the stable region: the line Re s = d, or in discrete time the circle |s| = 1 + d.
"""

import json
import re
import sys
from collections.abc import Callable
from decimal import Context
from fractions import Fraction
from itertools import accumulate, chain, pairwise
from math import gcd, isqrt, lcm
from operator import add, lshift, mul
from pathlib import Path
from typing import Any

FORMAT, FORMAT_VERSION = "kreisslib-proof", 1
MAX_BYTES, MAX_STATES, MAX_CURVES, MAX_BITS = 64_000_000, 400, 5000, 4096
KEYS = "discrete A B C curves witness format format_version lower upper"
DECIMAL = r"[0-9]{1,400}(\.[0-9]{1,400})?([eE][-+]?[0-9]{1,3})?"


class Matrix:
    """An exact real matrix: rows of integers, times a rational unit."""

    def __init__(self, rows: list[Any], unit: Fraction | int = 1) -> None:
        self.rows, self.unit = rows, Fraction(unit)

    @property
    def T(self) -> "Matrix":
        return Matrix(list(zip(*self.rows, strict=True)), self.unit)

    def __rmul__(self, factor: Fraction | int) -> "Matrix":
        return Matrix(self.rows, factor * self.unit)

    def __sub__(self, other: "Matrix") -> "Matrix":
        unit, (X, Y) = in_one_unit(self, -1 * other)
        return Matrix([list(map(add, x, y)) for x, y in zip(X, Y, strict=True)], unit)

    def __matmul__(self, other: "Matrix") -> "Matrix":
        """Multiply quickly, with each row of ``other`` as the digits of one long integer."""
        w = self.bits() + other.bits() + len(other.rows).bit_length() + 1
        places, half = range(0, w * len(other.rows[0]), w), 1 << w - 1
        packed = [sum(map(lshift, row, places)) for row in other.rows]
        offset = sum(half << k for k in places)  # It puts each digit of the product in (0, 2^w).
        sums = (sum(filter(None, map(mul, row, packed)), offset) for row in self.rows)
        rows = [[(x >> k & 2 * half - 1) - half for k in places] for x in sums]
        return Matrix(rows, self.unit * other.unit)

    def bits(self) -> int:
        return max(map(int.bit_length, chain(*self.rows)))

    def dot(self, other: "Matrix") -> Fraction:
        return self.unit * other.unit * sum(map(mul, chain(*self.rows), chain(*other.rows)))


def in_one_unit(*matrices: Matrix) -> tuple[Fraction, list[Any]]:
    """Return a positive unit, and the integer rows of each matrix in that unit."""
    tops, bottoms = zip(*(M.unit.as_integer_ratio() for M in matrices), strict=True)
    unit = Fraction(gcd(*tops) or 1, lcm(*bottoms))
    multiples = [(M.unit // unit, M.rows) for M in matrices]
    return unit, [[[k * x for x in row] for row in rows] for k, rows in multiples]


def blocks(W: Matrix, X: Matrix, Y: Matrix, Z: Matrix) -> Matrix:
    unit, (w, x, y, z) = in_one_unit(W, X, Y, Z)  # The result is [[W, X], [Y, Z]].
    return Matrix([left + right for left, right in zip(w + y, x + z, strict=True)], unit)


def identity(n: int) -> Matrix:
    return Matrix([[int(i == j) for j in range(n)] for i in range(n)])


def is_definite(M: Matrix, P: Matrix) -> bool:
    """Return True only if the symmetric M is positive definite. P only sets the precision.

    Powers of two scale M to S, whose diagonal is below 4^bits. Cholesky's method in integers
    leaves S - L L' with off-diagonal entries in [0, 2^bits), the remainders of its divisions, and
    a diagonal of at least n 2^bits. That is diagonally dominant, so S is definite.
    """
    bits = 32 + P.bits()
    halves = [(row[i].bit_length() + 1) // 2 for i, row in enumerate(M.rows)]
    L: list[list[int]] = []
    for i, row in enumerate(M.rows):
        S = [(row[j] << 2 * bits) >> (halves[i] + halves[j]) for j in range(i + 1)]
        new: list[int] = []
        for j, old in enumerate(L):
            new.append((S[j] - sum(map(mul, new, old))) // old[j])
        if (pivot := S[i] - sum(map(mul, new, new)) - (len(M.rows) << bits)) <= 0:
            return False
        L.append([*new, isqrt(pivot)])
    return M.unit > 0


def root(x: Fraction, above: bool = False) -> Fraction:
    """Bound the square root from below, or from above."""
    return Fraction(isqrt(x.numerator * x.denominator << 256) + above, x.denominator << 128)


def log_above(x: Fraction) -> Fraction:
    """Bound ln x from above. Both steps round correctly to 70 digits, and |ln x| < 10^4."""
    context = Context(prec=70, Emin=-99999, Emax=99999)
    return Fraction(context.ln(context.divide(x.numerator, x.denominator))) + Fraction(1, 10**60)


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def fields(record: Any, keys: str) -> list[Any]:
    """Return the values of an object with just these keys. Another, such as E, would mislead."""
    require(type(record) is dict and set(record) == set(keys.split()), f"expected the keys {keys}")
    return [record[key] for key in keys.split()]


def double(x: Any) -> float:
    require(type(x) in (int, float) and abs(x) <= sys.float_info.max, "a number is not finite")
    return float(x)


def bound(x: Any) -> Fraction:
    require(type(x) is str and re.fullmatch(DECIMAL, x), "a bound is not a decimal string")
    return Fraction(x)


def integer(x: Any) -> int:
    require(type(x) is int and x.bit_length() <= MAX_BITS, "an integer is invalid or too long")
    return x


def parts(value: Any, name: str, lengths: list[int] | None, number: Any) -> list[Matrix]:
    """Read the real and imaginary parts of a matrix. Short rows are filled with zeros."""
    matrices = []
    for rows in fields(value, "real imag") if type(value) is dict else [value]:
        require(type(rows) is list, f"{name} is not a matrix")
        found = [len(row) if type(row) is list else 0 for row in rows[: MAX_STATES + 1]]
        require(max([len(found), *found]) <= MAX_STATES, f"{name} is larger than {MAX_STATES}")
        lengths = lengths or found[:1] * len(found)
        require(found == lengths and any(found), f"{name} has the wrong shape")
        ratios = [[number(x).as_integer_ratio() for x in row] for row in rows]
        scale = max(q for _, q in chain(*ratios))  # Each denominator is a power of two.
        rows = [[p * (scale // q) for p, q in row] + [0] * (found[-1] - len(row)) for row in ratios]
        matrices.append(Matrix(rows, Fraction(1, scale)))
    return [*matrices, 0 * matrices[0]][:2]


class System:
    """The matrices of a proof. If one is complex, each X + iY becomes [[X, -Y], [Y, X]]."""

    def __init__(self, discrete: Any, *matrices: Any) -> None:
        require(type(discrete) is bool, "'discrete' is neither true nor false")
        pairs = [parts(M, name, None, double) for M, name in zip(matrices, "ABC", strict=True)]
        A, B, C = (X.rows for X, _ in pairs)
        require(len(A) == len(A[0]) == len(B) == len(C[0]), "the shapes of A, B and C do not fit")
        self.n, self.m = len(B), len(B[0])
        self.discrete, self.complex = discrete, any(Y.dot(Y) for _, Y in pairs)
        self.A, self.B, self.C = (blocks(X, -1 * Y, Y, X) if self.complex else X for X, Y in pairs)

    def read(self, value: Any, name: str, lengths: list[int]) -> Matrix:
        """Read integers times a power of two, X + iY, as [X, -Y] or [[X, -Y], [Y, X]]."""
        integers, power = fields(value, "integers exponent")
        require(abs(integer(power)) <= 2 * MAX_BITS, f"{name} has a huge exponent")
        X, Y = parts(integers, name, lengths, integer)
        rows = blocks(X, -1 * Y, Y, X).rows
        return Matrix(rows if self.complex else rows[: len(lengths)], Fraction(2) ** power)

    def hermitian(self, triangle: Any) -> Matrix:
        """Return P = T + T', for a lower triangle T. A real system takes the real part."""
        T = self.read(triangle, "T", list(range(1, self.n + 1)))
        T.rows = [row[: len(T.rows)] for row in T.rows]
        return T - -1 * T.T

    def holds(self, d: Fraction, level: Fraction, P: Matrix, far: bool = False) -> bool:
        """Test (1), by which |G| < level on the curve at d. If ``far``, take A = 0."""
        AP, BP, CC = 0 * P if far else self.A.T @ P, self.B.T @ P, self.C.T @ self.C
        if not self.discrete:
            return is_definite(2 * d * P - AP - AP.T - CC - level**-2 * (BP.T @ BP), P)
        inputs, cross = level**2 * identity(len(BP.rows)) - self.B.T @ BP.T, self.B.T @ AP.T
        states = (1 + d) ** 2 * P - self.A.T @ AP.T - CC
        return is_definite(blocks(inputs, -1 * cross, -1 * cross.T, states), P)

    def edge_holds(self, d: Fraction, level: Fraction, t: Fraction, upper: Fraction) -> bool:
        """Test (3) on one edge of a strip, whose weight is replaced by its tangent at t."""
        rise = (1 + t) / t * log_above((1 + d) / (1 + t)) if self.discrete else d / t - 1
        return log_above(t * level / upper) + rise <= 0

    def tail_holds(self, d: Fraction, upper: Fraction, P: Matrix) -> bool:
        """Test (4): one P bounds the ratio by ``upper`` at d and at infinity, so between them."""
        near = self.holds(d, upper / d, 1 / d ** (2 if self.discrete else 1) * P)
        return near and self.holds(Fraction(0 if self.discrete else 1), upper, P, far=True)

    def attained(self, witness: Any, P: Matrix) -> Fraction:
        """Return the lower bound of (5). P is that of the first curve."""
        is_limit = type(witness) is dict and len(witness) == 1
        u, *finite = fields(witness, "input" if is_limit else "input point state")
        u = self.read(u, "input", [1] * self.m)
        require(size := u.dot(u), "the witness's input is zero")
        if is_limit:  # The ratio tends to |CB| at infinity.
            return root((output := self.C @ (self.B @ u)).dot(output) / size)
        X, Y = parts(finite[0], "point", [1], double)
        x, y = X.dot(identity(1)), Y.dot(identity(1))
        v = self.read(finite[1], "state", [1] * self.n)
        d, margin = (root(x * x + y * y) - 1, x * x + y * y - 1) if self.discrete else (x, 2 * x)
        require(d > 0, "the witness's point is not in the unstable region")
        r, output = v @ blocks(X, -1 * Y, Y, X) - self.A @ v - self.B @ u, self.C @ v
        error = root(abs(r.dot(P @ r)) / margin / size, above=True)
        return d * (root(output.dot(output) / size) - error)

    def is_zero(self) -> bool:
        """Tell whether G = 0, which by Cayley and Hamilton means C A^k B = 0 for all k < n."""
        powers = accumulate(range(1, self.n), lambda X, _: self.A @ X, initial=self.B)
        return not any(any(chain(*(self.C @ X).rows)) for X in powers)


def check_outline(proof: Any) -> tuple[System, list[tuple[Fraction, Fraction, Any]]]:
    """Check all of a proof but (1), which takes the time. Return the curves that need it."""
    require(type(proof) is dict and proof.get("format") == FORMAT, f"the format is not {FORMAT!r}")
    require(repr(proof.get("format_version")) == str(FORMAT_VERSION), "the version is not 1")
    lower, upper = bound(proof.get("lower")), bound(proof.get("upper"))
    *model, curves, witness = fields(proof, KEYS + " tail" * (upper > 0))[:6]
    count = len(curves) if type(curves) is list else 0
    require(0 < count <= MAX_CURVES, f"there must be 1 to {MAX_CURVES} curves")
    curves = [fields(c, "T distance level" + " tangent" * (k > 0)) for k, c in enumerate(curves)]
    ds, levels = ([Fraction(double(curve[k])) for curve in curves] for k in (1, 2))
    require(ds[0] == 0 and all(a < b for a, b in pairwise(ds)), "the distances must rise from 0")
    require(min(levels) > 0, "a level is not positive")
    system, triangles = System(*model), [curve[0] for curve in curves]
    for k in range(1, count):
        t = Fraction(double(curves[k][3]))
        edges = (system.edge_holds(ds[j], levels[j], t, upper) for j in (k - 1, k))
        require(min(t, upper) > 0 and all(edges), f"the strip before curve {k} may exceed 'upper'")
        system.hermitian(triangles[k])  # So a malformed one is rejected before any long step.
    P = system.hermitian(triangles[0])
    require(system.attained(witness, P) >= lower or lower == 0, "the witness misses 'lower'")
    if upper > 0:
        d, tail = ds[-1], system.hermitian(*fields(proof["tail"], "T"))
        require(d > 0 and system.tail_holds(d, upper, tail), "the tail may exceed 'upper'")
    require(is_definite(P, P), "stability is not shown: the first P is not definite")  # (2)
    require(upper > 0 or system.is_zero(), "'upper' is 0, but the transfer function is not")
    return system, list(zip(ds, levels, triangles, strict=True))


def check(proof: Any, report: Callable[[float], object] = float) -> str:
    """Return the statement proved, or raise ValueError. ``report`` hears the share that is done."""
    system, curves = check_outline(proof)
    for k, (d, level, T) in enumerate(curves):
        report(k / len(curves))
        require(system.holds(d, level, system.hermitian(T)), f"curve {k} may exceed its level")
    plain = all(M.unit == 1 and M.rows == identity(len(M.rows)).rows for M in (system.B, system.C))
    weight, region = ("(|s| - 1)", "|s| > 1") if system.discrete else ("Re s", "Re s > 0")
    return (
        f"Proved: {proof['lower']} <= K <= {proof['upper']}\nK is the supremum of {weight} "
        f"||{'(sI - A)^-1' if plain else 'C (sI - A)^-1 B'}|| over {region}, "
        f"and the file's {system.n} by {system.n} matrix A is stable.\n"
        "Each entry of a matrix is taken as the nearest double."
    )


def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    require(len(dict(pairs)) == len(pairs), "a key is repeated")  # It could mislead a reader.
    return dict(pairs)


def parse(text: bytes) -> Any:
    require(len(text) <= MAX_BYTES, f"the file has over {MAX_BYTES} bytes")
    require(text.count(b"[") + text.count(b"{") <= 2_000_000, "the file has too many lists")
    try:
        return json.loads(text, object_pairs_hook=unique, parse_constant=double)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the file is not strict JSON: {error}") from None


def verify(path: str | Path, report: Callable[[float], object] = float) -> str:
    with Path(path).open("rb") as file:
        return check(parse(file.read(MAX_BYTES + 1)), report)


if __name__ == "__main__":
    try:
        require(len(sys.argv) == 2, "give one argument, the proof's file")
        print(verify(sys.argv[1]))
    except (ValueError, OSError, MemoryError) as error:
        sys.exit(f"Not proved: {str(error) or 'out of memory'}")
