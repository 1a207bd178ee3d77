"""Builds the manual as a site:  sphinx-build -W docs build/site"""

from typing import Any

from pygments.lexers.data import JsonLexer
from pygments.lexers.special import TextLexer

import gtopt
from gtopt.io.hints import FORMATS, PACKED

project = "gtopt"
release = gtopt.__version__

extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_heading_anchors = 3
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
# Each notebook runs as the site is built, so its outputs are those of this code.
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_output_stderr = "remove"

html_theme = "furo"
html_title = f"gtopt {release}"
html_show_copyright = False


def setup(app: Any) -> None:
    """An example of a file is marked with its format, by which the tests find it."""
    for name in (*FORMATS, *PACKED, "trace", "output"):
        if name != "json":
            app.add_lexer(name, TextLexer)
    for name in ("certificate", "component"):
        app.add_lexer(name, JsonLexer)
