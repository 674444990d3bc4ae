"""The README and the manual: their examples run, and their links lead somewhere."""

import re

import pytest

from tests.manual import BLOCK, PAGES, ROOT, blocks, run_page, run_python


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_the_examples_of_a_page(page, tmp_path):
    for picture in run_page(page, tmp_path):
        assert picture.is_file()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_import_only_what_a_wheel_installs(page):
    for _, code in blocks(page):
        assert not re.search(r"^\s*(from|import) (experiments|tests)\b", code, re.M)


def test_a_wrong_number_in_an_example_is_caught():
    run_python("print(2 / 3, 1 < 2)  # 0.667 True", ROOT, {})
    with pytest.raises(AssertionError):
        run_python("print(2 / 3)  # 0.665", ROOT, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_within_the_project_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(
        r"\]\((?!\w+:)([^)#\s]*)#?([^)\s]*)\)", re.sub("`.*?`", "", text)
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            slugs = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in headings]
            assert anchor in slugs, f"{name}#{anchor}"
