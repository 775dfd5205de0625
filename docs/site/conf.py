"""Sphinx's settings for `make docs`. The site fetches nothing when it is viewed."""

import re
import sys
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

import surfwave

sys.path.insert(0, str(Path(__file__).parent))

project = "surfwave"
release = surfwave.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "reference"]

myst_enable_extensions = ["deflist", "dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # or --option would become a dash
highlight_language = "none"

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
napoleon_google_docstring = False
napoleon_use_ivar = True
napoleon_use_param = False
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"surfwave {release}"
html_static_path = ["style.css"]
html_css_files = ["style.css"]
html_math_renderer = "mathml"
html_show_copyright = False
html_copy_source = False


def _write_mathml(writer, node):
    """Write an equation as MathML, which browsers draw with no script."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    # The converter runs a function's name into its neighbours, and spaces a slash like a plus.
    latex = re.sub(r"\\(?:sinh?|cosh?|tan|cot|ln)\b", r"\\,\g<0>\\,", node.astext())
    writer.body.append(convert(latex, display=display).replace("<mo>&#x0002F;</mo>", "<mi>/</mi>"))
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (_write_mathml, None), (_write_mathml, None))
