"""What a file says beside its matrices that changes their meaning: a sample time, a delay, a scale.

The readers pass on every scalar, attribute and short text under its name. Only this module
knows what the names mean, so a sign of discrete time counts alike in every format.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np

from kreisslib._core.checks import is_sparse
from kreisslib.io.contents import Variable, printable, quoted, split_name

# These patterns see a name in lower case, without spaces, underscores or a unit.
_PERIOD = r"ts|tsam|tsamp(?:le|ling)?|sampl(?:e|ing)(?:time|period|interval)|sampling"
_STEP = r"dt|deltat|t(?:ime)?step|stepsize"
_RATE = r"fs|sampl(?:e|ing)(?:rate|freq(?:uency)?)"
_DISCRETE = r"(?:is)?(?:discrete|sampled)(?:time)?|isdt(?:ime)?"
_CONTINUOUS = r"(?:is)?continuous(?:time)?|isct(?:ime)?"
_DELAY = r"\w*delays?(?:time|matrix|steps|samples)?|deadtime"
_SETTING = re.compile("|".join([_PERIOD, _STEP, _RATE, _DISCRETE, _CONTINUOUS, _DELAY]))
# Each with the value at which it changes nothing.
_MODIFIERS = {
    r"a?(?:scal(?:e|ing)(?:factor)?|factor|multiplier)": 1,
    r"(?:is)?transposed?|fortranorder|col(?:umn)?major": 0,
}
# Scalars that a plant's sample time or delay is sometimes called.
_PERHAPS_TIME = ("t", "h", "ta", "td", "te", "tau", "delta", "period", "lag")
# In T_s and f_s the letter is a subscript, and no unit.
_UNIT = re.compile(
    r"(?<!^[tf](?=_s$))(?:[_ ]+(?:in[_ ])?(?:[mu]?s|secs?|seconds|k?hz)| *[(\[]\w+[)\]])$"
)
_LABELS = re.compile(r"(?:rows?|col(?:umn)?s?|index|states?)(?:names|labels)?")
_SECONDS = re.compile(r"\W*(?:_|in|s|secs?|seconds|\W)*")

_SAYS_DISCRETE = re.compile(
    r"discrete[-_ ]?(?:time|model|system|plant|state)|^\W*(?:discrete|sampled)\W*$"
    r"|sampled[- ](?:at|every|with|data|model|system|plant)|\w ?[(\[]k ?\+ ?1[)\]] ?="
    r"|sampl(?:e|ing)[-_ ]?(?:time|period|interval|rate|freq)"
    r"|\b(?:ts|dt)['\"]? *[=:,] *[0.]*[1-9]"
    r"|\b(?:d2c|dlqr|dlqe|dlyap|dare|idare|dlsim|dstep|dimpulse)\("
    r"|tf\(['\"]z['\"]|\bz ?\* ?(?:\w+\.)?(?:eye\(|I\b)|\bx_?\{[kn] ?\+ ?1\} ?="
    # A recursion, as in x = A*x + B*u or x(:, k+1) = A*x(:, k).
    r"|\b(\w++)(?:[(\[][:, ]*\w+ ?\+ ?1[:, ]*[)\]])? ?= ?A ?[*@] ?\1\b",
    re.I,
)
_SAYS_MODIFIED = re.compile(
    r"transposed|transpose of|col(?:umn)?[-_ ]major|\bscaled? (?:by|factor)|\bscal(?:e|ing) *[=:]"
    r"|(?:multipl(?:y|ied)|divided?) by|in (?:thousands|units of)|mass matrix"
    r"|\b(?:set)?delay|dead time"
    r"|(?:^\W*|(?:values|entries|all) )(?:[x×*]|times) ?10(?:0+|[\^⁻⁰¹²³⁴-⁹].*)\W*$"
    r"|\B[x×*] ?1e[-+]?[0-9]|\b[x×] ?1e[-+]?[0-9]"
    r"|in (?:per ?cent|%)|(?:lower|upper) (?:triangle|half)"
    r"|(?:real|imaginary) part (?:of A|only)|^\W*(?:real|imaginary) part\W*$"
    r"|(?-i:= ?- ?A ?[*@ ] ?[a-z]\b|^[^\w-]*(?:-A|A\^\{?(?:[TH]|-1)\}?|A'|inv\(A\))[ =:]*$)"
    r"|exp\(-[^()]{0,20}\bs\b|fields:.{0,80} aux\b",
    re.I,
)
# Titles, comments and footnotes lie within this many characters of the ends of a long text.
_MARGIN = 50_000
_MAX_MENTIONS = 5
# MATLAB's sample time of a discrete model whose period is not stated.
UNSPECIFIED = -1.0


@dataclass(frozen=True)
class Timing:
    """What a file says of time.

    Attributes:
        sampling: Its sign of discrete time, such as ``Ts = 0.1``, or empty.
        is_doubtful: Whether that may as well be an integrator's step, or a passing remark.
        period: The sample time or ``UNSPECIFIED``; None if the file does not settle it.
    """

    sampling: str = ""
    is_doubtful: bool = False
    period: float | None = None


class _Sign(NamedTuple):
    """A period is 0 for continuous time and NaN if unknown. The lowest rank is the firmest."""

    rank: int
    period: float
    text: str


_FIRM, _A_STEP, _IN_PASSING = range(3)


def _key(name: str) -> tuple[str, bool]:
    """Return the plain form of a variable's own name, and whether its unit may be seconds."""
    name = re.sub(r"\{[0-9]+\}$", "", name)
    stem = re.sub(r"\.(?:value|val|data)$", "", name.lower())
    leaf = split_name(stem)[1]
    word = _UNIT.sub("", leaf.rstrip(" :="))
    in_seconds = stem == name.lower() and _SECONDS.fullmatch(leaf[len(word) :].rstrip(":="))
    return re.sub(r"[-_ ]", "", word), bool(in_seconds)


