"""A column of cells, kept as its distinct texts so that each is cleaned and parsed once."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Mask = NDArray[np.bool_]
Indices = NDArray[np.integer[Any]]

# Leads the text of a cell that the file stores as a number, whose point is surely a decimal one.
STORED_NUMBER = "\ue000"

_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u202a-\u202e\u2066-\u2069\ufeff]"
)


def clean(text: str) -> str:
    """The text in one Unicode form, without control codes and stray spaces."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(name: str) -> str:
    """What a name is compared by: `Unit Cost`, `unit_cost` and `UnitCost` are the same."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def matches(texts: pa.Array, pattern: str) -> Mask:
    return np.asarray(pc.match_substring_regex(texts, pattern), dtype=bool)


def stored_numbers(numbers: pa.Array) -> pa.Array:
    """Typed numbers as cell texts. A whole one keeps all its digits, since it may be a code."""
    values = np.asarray(numbers.cast(pa.float64()))
    whole = (values == np.round(values)) & (np.abs(values) < 1e15)
    digits = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
    texts = digits if whole.all() else pc.if_else(whole, digits, numbers.cast(pa.string()))
    return pc.binary_join_element_wise(STORED_NUMBER, pc.if_else(np.isnan(values), "", texts), "")


def _name_keys(texts: pa.Array) -> pa.Array:
    return pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(texts, "NFKC")), ".")


@dataclass(frozen=True)
class Cells:
    """Row i holds `distinct[codes[i]]`. `stored` marks the texts that were typed numbers."""

    codes: Indices
    distinct: pa.Array
    stored: Mask

    @classmethod
    def of(cls, texts: pa.Array | pa.ChunkedArray | Sequence[str]) -> Cells:
        if isinstance(texts, Sequence):
            texts = pa.array(texts, pa.string())
        if isinstance(texts, pa.ChunkedArray):
            texts = texts.combine_chunks()
        encoded = texts.fill_null("").dictionary_encode()
        distinct = encoded.dictionary
        stored = np.asarray(pc.starts_with(distinct, STORED_NUMBER), dtype=bool)
        distinct = pc.utf8_trim(distinct, " " + STORED_NUMBER)
        untidy = matches(distinct, r"[^ -~]|  ")
        if untidy.any():
            tidied = [clean(text) for text in distinct.filter(untidy).to_pylist()]
            distinct = pc.replace_with_mask(distinct, untidy, pa.array(tidied, distinct.type))
        return cls(np.asarray(encoded.indices), distinct, stored)

    def take(self, rows: Indices | Mask) -> Cells:
        """These rows only. Texts that they do not hold are forgotten, and so settle nothing."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.distinct)) > 0
        renumbered = (np.cumsum(used) - 1).astype(np.int32)
        return replace(
            self,
            codes=renumbered[codes],
            distinct=self.distinct.filter(used),
            stored=self.stored[used],
        )

    def __getitem__(self, row: int) -> str:
        return str(self.distinct[int(self.codes[row])].as_py())

    def texts(self, stop: int | None = None) -> list[str]:
        return list(self.distinct.take(self.codes[:stop]).to_pylist())

    def filled(self) -> Mask:
        return np.asarray(pc.not_equal(self.distinct, ""), dtype=bool)[self.codes]

    def matching(self, pattern: str) -> Mask:
        return matches(self.distinct, pattern)[self.codes]

    def naming(self, name: str) -> Mask:
        """The rows that hold this name, in any of the spellings that `groups` joins."""
        [key] = _name_keys(pa.array([clean(name)], pa.string()))
        return np.asarray(pc.equal(_name_keys(self.distinct), key), dtype=bool)[self.codes]

    def spelt_as(self, known: Sequence[str]) -> list[str]:
        """Each row's name: as `known` spells it, or else as most rows do."""
        keys = _name_keys(pa.array([clean(name) for name in known], pa.string())).to_pylist()
        group, names = self.groups()
        usual, exact = dict(zip(keys, known, strict=True)), set(known)
        found = zip(_name_keys(pa.array(names, pa.string())).to_pylist(), names, strict=True)
        names = [usual.get(key, name) for key, name in found]
        rows = zip(self.texts(), group, strict=True)
        return [text if text in exact else names[each] for text, each in rows]

    def groups(self) -> tuple[Indices, list[str]]:
        """Each row's group, and their names. Letter case and a last full stop do not count."""
        texts, keys = self.distinct.to_pylist(), _name_keys(self.distinct).to_pylist()
        counts = np.bincount(self.codes, minlength=len(texts))
        names: dict[str, str] = {}
        for _, text, key in sorted(zip((-counts).tolist(), texts, keys, strict=True)):
            names.setdefault(key, text)
        order = {key: index for index, key in enumerate(sorted(names))}
        group = np.array([order[key] for key in keys], dtype=np.int32)
        return group[self.codes], [names[key] for key in order]


@dataclass
class Grid:
    """Every cell of a file or sheet, before anything is known of its layout."""

    source: str
    columns: list[Cells]
    format: str
    separator: str | None = None
    lengths: Indices | None = None  # fields in each row of a text file
    names: list[str] | None = None  # where the format keeps them apart from the cells
    notes: list[str] = field(default_factory=list)
