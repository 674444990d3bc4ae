"""Scripts of MATLAB, Python and their kin, and the printed models of python-control and SciPy.

Nothing is run. ``name = [numbers]`` gives a variable its value, and a call such as
``ss(A, B, C, D, 0.1)`` gives values their roles. Any other statement that computes or changes a
variable makes it unreadable, since its value is then not the one written.
"""

import re
from collections.abc import Iterator

from kreisslib.io.contents import MAX_VARIABLES, Variable, quoted, split_name
from kreisslib.io.literals import JOINED, has_literal, line_count, read_value

_NAME = r"[A-Za-z_][\w.]*+"
# A quote after a name or a bracket transposes, and // before a digit divides.
_STRING_OR_COMMENT = re.compile(
    r'(?s:""".*?"""|\'\'\'.*?\'\'\'|/\*.*?(?:\*/|\Z))|"[^"\n]*"|(?<![\w)\]}.\'])\'[^\'\n]*\''
    r"|(?:[%#]|//(?! ?[0-9])).*"
)
# MATLAB ignores the words after three dots. Dots before a number are NumPy's abbreviation.
_CONTINUATION = re.compile(r"(?<=\S) *+\.\.\. *+(?:[^\W\d][^\n\]]*)?\n")
_ASSIGNMENT = re.compile(rf"({_NAME})\s*(?::?=|<-)(?!=)\s*(.*)", re.S)
# These two see a statement's outline, in which brackets are filled with zero characters.
_TARGET = rf"(?<![\w.])(?:{_NAME}(?: ?[(\[{{]\0*+[)\]}}]|\.\w+)*+|(?<![)\]}}])[(\[]\0*+[)\]])"
_CHANGE = re.compile(
    rf"((?:{_TARGET} *, *){{0,20}}{_TARGET})\s*+(?:\.?[-+*/\\@^|&:]{{0,2}}=(?!=)|<<?-|(?:\+\+|--)$)"
)
_IN_PLACE = re.compile(
    rf"(?:fill_diagonal|copyto|\bput\w*|\bplace|shuffle|\.at|\w!)\( *(?:[-0-9.]+, *)?({_NAME})"
    rf"|\bout *= *({_NAME})"
    r"|\b(\w+)\.(?:fill|sort|resize|put|itemset|setdiag|reverse|append|insert|extend|pop)\("
)
_RUNS_MORE = re.compile(r"(?:load|run|source|include|eval\w*|exec|assignin)\b(?! *=)")
_SAMPLES = re.compile(r"\b(?:c2dm?|cont2discrete|sample_system|sample|to_discrete)\(")
# As in x + dt*A*x: then the step belongs to an integrator, and A is continuous.
_STEPS = re.compile(r"\bexpm\(|\b(?:dt|Ts) ?\*|\* ?(?:dt|Ts)\b")

# The roles of each constructor's arguments, and its sample time if it is given none.
_CONSTRUCTORS = {
    "ss|StateSpace|StateSpaceContinuous|lti": ("A B C D Ts", "0"),
    "dss|sparss": ("A B C D E Ts", "0"),
    "dlti|StateSpaceDiscrete": ("A B C D Ts", "-1"),
    "idss": ("A B C D K x0 Ts", "-1"),
    "syslin": ("Ts A B C D", "0"),
    "set": ("model", ""),
}
# The matrices go into a call or tuple that is not known, along with something more.
_PASSED_ON = re.compile(r"\bA, *B, *C(?:, *(?:D|0)\b(?!\.))?+\]?, *([^\s)].*)", re.S)
_LIKE_A_PERIOD = re.compile(r"(?:0?\.[0-9]+|1e-[0-9]+|True|dt|Ts?|h)\s*(?:[)\]]|$)")
_PENCIL = re.compile(rf"\b(?:eigs?|eigvals|eigen|qz)\( *A, *(?:[Mb] *= *)?({_NAME}) *[,)]")
_CALL = re.compile(rf"\b({'|'.join(_CONSTRUCTORS)}) ?\(")


def without_comments(text: str) -> str:
    """Remove comments, and empty all strings but single words, which may name an option."""

    def remainder(match: re.Match[str]) -> str:
        if re.fullmatch(r"""['"]\w+['"]""", match[0]):
            return match[0]
        return '""' * (match[0][0] in "'\"") + "\n" * match[0].count("\n")

    return _STRING_OR_COMMENT.sub(remainder, text)


def is_script(code: str) -> bool:
    """Tell text, free of comments, that holds brackets of numbers or builds a model."""
    return has_literal(code) or bool(re.search(r"\bd?ss ?\([^()\n]*,[^()\n]*,", code))


def _outline(text: str) -> tuple[str, bool]:
    """Return ``text`` with zero characters inside its brackets, and whether all are closed."""
    pieces, depth, start = [], 0, 0
    for mark in re.finditer(r"[\[\]{}()]", text):
        if mark[0] in "[{(":
            if not depth:
                pieces.append(text[start : mark.end()])
                start = mark.end()
            depth += 1
        elif depth and not (depth := depth - 1):
            pieces.append("\0" * (mark.start() - start))
            start = mark.start()
    return "".join(pieces) + ("\0" * (len(text) - start) if depth else text[start:]), not depth


