"""Settings for ``make docs``. The pages are plain Markdown, which the modules here adapt."""

import sys
from pathlib import Path

from pygments.lexers.python import PythonLexer
from sphinx.highlighting import lexers

sys.path.insert(0, str(Path(__file__).parent))

from kreisslib import __version__ as release  # noqa: F401

project = html_title = "kreisslib"
copyright = "The kreisslib contributors"

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
    "mathml",
    "navigation",
    "reference",
]
exclude_patterns = ["site"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes_action = "D"
lexers["snakemake"] = PythonLexer()

autodoc_member_order = "bysource"
autodoc_typehints = "none"
autosummary_generate = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False
toc_object_entries = False

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_copy_source = False
# A page that is opened as a file may not fetch the others for excerpts.
html_show_search_summary = False
html_use_index = html_domain_indices = html_show_sphinx = False
html_math_renderer = "mathml"
copybutton_prompt_text = "$ "
