"""Which series of which file a quantity means, where thousands of items may share one."""

from __future__ import annotations

from functools import cached_property

from greensource.data.series.history import Extract, History, Topic
from greensource.data.tables.cells import name_keys
from greensource.errors import InputError, Notice, suggest
from greensource.formatting import first_few
from greensource.scenarios.fields import Key, Known
from greensource.scenarios.file_keys import Source
from greensource.scenarios.linked.linked_file import LinkedFile, described, open_linked
from greensource.scenarios.linked.series import LinkedSeries
from greensource.scenarios.linked.table_files import hint_of_zeros, keyed
from greensource.scenarios.schema.roles import Meaning

# Up to so many items or suppliers each read their own rows of a file, and hear of those alone.
_FEW_OWNERS = 20


class SeriesFinder:
    """Finds the series that the quantities of one scenario point at.

    With `literal`, it reads files as `Selection.literal` says.
    """

    def __init__(self, known: Known, literal: bool = False) -> None:
        self._known = known
        self._literal = literal
        self._items = list(known.names.get("items", ()))
        self._opened: dict[tuple[Topic, str], LinkedFile | str] = {}
        self._needed: dict[LinkedFile, list[History]] = {}
        self._reported: set[LinkedFile] = set()

    @cached_property
    def _item_keys(self) -> dict[str, str]:
        return dict(zip(self._items, name_keys(self._items), strict=True))

    def series(self, source: Source, key: Key, meaning: Meaning) -> LinkedSeries:
        """The series of the quantity at this key. By default it is named like the key's owner.

        Raises:
            InputError: The file cannot be read, or does not hold exactly one such series.
        """
        topic = source.series or meaning.topic
        owner = _owner(key)
        if source.absent == "zero" and topic != "demand":
            raise InputError("absent is for demand")
        name = source.select or owner
        is_one_of_many = len(self._known.names.get(str(key[0]), ())) > _FEW_OWNERS
        # A forecast learns from the other series of its file.
        is_shared = source.absent == "zero" or is_one_of_many or source.distribution == "forecast"
        if is_shared and name and (series := self._among_all(source, topic, name)):
            return series
        file = self._open(source, topic, name if source.by else source.select)
        if isinstance(file, str):
            raise InputError(file)
        return LinkedSeries(file, _only(file.read, owner))

    def _among_all(self, source: Source, topic: Topic, name: str) -> LinkedSeries | None:
        """The series from one reading of them all. None if it needs a reading of its own."""
        file = self._open(source, topic, None)
        if isinstance(file, str):
            if source.by:
                raise InputError(file)
            return None
        if not source.by and len(file.by_key) == 1:
            if file.is_export and len(self._items) > 1 and not (source.select or source.value):
                raise InputError(
                    f"{file.read.source} would give every item the same series. Give the columns "
                    "that name the items as by or, if that is meant, the column to take as value"
                )
            return None
        is_item = name in self._item_keys
        found = file.by_key.get(self._item_keys[name] if is_item else name_keys([name])[0])
        if found is not None:
            needed = self._of_items(file) if is_item else file.by_key.values()
            return LinkedSeries(file, found, needed if topic == "demand" else ())
        if not file.is_export or source.select:
            if source.by:
                column = "/".join(source.by)
                raise InputError(f"{file.read.source} has no row where {column} is {name!r}.")
            return None
        if not self._of_items(file):
            names = list(file.read.series)
            raise InputError(
                f"no series of {file.read.source} is named like an item; by gives the columns that "
                f"name them. It has {first_few(names)}, and the items are {first_few(self._items)}"
                + hint_of_zeros(names, self._items)
            )
        return LinkedSeries(file, History.without_rows(name, file.read.span))

    def _of_items(self, file: LinkedFile) -> list[History]:
        if file not in self._needed:
            keys = self._item_keys.values()
            self._needed[file] = [file.by_key[key] for key in keys if key in file.by_key]
        return self._needed[file]

    def unmatched(self, file: LinkedFile) -> list[Notice]:
        """A warning of the file's series that belong to no item, the first time that it is met."""
        if file in self._reported or not self._needed.get(file):
            return []
        self._reported.add(file)
        keys = set(self._item_keys.values())
        names = [history.name for key, history in file.by_key.items() if key not in keys]
        if not names:
            return []
        unsold = [item for item, key in self._item_keys.items() if key not in file.by_key]
        message = (
            f"left out {len(names):,} series of {file.read.source}, for no known item: "
            f"{first_few(names)}{hint_of_zeros(names, unsold)}"
        )
        return keyed([Notice("unmatched-rows", message)], ("items",))

    def _open(self, source: Source, topic: Topic, select: str | None) -> LinkedFile | str:
        """The file with this one series selected, or with all; or else what is wrong with it."""
        text = described(source, select)
        if (topic, text) not in self._opened:
            try:
                file = open_linked(source, topic, select, self._known, self._literal)
                self._opened[topic, text] = file
            except InputError as fault:
                self._opened[topic, text] = str(fault)
        return self._opened[topic, text]


def _only(read: Extract, owner: str | None) -> History:
    """The series that bears the owner's name, or else the only one."""
    series = read.series
    for name, history in series.items():
        if len(series) == 1 or (owner is not None and name.casefold() == owner.casefold()):
            return history
    raise InputError(
        f"{read.source} holds {len(series):,} series; name one with select. " + suggest("", series)
    )


def _owner(key: Key) -> str | None:
    """The item or supplier in a key such as items.bolt.demand. carbon.price has none."""
    match key:
        case [_, name, _, *_]:
            return str(name)
    return None