def _statements(text: str) -> Iterator[tuple[int, str, str]]:
    """Yield the line, text and outline of each statement."""
    outline, is_closed = _outline(text)
    line, position = 1, 0
    # After an assignment, a comma before a name or another assignment ends the statement too.
    pattern = r"(?=[^\s;,])[^;\n=]*+(?:=[^;\n]*?(?=, *(?:[A-Za-z]|\[\0*+\] *=)|[;\n]|\Z))?"
    for match in re.finditer(pattern, outline):
        line, position = line + line_count(text[position : match.start()]), match.start()
        if not is_closed and match.end() == len(text):
            raise ValueError(f"line {line}: a bracket is opened and never closed")
        yield line, text[position : match.end()].strip(), match[0].strip()


def _changed(statement: str, outline: str) -> Iterator[str]:
    """Yield the names to which a statement assigns, in whole or in part."""
    for match in _CHANGE.finditer(outline) if re.search(r"=|<-|\+\+|--", outline) else ():
        for target in re.finditer(_TARGET, match[1]):
            written = statement[match.start() + target.start() : match.start() + target.end()]
            if written[0] in "([":
                yield from re.findall(_NAME, _outline(written[1:-1])[0])
            else:
                yield re.findall(_NAME, written)[0]
    for match in _IN_PLACE.finditer(statement):
        yield match[match.lastindex or 0]


def _arguments(text: str, roles: list[str]) -> dict[str, str]:
    """Return by role the arguments of a call, from the ``text`` after its opening bracket."""
    outline = re.sub(r"\(\0*\)", lambda inner: "\0" * len(inner[0]), _outline(text)[0])
    outline = outline.partition(")")[0]
    parts = (text[part.start() : part.end()].strip() for part in re.finditer("[^,]+", outline))
    places, found = iter(roles), {}
    for part in filter(None, parts):
        if keyword := re.fullmatch(r"(\w+) *[=:]\s*(.*)", part, re.S):
            found[keyword[1]] = keyword[2]
        elif part[0] in "'\"" and (found or roles[0] != "Ts"):
            found[part.strip("'\"")] = next(parts, "")
        elif role := next(places, ""):
            found[role] = part
    spelt = {"dt": "Ts", "ts": "Ts"} | {role.lower(): role for role in "ABCDE"}
    return {spelt.get(role.lower(), role): value for role, value in found.items()}


class _Script:
    """What is known after each statement."""

    def __init__(self) -> None:
        self.variables: dict[str, Variable] = {}
        self.remarks: list[Variable] = []
        # The models that were built from matrices with names of their own.
        self.models: set[str] = set()
        # In Python and Julia, X = A gives one array a second name.
        self.aliases: dict[str, str] = {}

    def note(self, line: int, statement: str, what: str) -> None:
        note = f"line {line}: {quoted(' '.join(statement.split()), 60)} {what}"
        self.remarks.append(Variable.remark("", "", [note]))

    def forget(self, name: str) -> None:
        """Drop what a constructor said, as ``sys.Ts = 0.1`` does."""
        self.remarks = [remark for remark in self.remarks if remark.name != name]

    def affected(self, name: str) -> list[str]:
        """Return the variables that an assignment to ``name`` would change."""
        root = name.partition(".")[0]
        if root in self.variables and self.variables[root].shape is not None:
            return [root]
        return [known for known in self.variables if f"{known}.".startswith(f"{name}.")]

    def change(self, name: str, line: int, statement: str) -> None:
        for changed in self.affected(name) or [name]:
            cause = f"line {line}: the statement changes {changed}, and text is never evaluated"
            self.variables[changed] = Variable.unreadable(changed, cause)
        if name.partition(".")[0] in self.models:
            self.note(line, statement, "changes the model, and was not applied")
        if name in self.aliases and re.match(rf"{re.escape(name)} *(?:\[|[-+*/.]+=)", statement):
            self.note(line, statement, f"may change {self.aliases[name]} too, and was not applied")

    def passed_on(self, line: int, statement: str) -> None:
        """Name a statement that is no known constructor, but may give the matrices a meaning."""
        if (more := _PASSED_ON.search(statement)) and not _SAMPLES.search(statement):
            if _LIKE_A_PERIOD.match(more[1]):
                self.remarks.append(Variable.remark("Ts", " ".join(statement.split())))
            elif re.match(r"E\b|.*\bE *=", more[1], re.S):
                self.note(line, statement, "was not run, and may give the model a mass matrix")
        if (pencil := _PENCIL.search(statement)) and pencil[1] not in ("E", "k"):
            self.note(line, statement, f"may solve a pencil; if so, give --mass {pencil[1]}")

    def assign(self, name: str, text: str, line: int, statement: str) -> None:
        owner, leaf = split_name(name)
        if owner[:-1] in self.models and leaf.upper() in tuple("ABCDE"):
            if leaf.upper() != "E" or "E" in self.variables:
                self.note(line, statement, "changes the model, and was not applied")
                return
            name = "E"
        self.forget(name)
        if text in self.variables:
            self.aliases[name] = text
        self.variables[name] = read_value(name, text, line, self.variables)
        if source := re.fullmatch(rf"spconvert\( *({_NAME}) *\)", text):
            self.variables.pop(source[1], None)

    def build(self, model: str, call: re.Match[str], line: int, statement: str) -> bool:
        """Take in a constructor's call, and return whether it was given matrices."""
        roles, period = next(v for k, v in _CONSTRUCTORS.items() if call[1] in k.split("|"))
        given = _arguments(statement[call.end() :], roles.split())
        model = given.pop("model", model)
        matrices = {role: given.pop(role) for role in "ABCDE" if role in given}
        if call[1] == "syslin" and "Ts" in given:
            given["Ts"] = {"c": "0", "d": "-1"}.get(given["Ts"].strip("'\""), given["Ts"])
        if is_whole := "C" in matrices:
            given.setdefault("Ts", period)
        for role, text in given.items():
            value = read_value(role, text, line, self.variables)
            shown = str(value.read().sum()) if value.is_scalar else "0" if _is_zero(value) else text
            if call[1] == "set":
                self.forget(f"{model}.{role}")
            self.remarks.append(Variable.remark(f"{model}.{role}", shown))
        if not is_whole and call[1] != "set":
            return False
        used = [
            name.removesuffix(".T").rstrip(".")
            for name in re.findall(_NAME, matrices.get("A", "A"))
        ]
        states = [n for n in used if n in self.variables and split_name(n)[1] in ("A", "a")]
        owner = split_name(states[0])[0] if states else f"{model}."
        self.models |= {model} if states else set()
        is_itself = not states or matrices.get("A", states[0]) == states[0]
        for role, text in matrices.items():
            name = owner + role
            if text.lower() == name.lower():
                continue
            if is_itself and name not in self.variables:
                self.variables[name] = read_value(name, text, line, self.variables)
            elif not states:
                self.change(name, line, statement)
            elif text != "0" or (name in self.variables and not _is_zero(self.variables[name])):
                self.note(
                    line, statement, f"builds a model with another {role}, which was not used"
                )
        return True


