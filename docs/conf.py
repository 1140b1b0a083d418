"""Sphinx settings."""

import qarstats

project = "qarstats"
author = "The qarstats developers"
copyright = f"2026, {author}"
release = qarstats.__version__

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
autodoc_typehints = "none"
autodoc_member_order = "groupwise"
default_role = "py:obj"
exclude_patterns = ["_build"]
html_theme = "furo"