def is_setting(name: str) -> bool:
    """Tell the name of a sample time or a delay."""
    return bool(_SETTING.fullmatch(_key(name)[0]))


def mentions(text: str) -> list[Variable]:
    """Return, as remarks, the lines of a text that speak of sampling, scaling or the like."""
    text = text if len(text) < 2 * _MARGIN else f"{text[:_MARGIN]}\n{text[-_MARGIN:]}"
    lines = (line.strip() for line in text.split("\n") if re.search(r"[a-df-z]", line, re.I))
    telling = [line for line in lines if _SAYS_DISCRETE.search(line) or _SAYS_MODIFIED.search(line)]
    return [Variable.remark("", line) for line in telling[:_MAX_MENTIONS]]


def _number(variable: Variable) -> float:
    """Return the entry of largest modulus, 0 if there is none, or NaN if it cannot be read."""
    try:
        values = variable.read()
    except ValueError:
        return math.nan
    values = np.ravel(values.data if is_sparse(values) else values).real.astype(float)
    return float(values[np.argmax(np.abs(values))]) if values.size else 0.0


def _shown(variable: Variable) -> str:
    name, value = printable(variable.name), _number(variable)
    if not math.isnan(value):
        return f"{name} = {value:g}"
    if variable.text is None:
        return f"{name}, which is not a plain number"
    return f"{name} = {quoted(variable.text)}" if name else f"the words {quoted(variable.text, 60)}"


def of_this_model(variables: list[Variable], state: str) -> list[Variable]:
    """Leave out the members of other structures that have a state matrix of their own."""
    owner = split_name(state)[0]
    rivals = tuple(
        holder
        for variable in variables
        for holder, leaf in [split_name(variable.name)]
        if variable.text is None and (leaf == "A" or (leaf == "a" and not variable.is_scalar))
        if not owner.startswith(holder)
    )
    return [variable for variable in variables if not variable.name.startswith(rivals)]


def labelled_settings(variables: list[Variable]) -> Iterator[Variable]:
    """Yield the entries, in tables of one row or column, that are labelled as settings."""
    for variable in variables:
        for axis, labels in enumerate(variable.labels):
            if variable.shape and math.prod(variable.shape) == variable.shape[
                axis % len(variable.shape)
            ] == len(labels):
                for label, entry in zip(labels, np.ravel(variable.read()), strict=True):
                    if is_setting(label):
                        yield Variable.remark(
                            f"{variable.name}.{label}".lstrip("."), f"{entry:.17g}"
                        )


def _signs(variables: list[Variable]) -> Iterator[_Sign]:
    for variable in variables:
        key, in_seconds = _key(variable.name)
        text = variable.text or ""
        # A longer vector called ts or dt is a time axis; Simulink's Ts is [period, offset].
        is_small = variable.shape is None or 0 < math.prod(variable.shape) <= 2
        if is_small and re.fullmatch(f"{_PERIOD}|{_STEP}|{_RATE}", key):
            period = 0.0 if text.lower().startswith("contin") else _number(variable)
            rank = _FIRM if re.fullmatch(_PERIOD, key) else _A_STEP
            is_period = in_seconds and (rank == _FIRM or key == "dt") and variable.is_scalar
            yield _Sign(rank, period if is_period or not period else math.nan, _shown(variable))
        elif is_small and re.fullmatch(f"{_DISCRETE}|{_CONTINUOUS}", key):
            is_discrete = (_number(variable) != 0) == bool(re.fullmatch(_DISCRETE, key))
            yield _Sign(_FIRM, UNSPECIFIED * is_discrete, _shown(variable))
        elif variable.name and re.fullmatch(r"(?i)(discrete|continuous)([-_ ]?time)?", text):
            yield _Sign(_FIRM, UNSPECIFIED * (text[0] in "dD"), _shown(variable))
        elif (_SAYS_DISCRETE.search(text) and "continuous" not in text.lower()) or (
            text in ("d", "z") and re.fullmatch(r"(?:time)?(?:dom(?:ain)?|base|type)|variable", key)
        ):
            yield _Sign(_IN_PASSING, math.nan, _shown(variable))


