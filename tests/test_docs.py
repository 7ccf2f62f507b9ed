"""The manual's examples run, its links lead somewhere, and it names every key."""

import re
import shlex
import sys
from pathlib import Path

import pytest

import greensource

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- (\S+) -->\s*)?^```(\w*)\n(.*?)^```", re.S | re.M)
RUNNABLE = [
    page for page in PAGES if re.search(r"^```(python$|sh\ngreensource )", page.read_text(), re.M)
]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.stem)
def test_the_examples_run(page, cli, tmp_path, monkeypatch):
    """A block that starts with a file's name is saved. Other python and sh blocks are run."""
    monkeypatch.setattr(sys, "path", [*sys.path, str(tmp_path)])
    scope = {}
    for name, language, text in BLOCK.findall(page.read_text()):
        if name := name or "".join(re.findall(r"\A# (\S+\.(?:toml|py))\n", text)):
            Path(name).parent.mkdir(exist_ok=True)
            Path(name).write_text(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), scope)
        elif language == "sh":
            for line in text.replace("\\\n", " ").splitlines():
                if line.startswith("greensource "):
                    status, _, errors = cli(*shlex.split(line, comments=True)[1:])
                    assert status == 0, f"{line}\n{errors}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text())):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_key_and_public_name_is_documented():
    schema = greensource.scenario_schema()
    keys = {
        key for table in (schema, *schema["$defs"].values()) for key in table.get("properties", ())
    }
    words = set(re.findall(r"\w+", " ".join(page.read_text() for page in PAGES)))
    assert {*keys, *greensource.__all__} - words == set()


def test_every_file_that_the_architecture_names_exists():
    text = (ROOT / "docs/architecture.md").read_text()
    paths = re.findall(r"`(\w+/[\w/]+(?:\.pyi?|/))`", text)
    assert paths
    for path in (path for path in paths if "NAME" not in path):
        assert (ROOT / path).exists() or (ROOT / "greensource" / path).exists(), path
