"""Reads the manual's pages as files to save, commands to run, and claims about their output.

docs/architecture.md states the conventions, under "Writing the manual".
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

NOT_OUTPUT = "not output"
FROM_PAGE = "from "

_PART = re.compile(
    r"^(?:<!-- (?P<note>[^\n]+) -->\n)?"
    r"(?:```(?P<language>\w*)\n(?P<code>.*?)^```$|(?P<prose>[^\n]+(?:\n(?!```|<!--)[^\n]+)*))",
    re.S | re.M,
)
_NAMED_FILE = re.compile(r"\A# (\S+\.(?:toml|py))\n")
_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?%?"
_FIGURE = re.compile(rf"(?<![\w.]){_NUMBER}(?: ± {_NUMBER})?(?!\w)")
_CODE_OR_ADDRESS = re.compile(r"`[^`]*`|\]\([^)]*\)")


class Kind(Enum):
    FILE = auto()
    SHELL = auto()
    PYTHON = auto()
    NOT_RUN = auto()
    QUOTATION = auto()
    LISTING = auto()
    HEADING = auto()
    IMAGE = auto()
    PROSE = auto()


_BLOCK_KINDS = {
    "sh": Kind.SHELL,
    "python": Kind.PYTHON,
    "console": Kind.NOT_RUN,
    "text": Kind.QUOTATION,
    "": Kind.QUOTATION,
}


@dataclass(frozen=True)
class Part:
    """A fenced block or a paragraph.

    `note` is the comment on the line before it, or the name of the file that it holds. `span` is
    where its text lies in the page.
    """

    kind: Kind
    text: str
    note: str
    span: slice
    line: int


def parts_of(page: str) -> Iterator[Part]:
    for found in _PART.finditer(page):
        group = "prose" if found["prose"] else "code"
        text = found[group]
        note = found["note"] or "".join(_NAMED_FILE.findall(text))
        if group == "prose":
            kind = _prose_kind(text)
        elif note and note != NOT_OUTPUT:
            kind = Kind.FILE
        elif note:
            kind = Kind.LISTING
        else:
            kind = _BLOCK_KINDS.get(found["language"], Kind.LISTING)
        line = page.count("\n", 0, found.start(group)) + 1
        yield Part(kind, text, note, slice(*found.span(group)), line)


def _prose_kind(text: str) -> Kind:
    if text.startswith("#"):
        return Kind.HEADING
    return Kind.IMAGE if text.startswith("![") else Kind.PROSE


def figures_in(text: str) -> set[str]:
    """Every number, with its interval if it has one."""
    return set(_FIGURE.findall(" ".join(text.split())))


def claimed_figures(paragraph: Part) -> set[str]:
    """The figures that a paragraph gives. A lone digit is too common to be held to anything."""
    if paragraph.note == NOT_OUTPUT:
        return set()
    words = _CODE_OR_ADDRESS.sub(" ", paragraph.text)
    return {figure for figure in figures_in(words) if len(figure) > 1}


def missing_from(source: str, figures: set[str]) -> list[str]:
    """Those of the figures that a text lacks. One may be given without its interval."""
    found = figures_in(source) | figures_in(source.replace("±", " "))
    return sorted(figures - found)


def unchecked(page: str) -> Iterator[str]:
    """Whatever a page gives as output, though no command that is run stands before it."""
    command = None
    for part in parts_of(page):
        if part.kind is Kind.HEADING:
            command = None
        elif part.kind in (Kind.SHELL, Kind.PYTHON, Kind.NOT_RUN):
            command = part.kind
        elif fault := _fault(part, command):
            yield f"line {part.line}: {fault}"


def _fault(part: Part, command: Kind | None) -> str:
    was_run = command in (Kind.SHELL, Kind.PYTHON)
    if part.kind is Kind.QUOTATION and not was_run:
        return "a quotation needs an sh or python block before it, under the same heading"
    if part.kind is Kind.IMAGE and not part.note:
        return "an image needs a comment before it that names the file which it copies"
    if part.kind is not Kind.PROSE:
        return ""
    if part.text.startswith(">"):
        return "output is quoted in a text block"

    figures = claimed_figures(part)
    if part.note.startswith(FROM_PAGE):
        source = ROOT / part.note.removeprefix(FROM_PAGE)
        missing = missing_from(source.read_text(encoding="utf-8"), figures)
        return f"{source.name} does not give {missing}" if missing else ""
    if command is None:
        figures = {figure for figure in figures if "±" in figure}
    return (
        f"no command is run that could print {sorted(figures)}" if figures and not was_run else ""
    )
