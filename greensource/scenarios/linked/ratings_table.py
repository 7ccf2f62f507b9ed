"""TOPSIS ratings from a table, with a column for each criterion or a row for each rating."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from greensource.errors import InputError, suggest
from greensource.scenarios.file_keys import FileOptions
from greensource.scenarios.linked.resolver import Resolver
from greensource.scenarios.linked.table_files import nameless, open_table, table_notices
from greensource.scenarios.overrides import Tables, merge
from greensource.scenarios.schema.topsis_ratings import Rating, not_a_rating

if TYPE_CHECKING:
    from greensource.data.tables import Table

_KEY = "topsis"
# In the supplier column, this marks the row that weighs the criteria.
_IMPORTANCE = "importance"
_RATER_HEADINGS = ("rater", "decision maker", "expert")
_SUPPLIER_HEADINGS = ("supplier", "vendor")
_ONLY_RATER = "panel"


class _Rating(NamedTuple):
    """A word or a number for one criterion, with the row that holds it."""

    row: int
    criterion: str
    rating: Rating


def with_ratings_table(tables: Tables, resolver: Resolver) -> Tables:
    """The tables with the ratings of `topsis.file` written out.

    Raises:
        InputError: At once, if the file cannot be read or does not fit the panel.
    """
    panel = tables.get(_KEY)
    if not isinstance(panel, dict) or "file" not in panel:
        return tables
    problems = resolver.problems
    known = resolver.known
    file_keys = {key: value for key, value in panel.items() if key in FileOptions.model_fields}
    options = problems.validate(FileOptions, file_keys, known, (_KEY,))
    raters: Tables = {}
    if not _is_well_shaped(panel):
        problems.add(
            [_KEY], "needs criteria in groups, and a scale for any words, to read its file"
        )
    elif options is not None:
        try:
            table = open_table(options, known.folder)
            raters = _raters(table, panel, list(known.names.get("suppliers", [])))
        except InputError as fault:
            problems.add([_KEY], str(fault))
        else:
            resolver.notices += table_notices(table, (_KEY,))
            resolver.files.append(options.path(known.folder))
    problems.stop_if_any()
    rest = {key: value for key, value in panel.items() if key not in file_keys}
    return tables | {_KEY: rest | {"raters": raters}}


def _is_well_shaped(panel: Tables) -> bool:
    """The schema checks the panel only after the file is read, which needs this much."""
    parts = [panel.get("scale", {}), panel.get("criteria"), panel.get("raters", {})]
    if not all(isinstance(part, dict) for part in parts):
        return False
    return all(isinstance(group, list) for group in panel["criteria"].values())


def _raters(table: Table, panel: Tables, suppliers: list[str]) -> Tables:
    """The file's raters, with those written in the scenario laid over them."""
    criteria = [str(name) for group in panel["criteria"].values() for name in group]
    raters: Tables = {}
    # Sorted, so that the order of the rows cannot break a tie.
    for (rater, supplier), words in sorted(_words(table, panel, criteria, suppliers).items()):
        for criterion in criteria:
            if criterion not in words:
                raise InputError(
                    f"{table.source}: {rater} does not rate {supplier} on {criterion}."
                )
        entry = raters.setdefault(rater, {"ratings": {}})
        in_order = [words[criterion] for criterion in criteria]
        if supplier == _IMPORTANCE:
            entry["importance"] = in_order
        else:
            entry["ratings"][supplier] = in_order
    return dict(merge(raters, panel.get("raters", {})))


def _words(
    table: Table, panel: Tables, criteria: list[str], suppliers: list[str]
) -> dict[tuple[str, str], dict[str, Rating]]:
    """For each rater and supplier, the rating on each criterion."""
    scale = list(panel.get("scale", {}))
    raters = [_ONLY_RATER] * len(table)
    if rater_column := table.find(*_RATER_HEADINGS):
        raters = _names(table, rater_column, list(panel.get("raters", {})))
    rated = _names(table, table.column(*_SUPPLIER_HEADINGS), [*suppliers, _IMPORTANCE])
    words: dict[tuple[str, str], dict[str, Rating]] = defaultdict(dict)
    for row, criterion, rating in _ratings(table, criteria, scale):
        so_far = words[raters[row], rated[row]]
        if criterion in so_far:
            raise InputError(f"{table.place(row)} rates {rated[row]} on {criterion} again.")
        so_far[criterion] = rating
    return words


def _names(table: Table, column: str, known: list[str]) -> list[str]:
    names = table.cells[column].spelt_as(known)
    if "" in names:
        raise nameless(table, names.index(""), column)
    return names


def _column_of_ratings(table: Table, column: str, scale: list[str]) -> list[Rating]:
    """Each cell as a word on the scale, or else as a number."""
    words = table.cells[column].spelt_as(scale)
    # On a scale of marks such as "1" to "5", another number is a slip.
    takes_numbers = not scale or not all(word.isdecimal() for word in scale)
    numbers = [math.nan] * len(words)
    if takes_numbers and not set(words) <= set(scale):
        numbers = table.numbers_or_nan(column).tolist()
    ratings: list[Rating] = []
    for row, (word, number) in enumerate(zip(words, numbers, strict=True)):
        if not word:
            raise InputError(f"{table.place(row, column)} is blank, and needs a rating.")
        if word not in scale and math.isnan(number):
            fault = not_a_rating(word, scale)
            if scale and not all(map(math.isnan, numbers)):
                fault = f"{word!r} is neither a number nor on the scale. {suggest(word, scale)}"
            raise InputError(f"{table.place(row, column)}: {fault}")
        ratings.append(word if word in scale else number)
    return ratings


def _ratings(table: Table, criteria: list[str], scale: list[str]) -> Iterator[_Rating]:
    criterion_column = table.find("criterion")
    rating_column = table.find("rating") if criterion_column else None
    if criterion_column and rating_column:
        return _long_ratings(table, criterion_column, rating_column, criteria, scale)
    return _wide_ratings(table, criteria, scale)


def _long_ratings(
    table: Table, criterion_column: str, rating_column: str, criteria: list[str], scale: list[str]
) -> Iterator[_Rating]:
    """From a table with a row for each rating."""
    named = _names(table, criterion_column, criteria)
    words = _column_of_ratings(table, rating_column, scale)
    for row, criterion in enumerate(named):
        if criterion not in criteria:
            cell = table.place(row, criterion_column)
            raise InputError(f"{cell}: {criterion!r} is unknown. {suggest(criterion, criteria)}")
        yield _Rating(row, criterion, words[row])


def _wide_ratings(table: Table, criteria: list[str], scale: list[str]) -> Iterator[_Rating]:
    """From a table with a column for each criterion."""
    columns = {criterion: table.column(criterion) for criterion in criteria}
    used = {*columns.values(), table.find(*_RATER_HEADINGS), table.find(*_SUPPLIER_HEADINGS)}
    others = [name for name in table.columns if name not in used]
    if others:
        table.note(f"These columns are not criteria, and were left out: {', '.join(others)}.")
    for criterion, column in columns.items():
        for row, rating in enumerate(_column_of_ratings(table, column, scale)):
            yield _Rating(row, criterion, rating)
