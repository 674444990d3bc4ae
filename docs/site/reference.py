"""Write a page for each public name and each command, and link the manual's code spans to them."""

import dataclasses
import inspect
import re
import textwrap
from importlib import import_module
from pathlib import Path
from typing import Any

import click
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

from kreisslib.cli import main

# A name that `kreisslib` shares with a subpackage is listed under the subpackage's title.
MODULES = {
    "Analysis": "kreisslib",
    "Design": "kreisslib.design",
    "Files": "kreisslib.io",
    "Plots": "kreisslib.plots",
    "Gallery": "kreisslib.gallery",
}
EXPORTED = {module: import_module(module).__all__ for module in MODULES.values()}
EXPORTED["kreisslib.design.youla"] = ["youla_design"]
#: The shortest way to import each public name, and the subpackage that holds it.
PATHS = {name: f"{module}.{name}" for module in reversed(EXPORTED) for name in EXPORTED[module]}
HOMES = {name: ".".join(module.split(".")[:2]) for module in EXPORTED for name in EXPORTED[module]}


def member_named(name: str) -> Any:
    """Return the object that has a public name."""
    return getattr(import_module(PATHS[name].rpartition(".")[0]), name)


def heading(title: str, rule: str = "=") -> str:
    """Return a title in reStructuredText."""
    return f"{title}\n{rule * len(title)}\n\n"


def directive(name: str, options: list[str], content: list[str]) -> str:
    """Return a directive in reStructuredText."""
    return f".. {name}\n" + textwrap.indent("\n".join([*options, "", *content]), "   ") + "\n\n"


def result(function: Any) -> str:
    """Return a link to the class of a function's result, or its fields if it has no public name."""
    kind = inspect.signature(function).return_annotation
    if not dataclasses.is_dataclass(kind) or not isinstance(kind, type):
        return ""
    if kind.__name__ in PATHS:
        return f"See :class:`~{PATHS[kind.__name__]}` for the fields of the result.\n"
    options = [":members:", ":no-index:"]
    return heading("The result", "-") + "".join(
        directive(f"autoclass:: {part.__module__}::{part.__name__}()", options, [])
        for part in kind.__mro__
        if dataclasses.is_dataclass(part)
    )


def name_page(name: str) -> str:
    """Return the page of one function, class or constant."""
    member = member_named(name)
    if inspect.isclass(member):
        return heading(name) + directive(f"autoclass:: {PATHS[name]}", [":members:"], [])
    if callable(member):
        return heading(name) + directive(f"autofunction:: {PATHS[name]}", [], []) + result(member)
    entries = ", ".join(f"``{entry}``" for entry in member)
    return heading(name) + directive(f"py:data:: {PATHS[name]}", [], [f"The names {entries}."])


def module_page(title: str, module: str) -> str:
    """Return the table of a subpackage's names, each with the first line of its docstring."""
    names = sorted((name for name in PATHS if HOMES[name] == module), key=str.swapcase)
    described = [name for name in names if callable(member_named(name))]
    return (
        heading(title)
        + directive("autosummary::", [":nosignatures:"], [f"~{PATHS[n]}" for n in described])
        + directive("toctree::", [":hidden:"], [PATHS[name] for name in names])
    )


def command_pages() -> dict[str, str]:
    """Return the ``--help`` of each command."""
    root = click.Context(main, info_name="kreiss", terminal_width=88)
    contexts = {"commands": root}
    for name in main.list_commands(root):
        contexts[f"kreiss-{name}"] = click.Context(main.get_command(root, name), root, name)
    pages = {
        page: heading("Commands" if context is root else context.command_path)
        + directive("code-block:: text", [], context.get_help().splitlines())
        for page, context in contexts.items()
    }
    pages["commands"] += directive("toctree::", [], list(contexts)[1:])
    return pages


def write_pages(app: Sphinx, config: Any) -> None:
    """Renew ``docs/reference/``, which is not under version control."""
    parts = {title.lower(): module_page(title, module) for title, module in MODULES.items()}
    index = heading("Functions and commands") + "Generated from the docstrings and ``--help``.\n\n"
    index += directive("toctree::", [":maxdepth: 2"], [*parts, "commands"])
    pages = {PATHS[name]: name_page(name) for name in PATHS}
    pages |= parts | command_pages() | {"index": index}
    folder = Path(app.srcdir, "reference")
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        stale.unlink()
    for page, text in pages.items():
        (folder / f"{page}.rst").write_text(text, encoding="utf-8")


def escape_formulas(app: Sphinx, *arguments: Any) -> None:
    """Keep the bars and stars of a docstring's formulas, such as |z|, from being markup."""
    lines = arguments[-1]
    pieces = re.split(r"(``.+?``)", "\n".join(lines), flags=re.S)
    pieces[::2] = [re.sub(r"([|*])", r"\\\1", piece) for piece in pieces[::2]]
    # Napoleon would take the words before a colon for the result's type, so give it an empty one.
    lines[:] = re.sub(r"(?m)^(Returns:\n +)", r"\1: ", "".join(pieces)).split("\n")


def link_names(app: Sphinx, page: nodes.document) -> None:
    """Link each code span that is a public name, or a call of one, to its page."""
    for span in list(page.findall(nodes.literal)):
        match = re.fullmatch(r"(?:kreisslib\.)?(?:\w+\.)?(\w+)(\(.*\))?", span.astext(), re.S)
        if match and match[1] in PATHS and isinstance(span.parent, nodes.paragraph):
            link = addnodes.pending_xref(
                "", span.deepcopy(), refdomain="py", reftype="obj", reftarget=PATHS[match[1]]
            )
            span.replace_self(link)


def setup(app: Sphinx) -> None:
    """Register the hooks. Formulas are escaped before Napoleon adds markup of its own."""
    app.connect("config-inited", write_pages)
    app.connect("autodoc-process-docstring", escape_formulas, priority=100)
    app.connect("doctree-read", link_names)
