"""Settings of the manual's site, which `make docs` builds."""

import re
from typing import ClassVar

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexer import RegexLexer
from pygments.token import Name, String, Text
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

project = "bayesalt"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"  # the docstrings give them in words
napoleon_use_ivar = True
html_theme = "furo"
html_title = project
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"  # browsers draw it themselves, so formulas need no network


def write_mathml(writer: HTML5Translator, node: nodes.Element) -> None:
    writer.body.append(convert(node.astext(), display="block" if isinstance(node, nodes.math_block) else "inline"))
    raise nodes.SkipNode


class CommandLexer(RegexLexer):
    """Make each word of a command one token, so that a long line wraps between words and never inside a flag."""

    tokens: ClassVar = {"root": [(r"\s+", Text), (r"--\S+", Name.Attribute), (r'"[^"]*"', String), (r"\S+", Name)]}


def keep_figures_whole(app: Sphinx, page: nodes.document) -> None:
    """Mark cells such as "2.4 / 2.9", which cannot be read once they wrap."""
    for cell in page.findall(nodes.entry):
        if re.fullmatch(r"[\d.]+( / ([\d.]+|open))+", cell.astext()):
            cell["classes"].append("figures")


def setup(app: Sphinx) -> None:
    app.add_lexer("sh", CommandLexer)
    app.connect("doctree-read", keep_figures_whole)
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
