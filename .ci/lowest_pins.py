"""Prints pip constraints that hold each declared dependency at its lowest version."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in [*project["dependencies"], *extras["app"], *extras["cluster"]]:
    floor = re.match(r"(?P<name>[\w.-]+)\s*>=\s*(?P<version>[\d.]+)", requirement)
    if floor is None:
        raise SystemExit(f"pyproject.toml states no lowest version in {requirement!r}.")
    print(f"{floor['name']}=={floor['version']}")
