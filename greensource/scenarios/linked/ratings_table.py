"""TOPSIS ratings from a table, with a column for each criterion or a row for each rating."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

from greensource.errors import InputError, suggest
from greensource.scenarios.file_keys import FileOptions, reading_notices
from greensource.scenarios.linked.resolver import Resolver
from greensource.scenarios.overrides import Tables, merge

if TYPE_CHECKING:
    from greensource.data.tables import Table

# In the supplier column, this marks the row that weighs the criteria.
_IMPORTANCE = "importance"
_RATERS = ("rater", "decision maker", "expert")


def _labels(table: Table, column: str, known: list[str]) -> list[str]:
    if "" in (labels := table.cells[column].spelt_as(known)):
        raise InputError(f"{table.place(labels.index(''), column)} is blank, and needs a name.")
    return labels


def _cells(
    table: Table, criteria: list[str], scale: list[str]
) -> Iterator[tuple[int, str, str, str]]:
    """Each rating's row, column, criterion and word."""
    if (named := table.find("criterion")) and (column := table.find("rating")):
        pairs = zip(
            _labels(table, named, criteria), table.cells[column].spelt_as(scale), strict=True
        )
        for row, (criterion, word) in enumerate(pairs):
            if criterion not in criteria:
                advice = suggest(criterion, criteria)
                raise InputError(f"{table.place(row, named)}: {criterion!r} is unknown. {advice}")
            yield row, column, criterion, word
        return
    columns = {criterion: table.column(criterion) for criterion in criteria}
    used = {*columns.values(), table.find(*_RATERS), table.find("supplier", "vendor")}
    if others := [name for name in table.columns if name not in used]:
        table.note(f"These columns are not criteria, and were left out: {', '.join(others)}.")
    for criterion, column in columns.items():
        yield from (
            (row, column, criterion, word)
            for row, word in enumerate(table.cells[column].spelt_as(scale))
        )


def _raters(table: Table, panel: Tables, suppliers: list[str]) -> Tables:
    criteria = [str(name) for group in panel["criteria"].values() for name in group]
    written, scale = panel.get("raters", {}), list(panel["scale"])
    who = table.find(*_RATERS)
    raters = _labels(table, who, list(written)) if who else ["panel"] * len(table)
    rated = _labels(table, table.column("supplier", "vendor"), [*suppliers, _IMPORTANCE])
    words: dict[tuple[str, str], dict[str, str]] = defaultdict(dict)
    for row, column, criterion, word in _cells(table, criteria, scale):
        if word not in scale:
            fault = f": {word!r} is not on the scale" if word else " is blank"
            raise InputError(f"{table.place(row, column)}{fault}. {suggest(word, scale)}")
        if criterion in words[raters[row], rated[row]]:
            raise InputError(f"{table.place(row)} rates {rated[row]} on {criterion} again.")
        words[raters[row], rated[row]][criterion] = word
    found: Tables = {}
    # Sorted, so that the order of the rows cannot break a tie.
    for (rater, supplier), own in sorted(words.items()):
        if missing := [name for name in criteria if name not in own]:
            raise InputError(f"{table.source}: {rater} does not rate {supplier} on {missing[0]}.")
        entry, listed = found.setdefault(rater, {"ratings": {}}), [own[name] for name in criteria]
        (entry if supplier == _IMPORTANCE else entry["ratings"])[supplier] = listed
    return dict(merge(found, written))


def with_ratings_table(tables: Tables, resolver: Resolver) -> Tables:
    """The tables with the ratings of `topsis.file` written out."""
    panel, problems = tables.get("topsis"), resolver.problems
    if not isinstance(panel, dict) or "file" not in panel:
        return tables
    from greensource.data.tables import read_table

    keys = {key: value for key, value in panel.items() if key in FileOptions.model_fields}
    options = problems.validate(FileOptions, keys, resolver.known, ["topsis"])
    parts = [panel.get("scale"), panel.get("criteria"), panel.get("raters", {})]
    if not all(isinstance(part, dict) for part in parts) or not all(
        isinstance(group, list) for group in panel["criteria"].values()
    ):
        problems.add(["topsis"], "needs a scale, and criteria in groups, to read its file")
    elif options:
        path = options.path(resolver.known.folder)
        try:
            table = read_table(path, options.sheet, encoding=options.encoding)
            raters = _raters(table, panel, resolver.known.names.get("suppliers", []))
        except InputError as fault:
            problems.add(["topsis"], str(fault))
    problems.stop_if_any()
    resolver.notices += reading_notices(table, "topsis")
    resolver.files.append(path)
    rest = {key: value for key, value in panel.items() if key not in keys}
    return tables | {"topsis": rest | {"raters": raters}}
