"""The checks of the manual fail on a page that is wrong, and the refresh mends its quotations."""

import pytest

from tests.docs.manual import unchecked
from tests.docs.playing import Reader

LONG_FINDING = "- The cost is 1,250 ± 12, " + "and it goes on " * 8 + "to its end."
OUTPUT = f"Title\n\npolicy   cost\nsteady  1,250\n\n{LONG_FINDING}\nReport: here\n"
COMMAND = "```sh\ngreensource run shop\n```\n\n"


def quoting(lines):
    return f"{COMMAND}```text\n{lines}```\n"


def follow(page, refresh=False):
    return Reader(page, lambda *_: (0, OUTPUT, ""), refresh).follow()


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path / "page.md"


@pytest.mark.parametrize(
    "text",
    [
        quoting("policy cost\nsteady 1,251\n"),
        quoting("steady  1,25\n"),
        quoting("Title\nsteady  1,250\n"),
        quoting("steady  1,250\n...\nTitle\n"),
        quoting(""),
        COMMAND + "It costs 1,251.\n",
        COMMAND + "It costs 250.\n",
        COMMAND + "| cost |\n|---|\n| 1,250 ± 13 |\n",
        COMMAND + "<!-- results/absent.png -->\n![A figure](figure.png)\n",
    ],
)
def test_what_the_command_did_not_print_is_a_fault(page, text):
    page.write_text(text, encoding="utf-8")
    assert len(follow(page)) == 1


def test_what_the_command_printed_is_no_fault(page):
    text = quoting("Title\n...\nsteady 1,250\n") + "\nIt costs 1,250 ± 12, or about 1,250.\n"
    page.write_text(text, encoding="utf-8")
    assert follow(page) == []
    assert list(unchecked(text)) == []


def test_a_refresh_renews_the_quoted_lines_and_no_others(page):
    stale = LONG_FINDING.replace("1,250", "999")
    page.write_text(quoting(f"steady  999\n...\n{stale[:90]}\n  {stale[90:]}\n"), "utf-8")
    follow(page, refresh=True)
    text = page.read_text(encoding="utf-8")
    assert text.split() == quoting(f"steady 1,250\n{LONG_FINDING}\n").split()
    assert max(map(len, text.splitlines())) <= 100
    assert follow(page) == []


@pytest.mark.parametrize(
    "text",
    [
        "```text\ncost 12\n```\n",
        "```\ncost 12\n```\n",
        COMMAND + "## Later\n\n```text\ncost 12\n```\n",
        "```console\n$ greensource run shop\n```\n\n```text\ncost 12\n```\n",
        "```console\n$ greensource run shop\n```\n\nIt costs 12.5.\n",
        COMMAND + "> It costs less.\n",
        "It costs 12 ± 3.\n",
        "<!-- from docs/performance.md -->\nIt is 123,456.789 times as quick.\n",
        "![A figure](figure.png)\n",
    ],
)
def test_output_with_no_command_to_check_it_is_a_fault(text):
    assert len(list(unchecked(text))) == 1
