"""Imports run one way, and the first result loads nothing heavy."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
#: From the base up. Every other part of the package is the front.
LAYERS = ["_core", "analysis", "certificates", "design"]
HEAVY = {"pandas", "cvxpy", "matplotlib", "flint", "snakemake"}
FILES = {
    ".".join(file.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): file
    for file in (ROOT / "kreisslib").rglob("*.py")
}


def imports(module, source):
    """Return the project's modules that a source imports, at any depth of nesting."""
    package = module if FILES[module].stem == "__init__" else module.rpartition(".")[0]
    found = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            names = (f"{origin}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else origin for name in names}
    return {name for name in found if name.partition(".")[0] in ("kreisslib", "experiments")}


GRAPH = {module: imports(module, file.read_bytes()) for module, file in FILES.items()}


def height(module):
    part = module.split(".")[1] if "." in module else ""
    return LAYERS.index(part) if part in LAYERS else len(LAYERS)


def test_imports_are_seen_in_every_form():
    source = "import numpy\ndef f():\n    from ..io import text\n    from kreisslib import Plant"
    assert imports("kreisslib._core.types", source) == {"kreisslib.io.text", "kreisslib"}


def test_no_module_imports_from_a_layer_above():
    upward = [(a, b) for a in GRAPH for b in GRAPH[a] if b not in FILES or height(b) > height(a)]
    assert upward == []


def test_there_is_no_cycle():
    # The package's own file names every part, but loads each only on first use.
    graph = GRAPH | {"kreisslib": set()}
    assert set(TopologicalSorter(graph).static_order()) == set(FILES)


def test_the_first_result_loads_nothing_heavy():
    program = (
        "import sys, kreisslib; kreisslib.kreiss_constant([[-1, 10], [0, -1]]); print(*sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True)
    loaded = set(output.split())
    assert "scipy" in loaded and not HEAVY & loaded