def _is_zero(variable: Variable) -> bool:
    return variable.shape is not None and not abs(variable.read()).sum()


def read_script(text: str) -> list[Variable]:
    """Return the variables that ``text``, free of comments, sets to numbers in brackets."""
    text = _CONTINUATION.sub(JOINED, text).replace("\\\n", JOINED)
    # Counted first, since following that many would take seconds.
    if len(set(re.findall(rf"(?m)(?:^|;)[ \t]*+({_NAME}) *=", text))) > MAX_VARIABLES:
        raise ValueError(f"sets more than {MAX_VARIABLES:,} variables")
    script, reserved = _Script(), ""
    bare: list[tuple[int, str]] = []
    for line, statement, outline in _statements(text):
        if len(script.variables) + len(script.remarks) > MAX_VARIABLES:
            raise ValueError(f"line {line}: more than {MAX_VARIABLES:,} variables")
        match = _ASSIGNMENT.fullmatch(statement)
        if (match and not match[2]) or statement.startswith("function "):
            # The name above a printed value, or of what a MATLAB function returns.
            continue
        if _SAMPLES.search(statement):
            script.note(line, statement, "was not applied: the matrices were read as written")
        if _SAMPLES.search(statement) or (
            _STEPS.search(statement) and re.search(r"\bA\b", statement)
        ):
            script.remarks.append(Variable.remark("continuous", "1"))
        name = match[1] if match else ""
        call = _CALL.search(statement)
        is_built = call and script.build(name or "sys", call, line, statement)
        if not is_built:
            script.passed_on(line, statement)
        if is_built and match and name not in script.variables:
            if not re.fullmatch(rf"[^=]*= *(?:\w+\.)*{_CALL.pattern}\0*\)", outline):
                script.note(
                    line, statement, "does more than build the model, which was not applied"
                )
            continue
        changed = list(_changed(statement, outline))
        is_new = name == reserved or not script.affected(name)
        # PETSc reserves a matrix's memory just before it writes the matrix.
        reserved = name if match and match[2].startswith("zeros(") else ""
        if match and is_new and len(changed) < 2 and name not in script.models:
            script.assign(name, match[2], line, statement)
        elif changed:
            for name in changed:
                script.change(name, line, statement)
        elif _RUNS_MORE.match(statement):
            if script.variables:
                script.note(line, statement, "was not run, and may change the matrices")
        elif has_literal(statement) and not call:
            bare.append((line, statement))
        elif re.match(r"[-+*/.]?\s*[0-9]", statement):
            raise ValueError(f"line {line}: {quoted(statement)} stands outside the brackets")
    if len(bare) > 1:
        # Rows printed one to a line, each in brackets of its own.
        bare = [(bare[0][0], "[" + ",\n".join(row.rstrip(",") for _, row in bare) + "]")]
    unnamed = [read_value("", statement, line, {}) for line, statement in bare]
    return [*script.variables.values(), *unnamed, *script.remarks]
