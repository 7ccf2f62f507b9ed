"""The site's build fails on each kind of fault that `make docs` is there to catch."""

import shutil
import subprocess
import sys

import pytest

from tests.docs.manual import ROOT

FAULTS = {
    "no-page": "[a link](no-page.md)",
    "no-anchor": "[a link](../README.md#no-anchor)",
    "no-image": "![an image](no-image.png)",
}


@pytest.mark.manual
def test_broken_links_and_unlisted_pages_fail_the_build(tmp_path):
    docs = tmp_path / "docs"
    shutil.copytree(ROOT / "docs/site", docs / "site")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    contents = (
        "# Home\n\n## The manual\n\n| Part | Pages |\n|-|-|\n| One | [Page](docs/page.md) |\n"
    )
    (tmp_path / "README.md").write_text(contents)
    (docs / "index.md").touch()
    (docs / "page.md").write_text("\n\n".join(["# Page", *FAULTS.values()]))
    (docs / "unlisted.md").write_text("# Unlisted\n")

    [recipe] = [line for line in (ROOT / "Makefile").read_text().splitlines() if "sphinx" in line]
    command = [sys.executable, *recipe.split()[1:]]
    built = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert built.returncode == 1
    assert built.stderr.count("WARNING") == len(FAULTS) + 1
    for fault in (*FAULTS, "unlisted"):
        assert fault in built.stderr
