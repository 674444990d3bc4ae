"""Take the sidebar from the lists in ``index.md``, so that the pages need no directive."""

import re
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

ENTRY = re.compile(r"^(?:-|\d+\.) \[(.+?)\]\(([\w-]+)\.md\)", re.M)


def add_toctrees(app: Sphinx, name: str, source: list[str]) -> None:
    """Give each section of the front page a part of the sidebar. Unlisted pages come last."""
    if name != app.config.root_doc:
        return
    sections = re.findall(r"^## (.+)\n((?:(?!## ).*\n)*)", source[0], re.M)
    parts = {
        caption: [f"{title} <{page}>" for title, page in ENTRY.findall(text)]
        for caption, text in sections
    }
    listed = {name, *(page for _, page in ENTRY.findall(source[0]))}
    parts["Reference"].append("reference/index")
    parts["More"] = sorted(page for page in app.env.found_docs - listed if "/" not in page)
    for caption, entries in parts.items():
        if entries:
            lines = ["```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```"]
            source[0] += "\n" + "\n".join(lines) + "\n"


def unlink_repository(app: Sphinx, page: nodes.document) -> None:
    """Show a link to a folder, or to Markdown outside the manual, as its text alone.

    Any other file of the repository is copied into the site, as a download.
    """
    for link in list(page.findall(addnodes.pending_xref)):
        if link["reftype"] == "myst" and link["reftarget"].startswith("../"):
            target = Path(app.srcdir, link["reftarget"].partition("#")[0])
            if target.exists() or target.with_suffix(".md").exists():
                link.replace_self(link.children[0].children)


def setup(app: Sphinx) -> None:
    """Register the hooks."""
    app.connect("source-read", add_toctrees)
    app.connect("doctree-read", unlink_repository)
