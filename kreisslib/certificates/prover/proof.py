"""``prove``: bounds on the Kreiss constant, with evidence that the checker has accepted."""

import os
from dataclasses import dataclass, field
from typing import Any

from kreisslib._core.atomic import atomic_write
from kreisslib._core.checks import as_positive
from kreisslib._core.linalg import numerical_context
from kreisslib._core.prepare import prepare
from kreisslib._core.progress import report
from kreisslib._core.stability import Verdict, assess_stability
from kreisslib.certificates import verify
from kreisslib.certificates.prover.cover import Cover, compact
from kreisslib.certificates.prover.evidence import Evidence, Record, as_json

# The gains that place the curves are estimated in double precision, to about this.
_LEAST_RTOL = 1e-10
# Wider bounds would save no curve, and could overflow.
_WIDEST_RTOL = 100.0
# Up to this many states, a Schur form in extended precision takes no more than minutes.
_SCHUR_LIMIT = 100


@dataclass(frozen=True)
class Proof:
    """A proof that ``lower <= K <= upper``, which the checker has accepted.

    Attributes:
        lower, upper: The bounds. The file has them as decimals, of which these are outer roundings.
        curves: The number of lines, or circles, on which the gain is bounded.
    """

    lower: float
    upper: float
    curves: int
    _text: str = field(repr=False, compare=False)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the proof as JSON. A write that fails leaves an existing file whole."""
        with atomic_write(path) as temporary:
            temporary.write_bytes(self._text.encode())


def prove(
    A: Any, B: Any = None, C: Any = None, *, discrete: bool = False, rtol: float = 1e-4
) -> Proof:
    """Prove bounds on the Kreiss constant, in a form that ``kreiss verify`` checks exactly.

    The work starts in double precision, and takes more bits where the checker is not satisfied.

    Args:
        A, B, C, discrete: As for ``kreiss_constant``. A sparse matrix is made dense.
        rtol: The bounds will satisfy ``upper <= lower * (1 + rtol)``. At least 1e-10.

    Raises:
        ValueError: If an argument is malformed, A has more than 400 states or is not
            asymptotically stable, or no proof is found. The message says which.
    """
    if as_positive(rtol, "rtol") < _LEAST_RTOL:
        raise ValueError(f"a proof needs rtol of at least {_LEAST_RTOL:g}, got {rtol!r}")
    _require_small("A", getattr(A, "shape", ()))
    system = prepare(A, B, C, discrete=discrete, sparse=False)
    claim: Record = {"discrete": system.discrete}
    matrices = {"A": system.A, "B": system.B, "C": system.C}
    for name, M in matrices.items():
        _require_small(name, M.shape)
        claim[name] = as_json(M.real.tolist(), M.imag.tolist())
    with numerical_context(len(system.A)):
        stability = assess_stability(system.A, system.discrete)
        if stability.verdict is Verdict.UNSTABLE:
            raise ValueError(f"{stability.reason}, and a proof needs a stable A")
        if stability.verdict is Verdict.BOUNDARY:
            raise ValueError(
                f"A is marginal: the eigenvalue {stability.eigenvalue:.6g} lies on the stability "
                "boundary, to within rounding, and a proof needs all of them strictly inside"
            )
        try:
            evidence = Evidence(system.A, system.B, system.C, verify.System(*claim.values()))
            return _written(claim, _cover(evidence, min(float(rtol), _WIDEST_RTOL), len(system.A)))
        except (ArithmeticError, ValueError) as error:
            raise ValueError(f"no proof was found: {stability.reason or error}") from error


def _require_small(name: str, shape: tuple[int, ...]) -> None:
    if max(shape, default=0) > verify.MAX_STATES:
        raise ValueError(
            f"{name} has shape {shape}, too large for a proof, which stops at {verify.MAX_STATES} "
            "states, inputs and outputs"
        )


def _cover(evidence: Evidence, rtol: float, states: int) -> Cover:
    try:
        return Cover(evidence, rtol)
    except ArithmeticError:
        if states > _SCHUR_LIMIT:
            raise
    report("finding a Schur form in extended precision")
    evidence.sharpen_estimates()
    return Cover(evidence, rtol)


def _written(claim: Record, cover: Cover) -> Proof:
    fields = {"format": verify.FORMAT, "format_version": verify.FORMAT_VERSION}
    fields |= {"lower": str(cover.lower), "upper": str(cover.upper)} | claim | cover.parts
    text = "{\n" + ",\n".join(f'"{k}": {compact(v)}' for k, v in fields.items()) + "\n}\n"
    # The checker has passed each curve already. This is the rest of its work, on the file's text.
    report("checking")
    _, curves = verify.check_outline(verify.parse(text.encode()))
    return Proof(float(cover.lower), float(cover.upper), len(curves), text)
