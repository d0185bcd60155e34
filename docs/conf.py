"""Settings of the manual's site, which `make docs` builds."""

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
