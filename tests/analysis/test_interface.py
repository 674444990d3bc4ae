"""The public names load, and the manual lists each of them."""

import re
from pathlib import Path

import pytest

import kreisslib

API = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("part", [None, "design", "gallery", "io", "plots"])
def test_public_names_load_and_are_documented(part):
    module = getattr(kreisslib, part) if part else kreisslib
    for name in module.__all__:
        assert getattr(module, name) is not None
        assert re.search(rf"`{name}\b", API), f"docs/api.md lacks {name}"


def test_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="kreis_constant"):
        _ = kreisslib.kreis_constant
