"""Every example in the manual runs, and prints what its page says that it does.

These take minutes, so `make docs-test` runs them and `make test` does not.
"""

import os
import sys

import pytest

from tests.docs.manual import PAGES, Kind, parts_of
from tests.docs.playing import Reader

# The manual's images are copies of the figures drawn here.
FITS_MARGINS = True


def has_examples(page):
    parts = parts_of(page.read_text(encoding="utf-8"))
    return any(part.kind in (Kind.SHELL, Kind.PYTHON) for part in parts)


@pytest.mark.manual
@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.stem)
def test_a_page_says_what_its_examples_print(page, cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    faults = Reader(page, cli, refresh="REFRESH_MANUAL" in os.environ).follow()
    if faults:
        advice = "`make docs-refresh` renews quotations. Figures in prose are mended by hand."
        pytest.fail("\n".join([*faults, advice]), pytrace=False)
