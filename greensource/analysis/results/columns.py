"""A block's numbers by column, and reading a column across all blocks.

Most of a run's columns hold one value throughout, or repeat another: a charge that the scenario
lacks, or a demand that every policy meets. Each distinct column is kept, read and summed up once.
"""

from __future__ import annotations

import json
import os
import tempfile
import weakref
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from greensource.analysis.results.files import TEMPORARY_FILE, writing
from greensource.arrays import Array, is_constant, repeated

# Columns are compared in full only if they agree at their ends and in the sum of so many values.
_VALUES_IN_A_SIGN = 1024


class Place(NamedTuple):
    """A column of one world and policy."""

    row_group: int
    name: str


class Layout(NamedTuple):
    """Which of a block's columns are alike. Each distinct one has a slot.

    Attributes:
        slots: For each row group, the slot of each column that it has.
        constants: For each slot, its one value, or None if it varies.
    """

    slots: list[dict[str, int]]
    constants: list[float | None]

    @property
    def names(self) -> list[str]:
        """The columns of any row group, in order."""
        return list(dict.fromkeys(name for slots in self.slots for name in slots))

    def varies(self, place: Place) -> bool:
        slot = self.slots[place.row_group].get(place.name)
        return slot is not None and self.constants[slot] is None

    def to_json(self) -> str:
        return json.dumps(self, separators=(",", ":"))

    @classmethod
    def from_json(cls, text: bytes) -> Layout:
        return cls(*json.loads(text))


class Packer:
    """Finds the distinct columns of a block, as its row groups are added."""

    def __init__(self) -> None:
        self.layout = Layout([], [])
        self._varying: dict[int, Array] = {}
        self._slot_by_sign: dict[Hashable, int] = {}

    def add(self, columns: Mapping[str, Array]) -> None:
        self.layout.slots.append({name: self._slot(values) for name, values in columns.items()})

    def _slot(self, values: Array) -> int:
        new = len(self.layout.constants)
        if is_constant(values):
            # Adding zero turns -0 into 0, which is equal to it.
            constant = float(values[0]) + 0.0
            slot = self._slot_by_sign.setdefault(constant, new)
            if slot == new:
                self.layout.constants.append(constant)
            return slot
        sign = (values[0], values[-1], values[:_VALUES_IN_A_SIGN].sum())
        slot = self._slot_by_sign.setdefault(sign, new)
        if slot != new and (values == self._varying[slot]).all():
            return slot
        self.layout.constants.append(None)
        # A view would keep all the flows of its pass in memory.
        self._varying[new] = values if values.flags.owndata else values.copy()
        return new

    def varying(self) -> dict[int, Array]:
        """The slots that vary, as copies that hold on to nothing else."""
        # One large array would take huge pages, which a virtual machine is slow to provide.
        return {slot: np.array(values, dtype=float) for slot, values in self._varying.items()}


# Reads these places of a block. They are given by their slots, as is the answer.
Fetch: TypeAlias = Callable[[Mapping[int, Place]], Mapping[int, Array]]


class _Spilled(NamedTuple):
    """Where a piece of a column starts in the temporary file."""

    offset: int


class Reader:
    """Gathers some columns block by block, in one visit to each, and then hands them out whole.

    Args:
        wanted: The columns. Those that a row group lacks are ignored.
        spill: Whether they wait in a temporary file, because they would not fit in memory.
    """

    def __init__(self, wanted: Collection[Place], spill: bool = False) -> None:
        self._slots: dict[Place, list[int]] = {place: [] for place in wanted}
        self._edges = [0]
        self._pieces: list[dict[int, Array | float | _Spilled]] = []
        self._file = None
        if spill:
            with writing(TEMPORARY_FILE):
                self._file = tempfile.TemporaryFile()  # noqa: SIM115
            weakref.finalize(self, self._file.close)

    def add(self, size: int, layout: Layout, fetch: Fetch) -> None:
        """Take what is wanted from the next block, which has `size` replications."""
        pieces: dict[int, Array | float | _Spilled] = {}
        to_fetch: dict[int, Place] = {}
        for place, slots in self._slots.items():
            slot = layout.slots[place.row_group].get(place.name)
            if slot is None:
                continue
            slots.append(slot)
            constant = layout.constants[slot]
            if constant is None:
                to_fetch.setdefault(slot, place)
            else:
                pieces[slot] = constant
        for slot, values in fetch(to_fetch).items():
            pieces[slot] = self._kept(values)
        self._pieces.append(pieces)
        self._edges.append(self._edges[-1] + size)

    def _kept(self, values: Array) -> Array | _Spilled:
        if self._file is None:
            return values
        with writing(TEMPORARY_FILE):
            offset = self._file.seek(0, os.SEEK_END)
            self._file.write(np.ascontiguousarray(values, dtype=float).data)
            self._file.flush()
        return _Spilled(offset)

    def identity(self, place: Place) -> tuple[int, ...]:
        """Columns that agree in this are equal, whichever reader of the same blocks is asked."""
        return tuple(self._slots[place])

    def read(self, row_group: int, names: Sequence[str]) -> dict[str, Array]:
        """Those of the columns that this row group has."""
        slots = {name: self._slots[Place(row_group, name)] for name in names}
        return {name: self._joined(slots[name]) for name in names if slots[name]}

    def _joined(self, slots: Sequence[int]) -> Array:
        pieces = [by_slot[slot] for by_slot, slot in zip(self._pieces, slots, strict=True)]
        first = pieces[0]
        if isinstance(first, float) and all(
            isinstance(piece, float) and piece == first for piece in pieces
        ):
            return repeated(first, self._edges[-1])
        column = np.empty(self._edges[-1])
        for index, piece in enumerate(pieces):
            rows = column[self._edges[index] : self._edges[index + 1]]
            if isinstance(piece, _Spilled):
                assert self._file is not None
                self._file.seek(piece.offset)
                self._file.readinto(rows.data)
            else:
                rows[:] = piece
        return column
