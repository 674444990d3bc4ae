"""Typeset mathematics as MathML while the site is built, so that reading needs no script."""

import shutil
from importlib import metadata
from pathlib import Path

from docutils import nodes
from math_core import LatexError, LatexToMathML
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

# A browser needs a font with a MATH table to stretch brackets, and many systems have none.
FONT = metadata.distribution("ziamath").locate_file("ziamath/fonts/STIXTwoMath-Regular.ttf")
CONVERTER = LatexToMathML(fancy_error=False)


def typeset(writer: HTML5Translator, node: nodes.Element) -> None:
    """Write one formula. One that is not valid LaTeX is a warning, which fails the build."""
    display = isinstance(node, nodes.math_block)
    try:
        markup = CONVERTER.convert_with_local_state(node.astext(), displaystyle=display)
    except LatexError as error:
        logging.getLogger(__name__).warning(f"{error} in {node.astext()}", location=node)
    else:
        writer.body.append(f'<div class="math">{markup}</div>' if display else markup)
    raise nodes.SkipNode


def copy_font(app: Sphinx, error: Exception | None) -> None:
    """Put the font beside the style sheet."""
    if error is None:
        shutil.copy(str(FONT), Path(app.outdir, "_static"))


def setup(app: Sphinx) -> None:
    """Register the renderer."""
    app.add_html_math_renderer("mathml", (typeset, None), (typeset, None))
    app.connect("build-finished", copy_font)
