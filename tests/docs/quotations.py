"""Finds a page's quotation in what a command printed.

A quotation is one or more runs of whole lines, with `...` between them. Sentences are wrapped to
fit the page, and go on after an indent.
"""

import re
import textwrap
from difflib import SequenceMatcher

GAP = "..."
_WIDTH = 100
_INDENT = "  "
# An indented line after one shorter than this was printed so, and is no wrapped sentence.
_SHORTEST_WRAPPED = 60


def is_in(quotation: str, output: str) -> bool:
    """Whether the output holds these lines, in this order. Only spacing may differ."""
    runs = _runs(quotation)
    rest = _squeezed(output.splitlines())
    for run in runs:
        # A line of the page may end wherever the output has a space.
        words = " ".join(run).split()
        found = re.search("^" + r"\s+".join(map(re.escape, words)) + "$", rest, re.M)
        if not found:
            return False
        rest = rest[found.end() :]
    return bool(runs)


def refreshed(quotation: str, output: str) -> str:
    """The lines of the output that are most like the quoted ones; or all, if none is quoted."""
    lines = [line.rstrip() for line in output.strip("\n").splitlines()]
    kept = []
    after = 0
    for run in _runs(quotation):
        if after == len(lines):
            break
        first = _most_like(run[0], lines, after)
        last = _most_like(run[-1], lines, first)
        if kept and any(lines[after:first]):
            kept.append(GAP)
        elif kept:
            kept += lines[after:first]
        kept += lines[first : last + 1]
        after = last + 1
    if quotation.split()[-1:] == [GAP]:
        kept.append(GAP)
    return "".join(f"{_wrapped(line)}\n" for line in kept or lines)


def _runs(quotation: str) -> list[list[str]]:
    """The runs of quoted lines, with each wrapped sentence joined up again."""
    runs = [[]]
    for line in quotation.splitlines():
        run = runs[-1]
        if line.strip() == GAP:
            runs.append([])
        elif run and _continues(run[-1], line):
            run[-1] += f" {line.strip()}"
        elif line.strip():
            run.append(line)
    return [run for run in runs if run]


def _continues(before: str, line: str) -> bool:
    is_indented_prose = line.startswith(_INDENT) and not _is_in_columns(line)
    return is_indented_prose and len(before) >= _SHORTEST_WRAPPED


def _squeezed(lines: list[str]) -> str:
    return "\n".join(" ".join(line.split()) for line in lines)


def _is_in_columns(line: str) -> bool:
    return "  " in line.strip() or "──" in line


def _most_like(quoted: str, lines: list[str], start: int) -> int:
    """Where, from `start` on, the line is that begins most like this one, whatever its figures."""
    wanted = _without_figures(quoted)

    def likeness(index: int) -> float:
        beginning = _without_figures(lines[index])[: len(wanted)]
        return SequenceMatcher(None, wanted, beginning, autojunk=False).ratio()

    return max(range(start, len(lines)), key=likeness)


def _without_figures(line: str) -> str:
    return re.sub(r"\d[\d,.]*", "0", _squeezed([line]))


def _wrapped(line: str) -> str:
    if _is_in_columns(line):
        return line
    return textwrap.fill(
        line, _WIDTH, subsequent_indent=_INDENT, break_long_words=False, break_on_hyphens=False
    )