def find_timing(variables: list[Variable], state: str) -> Timing:
    """Return what a file's other ``variables`` say of the time of the matrix called ``state``."""
    own = of_this_model(variables, state)
    signs = sorted(_signs(own), key=lambda sign: sign.rank)
    if any(not sign.period for sign in signs):
        signs = [sign for sign in signs if sign.rank != _IN_PASSING]
    elif not signs and not split_name(state)[0]:
        # Matrices that lie loose beside a sampled model may have been taken from it.
        signs = [_Sign(_IN_PASSING, math.nan, s.text) for s in _signs(variables) if s.period]
    if not (sampled := [sign for sign in signs if sign.period]):
        return Timing()
    rank, _, text = next((s for s in sampled if s.period > 0 and s.rank == _FIRM), sampled[0])
    # A bare "discrete" leaves the period to a dt beside it.
    stated = [s for s in signs if s.rank != _IN_PASSING and s.period != UNSPECIFIED]
    periods = {s.period for s in stated if s.rank <= max(rank, stated[0].rank)} or {
        sampled[0].period
    }
    # Beside a sampled copy, or a time axis, the matrix is likely to be the continuous one.
    names = {_key(variable.name)[0] for variable in own if variable.text is None}
    leaf = _key(state)[0]
    copies = {"phi", "sysd", *(leaf + ending for ending in ("d", "dis", "disc", "discrete", "z"))}
    copies |= {"t", "time", "tspan", "tend", "tfinal"} if rank == _A_STEP else set()
    period = periods.pop()
    is_settled = (
        not periods and not names & copies and (0 < period < math.inf or period == UNSPECIFIED)
    )
    has_ports = all(any(split_name(v.name)[1].upper() == key for v in own) for key in "BC")
    is_doubtful = rank == _IN_PASSING or (rank == _A_STEP and not has_ports)
    return Timing(text, is_doubtful, period if is_settled else None)


def find_delay(variables: list[Variable]) -> str:
    """Return a delay that is not zero, such as ``InputDelay = 0.5``, or nothing."""
    delays = (v for v in variables if re.fullmatch(_DELAY, _key(v.name)[0]) and _number(v) != 0)
    return next(map(_shown, delays), "")


def unapplied(variables: list[Variable], state: str, is_plant: bool) -> Iterator[str]:
    """Yield a note on each variable or remark that may modify the matrix called ``state``."""
    leaf = re.escape(_key(state)[0] or "a")
    lists = {
        v.name: v.text.split() for v in variables if v.text and _LABELS.fullmatch(_key(v.name)[0])
    }
    for (first, rows), (second, columns) in combinations(list(lists.items())[:_MAX_MENTIONS], 2):
        if rows != columns and sorted(rows) == sorted(columns):
            both = f"{printable(first)} and {printable(second)}"
            yield f"{both} list the same names in different orders; nothing was reordered"
    for variable in variables:
        key, text = _key(variable.name)[0], variable.text
        neutral = [value for pattern, value in _MODIFIERS.items() if re.fullmatch(pattern, key)]
        if variable.shape is None or variable.is_hidden or text is not None:
            yield from variable.notes
        if re.fullmatch(rf"{leaf}(?:i|im|imag|imaginary)", key) or variable.name == f"{state}.imag":
            yield f"{printable(variable.name)} was not taken as an imaginary part"
        elif is_plant and variable.is_scalar and key in _PERHAPS_TIME:
            yield f"the file holds {_shown(variable)}, which was taken as no sample time or delay"
        elif (
            (neutral and _number(variable) != neutral[0])
            or (text is not None and split_name(variable.name)[1] in ("D", "E"))
            or (text and key in ("order", "layout") and text[0] in "Ff")
            or (text and _SAYS_MODIFIED.search(text))
        ):
            yield f"the file holds {_shown(variable)}; this was not applied"
