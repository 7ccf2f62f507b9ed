"""The manual names every key, and gives no output that goes unchecked.

`make docs` checks its links, and `make docs-test` its examples.
"""

import re

import pytest

import greensource
from tests.docs.manual import PAGES, ROOT, unchecked

# The benchmarks measure its figures, which depend on the machine.
MEASURED = ROOT / "docs/performance.md"


@pytest.mark.parametrize("page", sorted({*PAGES} - {MEASURED}), ids=lambda page: page.stem)
def test_no_quotation_is_unchecked(page):
    assert list(unchecked(page.read_text(encoding="utf-8"))) == []


def test_every_key_and_public_name_is_documented():
    schema = greensource.scenario_schema()
    keys = {
        key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())
    }
    words = set(re.findall(r"\w+", " ".join(page.read_text(encoding="utf-8") for page in PAGES)))
    assert {*keys, *greensource.__all__} - words == set()


def test_every_file_that_the_architecture_names_exists():
    text = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    paths = re.findall(r"`(\w+/[\w/]+(?:\.pyi?|/))`", text)
    assert paths
    for path in (path for path in paths if "NAME" not in path):
        assert (ROOT / path).exists() or (ROOT / "greensource" / path).exists(), path
