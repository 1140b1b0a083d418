"""Sphinx settings."""

import inspect

from docutils import nodes
from sphinx.util.docutils import SphinxDirective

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


class Results(SphinxDirective):
    """Document the named members of `QARResults`, in the order given."""

    required_arguments, final_argument_whitespace = 1, True

    def run(self) -> list[nodes.Node]:
        lines = []
        for name in self.arguments[0].split():
            is_method = inspect.isroutine(member := getattr(qarstats.QARResults, name))
            kind = "method" if is_method and callable(member) else "property"
            lines.append(f".. auto{kind}:: qarstats.QARResults.{name}\n")
        return self.parse_text_to_nodes("\n".join(["```{eval-rst}", *lines, "```"]))


def setup(app):
    app.add_directive("results", Results)
