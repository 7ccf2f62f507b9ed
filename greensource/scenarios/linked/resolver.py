"""Replaces each quantity that has a `file` or a `unit` by a plain law in the scenario's periods."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from greensource.data.series.calendar_units import DAYS, calendar_unit
from greensource.errors import InputError, Notice
from greensource.scenarios.distributions.registry import LAWS
from greensource.scenarios.error_report import Problems
from greensource.scenarios.fields import Key, Known, Raw, any_item
from greensource.scenarios.file_keys import Source, points_at_file
from greensource.scenarios.linked.table_files import keyed
from greensource.scenarios.linked.time_units import Converted, convert
from greensource.scenarios.overrides import Tables, entries_of, merge, value_at
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.roles import Meaning

if TYPE_CHECKING:
    from greensource.scenarios.linked.forecasts import Forecaster
    from greensource.scenarios.linked.linked_file import LinkedFile
    from greensource.scenarios.linked.series import LinkedSeries
    from greensource.scenarios.linked.series_finder import SeriesFinder

# The keys, such as `scale`, that may stand beside `file` and change the law which it gives.
_LAW_KEYS = {key for law in LAWS.values() for key in law.model_fields}
_MODIFIERS = _LAW_KEYS - Source.model_fields.keys() - {"unit"}
# As text these name the columns of a forecast, and as numbers they are modifiers too.
_MOMENTS = ("mean", "sd")
# The schema refuses far shorter warm-ups. This only keeps an absurd one from being used first.
_ABSURD_WARM_UP = 1e9


def map_quantities(node: Raw, change: Callable[[Key, Tables], object], key: Key = ()) -> Raw:
    """`node` with `change` applied to each quantity in it that has a file or a unit."""
    if type(node) in (list, tuple) and node and isinstance(node[0], dict):
        return [map_quantities(child, change, (*key, index)) for index, child in enumerate(node)]
    if not isinstance(node, dict):
        return node
    is_quantity = "distribution" in node or "mean" in node
    if is_quantity and (points_at_file(node) or isinstance(node.get("unit"), str)):
        return change(key, node)
    return {
        name: child if type(child) is float else map_quantities(child, change, (*key, name))
        for name, child in node.items()
    }


def split_source(table: Tables) -> tuple[Tables, Tables]:
    """The keys that say what to read, and those that change the law afterwards."""
    names_columns = table.get("distribution") == "forecast"
    modifiers = {
        key: value
        for key, value in table.items()
        if key in _MODIFIERS or (key in _MOMENTS and not (names_columns and isinstance(value, str)))
    }
    return {key: value for key, value in table.items() if key not in modifiers}, modifiers


class Resolved(NamedTuple):
    """Tables with plain laws only. Unless `complete`, zero stands in for some quantity at fault."""

    tables: Tables
    complete: bool


@dataclass
class _Subject:
    """The quantity being resolved, in the facts or `within` a world, and what is noticed of it."""

    key: Key
    within: Key
    meaning: Meaning
    notices: list[Notice] = field(default_factory=list)

    @property
    def full_key(self) -> Key:
        return (*self.within, *self.key)


class _Answer(NamedTuple):
    stated: Tables
    law: Tables | None


class Resolver:
    """Serves the facts and every world of one scenario, and gathers what its user should know.

    A quantity that a world leaves as it is gets the law of the facts, and no second notice.

    Attributes:
        notices: What was skipped or inferred, each with the key that it is about.
        files: The data files that were read.
    """

    def __init__(self, known: Known, problems: Problems) -> None:
        self.known = known
        self.problems = problems
        self.notices: list[Notice] = []
        self.files: list[Path] = []
        self._facts: Tables = {}
        self._answers: dict[Key, list[_Answer]] = {}
        self._noticed: set[tuple[Key, LinkedFile]] = set()
        # Thousands of items state the same, so each statement is worked out once.
        self._meanings: dict[Key, Meaning | None] = {}
        self._sources: dict[str, Source] = {}
        self._conversions: dict[tuple[Meaning, str], Converted] = {}

    def resolve(self, tables: Tables, kind: type[CommonFacts], within: Key = ()) -> Resolved:
        """Write out the quantities of some facts, and record their faults.

        Args:
            tables: The facts as stated.
            kind: The class that will read them, and that knows what each key stands for.
            within: The key of the world that they belong to, if any.
        """
        warm_up = _warm_up(tables)
        if not within:
            self._facts = tables
        failed = []

        def plain(key: Key, stated: Tables) -> Tables | float:
            meaning = self._meaning(kind, key)
            if meaning is None:
                return stated  # no quantity belongs here, as the schema will say
            law = self._law_once(_Subject(key, within, meaning), stated, warm_up)
            if law is None:
                failed.append(key)
                return 0.0
            return law

        resolved = map_quantities(tables, plain)
        return Resolved(resolved, complete=not failed)

    def _meaning(self, kind: type[CommonFacts], key: Key) -> Meaning | None:
        common = any_item(key).key
        if common not in self._meanings:
            self._meanings[common] = kind.meaning_of(key)
        return self._meanings[common]

    @cached_property
    def _finder(self) -> SeriesFinder:
        # Reading files needs pyarrow, which most scenarios can do without.
        from greensource.scenarios.linked.series_finder import SeriesFinder

        return SeriesFinder(self.known)

    @cached_property
    def _literal_finder(self) -> SeriesFinder:
        from greensource.scenarios.linked.series_finder import SeriesFinder

        return SeriesFinder(self.known, literal=True)

    @cached_property
    def _forecaster(self) -> Forecaster:
        from greensource.scenarios.linked.forecasts import Forecaster

        return Forecaster(self.known, _groups(self._facts), _warm_up(self._facts))

    def _law_once(self, subject: _Subject, stated: Tables, warm_up: int) -> Tables | None:
        answers = self._answers.setdefault(subject.key, [])
        for answer in answers:
            if answer.stated == stated:
                return answer.law
        law = self._law(subject, stated, warm_up)
        answers.append(_Answer(stated, law))
        return law

    def _law(self, subject: _Subject, stated: Tables, warm_up: int) -> Tables | None:
        try:
            if points_at_file(stated):
                law = self._from_file(subject, stated, warm_up)
            else:
                law = self._converted(subject, stated)
        except InputError as fault:
            self.problems.add(subject.full_key, str(fault))
            return None
        self.notices += keyed(subject.notices, subject.full_key)
        return law

    def _source(self, subject: _Subject, keys: Tables) -> Source | None:
        text = repr(keys)
        if text not in self._sources:
            source = self.problems.validate(Source, keys, self.known, subject.full_key)
            if source is None:
                return None
            self._sources[text] = source
        return self._sources[text]

    def _from_file(self, subject: _Subject, stated: Tables, warm_up: int) -> Tables | None:
        known = self.known
        source_keys, modifiers = split_source(stated)
        source = self._source(subject, source_keys)
        if source is None or known.horizon is None:
            return None
        series, law = self._by_either_reading(subject, source, known.horizon, warm_up)
        self.files.append(series.file.path)
        if source.absent == "zero" and not subject.within:
            self.notices += self._finder.unmatched(series.file)
        # A world that only scales a series has nothing new to say of its file.
        if (subject.key, series.file) not in self._noticed:
            subject.notices += series.notices
        if not subject.within:
            self._noticed.add((subject.key, series.file))
        if source.distribution == "replay" and not subject.within:
            message = "planners see the replayed values in advance; put the replay in a world"
            subject.notices.append(Notice("foresight", message))
        converted = self._converted(subject, law) if "unit" in law else law
        return None if converted is None else dict(merge(converted, modifiers))

    def _by_either_reading(
        self, subject: _Subject, source: Source, horizon: int, warm_up: int
    ) -> tuple[LinkedSeries, Tables]:
        """A scenario of format 1 may count on dates being taken literally, and must still open."""
        from greensource.scenarios.linked.quantities import check_keys, law_of

        check_keys(source)
        try:
            return self._series_and_law(subject, source, horizon, warm_up)
        except InputError as fault:
            if self.known.start is not None or not _may_be_literal(source):
                raise
            try:
                series = self._literal_finder.series(source, subject.key, subject.meaning)
                law = law_of(series, horizon, warm_up)
            except InputError:
                raise fault from None
            message = (
                f"{str(fault).removesuffix('.')}. So the file was read without regard to period "
                "codes, numbered columns, placeholders or part periods, which may well be wrong"
            )
            series.notices.insert(0, Notice("literal-reading", message))
            return series, law

    def _series_and_law(
        self, subject: _Subject, source: Source, horizon: int, warm_up: int
    ) -> tuple[LinkedSeries, Tables]:
        from greensource.scenarios.linked.quantities import law_of
        from greensource.scenarios.linked.supplied_forecasts import column_source, supplied_law

        def find(keys: Source) -> LinkedSeries:
            return self._finder.series(keys, subject.key, subject.meaning)

        if source.mean is not None or source.sd is not None:
            series = find(column_source(source, source.mean))
            law = supplied_law(source, series, find, horizon)
            if law["distribution"] == "forecast":
                item = value_at(self._facts, map(str, subject.key[:-1]))
                law["whole"] = value_at(item, ["whole_units"]) is True
            return series, law
        series = find(source)
        if source.distribution != "forecast":
            return series, law_of(series, horizon, warm_up)
        forecast = self._forecaster.forecast(series)
        self.files += forecast.files
        return series, forecast.law

    def _converted(self, subject: _Subject, stated: Tables) -> Tables | None:
        law = {name: value for name, value in stated.items() if name != "unit"}
        kind = LAWS.get(str(law.get("distribution", "constant")))
        horizon = self.known.horizon
        if kind is None or horizon is None or stated["unit"] == self.known.unit:
            return law  # the schema words the fault, if there is one
        statement = (subject.meaning, repr(stated))
        if statement not in self._conversions:
            own_unit = calendar_unit(stated["unit"], "unit")
            unit = calendar_unit(self.known.unit, f"to convert {own_unit}s, time.unit")
            # Before conversion the horizon is in other units, so it cannot judge the law.
            context = replace(self.known, horizon=None)
            quantity = self.problems.validate(kind, law, context, subject.full_key)
            if quantity is None:
                return None
            ratio = DAYS[unit] / DAYS[own_unit]
            self._conversions[statement] = convert(subject.meaning, law, quantity, ratio, horizon)
        converted = self._conversions[statement]
        subject.notices += converted.notices
        return converted.law


def _may_be_literal(source: Source) -> bool:
    """Whether the quantity has only keys that mean the same under a literal reading."""
    states_codes = source.periods is not None or source.fiscal_year is not None
    return not (states_codes or source.distribution == "forecast" or source.absent == "zero")


def _groups(tables: Tables) -> dict[str, str | None]:
    """The group of each item whose demand is forecast, by the name of its series."""
    groups = {}
    for name, item in entries_of(tables, "items").items():
        demand = entries_of(item, "demand")
        if demand.get("distribution") == "forecast" and points_at_file(demand):
            group = item.get("group")
            groups[str(demand.get("select", name))] = None if group is None else str(group)
    return groups


def _warm_up(tables: Tables) -> int:
    periods = entries_of(tables, "time").get("warm_up")
    if isinstance(periods, int | float) and 0 < periods < _ABSURD_WARM_UP:
        return int(periods)
    return 0
