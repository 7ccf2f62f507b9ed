"""How Sphinx builds the manual's site: `make docs`."""

import sys
import tomllib
from pathlib import Path

_HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(_HERE))

project = "greensource"
release = tomllib.loads((_HERE.parents[1] / "pyproject.toml").read_text())["project"]["version"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "plain_pages"]

myst_enable_extensions = ["dollarmath"]
# Headings get the anchors that they have when the repository shows a page.
myst_heading_anchors = 4
# Quotation marks and dashes may be part of a key or a flag.
smartquotes = False

# Docstrings mark code with single backquotes, as Markdown does.
default_role = "code"
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints_format = "short"
napoleon_use_ivar = True
python_maximum_signature_line_length = 88
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"{project} {release}"
html_math_renderer = "mathml"
html_static_path = ["manual.css"]
html_css_files = ["manual.css"]
html_copy_source = False
html_show_copyright = False
