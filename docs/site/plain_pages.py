"""A Sphinx extension that makes a site of pages written to be read as plain Markdown.

It makes the README the home page, takes the navigation from the README's table of pages, fills the
API reference, and draws formulas with no script from the internet.
"""

import inspect
import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pydantic import BaseModel
from pygments.lexers import TextLexer
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator

import greensource

README = Path(__file__).resolve().parents[2] / "README.md"
CONTENTS_HEADING = "\n## The manual\n"


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-process-signature", _names_only)
    app.add_html_math_renderer("mathml", (_draw_formula, None), (_draw_formula, None))
    app.add_lexer("csv", TextLexer)


def _complete(_: Sphinx, name: str, source: list[str]) -> None:
    if name == "index":
        home = README.read_text(encoding="utf-8").replace("](docs/", "](")
        source[0] = home + _navigation(home.partition(CONTENTS_HEADING)[2])
    elif name == "api":
        source[0] += _api_reference()
    source[0] = source[0].replace("../README.md", "index.md")


def _navigation(contents: str) -> str:
    """A group of the sidebar for each row of a table, with the pages that the row links to."""
    groups = []
    for caption, links in re.findall(r"^\| ([^|]+) \| (.*\]\(.*)$", contents, re.M):
        pages = "\n".join(re.findall(r"\]\((\S+)\.md\)", links))
        groups.append(f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{pages}\n```\n")
    return "".join(groups)


def _api_reference() -> str:
    """An entry for every public name, which autodoc fills from its docstring."""
    functions = ["\n## Functions\n"]
    classes = ["\n## Classes\n"]
    for name in greensource.__all__:
        if inspect.isclass(getattr(greensource, name)):
            options = "   :members:\n   :exclude-members: model_config, model_post_init\n"
            classes.append(f"```{{eval-rst}}\n.. autoclass:: greensource.{name}\n{options}```\n")
        else:
            functions.append(f"```{{eval-rst}}\n.. autofunction:: greensource.{name}\n```\n")
    return "\n".join(functions + classes)


def _names_only(
    _: Sphinx, kind: str, name: str, public: type, *rest: object
) -> tuple[str, None] | None:
    """A class's signature as the names of its fields, since their types hold validators."""
    if kind != "class" or issubclass(public, Exception):
        return None
    if issubclass(public, BaseModel):
        fields = ["*", *public.model_fields]
    else:
        parameters = inspect.signature(public).parameters
        fields = [field for field in parameters if not field.startswith(("_", "args", "kwargs"))]
    return (f"({', '.join(fields)})" if fields else ""), None


def _draw_formula(translator: HTML5Translator, formula: nodes.Element) -> None:
    display = "block" if isinstance(formula, nodes.math_block) else "inline"
    translator.body.append(convert(formula.astext(), display=display))
    raise nodes.SkipNode
