"""A column of cells, kept as its distinct texts so that each is cleaned and parsed once."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from greensource.arrays import Flags

# Numbers of rows or of texts. Arrow gives them in 32 bits, and NumPy in 64.
Indices: TypeAlias = NDArray[np.integer[Any]]

# Leads the text of a cell that the file stores as a number, whose point is surely a decimal one.
# It is a private-use character, which no user's text begins with.
STORED_NUMBER = "\ue000"

# From here on, a float no longer holds every whole number's digits.
_LARGEST_EXACT = 1e15
# Terminal colour codes, control characters, zero-width spaces and marks of text direction.
_INVISIBLE = re.compile(
    r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0e-\x1f\x7f-\x9f\u200b\u202a-\u202e\u2066-\u2069\ufeff]"
)
# Only a text with a double space, or with something beyond printable ASCII, can need cleaning.
_UNTIDY = r"[^ -~]|  "
_AT_A_CAPITAL = re.compile(r"(?<=[a-z])(?=[A-Z])")
# Where a word follows an abbreviation, or "date" ends one other than "update".
_RUN_TOGETHER = re.compile(r"(?<=[A-Z])(?=[A-Z][a-z]{2})|(?i:(?<=[a-z]{2})(?<!up)(?=date\b))")


def clean(text: str) -> str:
    """The text in one Unicode form, without control codes and stray spaces."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).split())


def fold(name: str) -> str:
    """What a name is compared by: `Unit Cost`, `unit_cost` and `UnitCost` are the same."""
    return re.sub(r"[\s_-]+", "", unicodedata.normalize("NFKC", name).casefold())


def words(name: str) -> set[str]:
    """The words of a heading in lower case: "PODate", "podate" and "po_date" have the same two."""
    return plain_words(_RUN_TOGETHER.sub(" ", name))


def plain_words(name: str) -> set[str]:
    """Those that are clearly set apart, as in "OrderDate" or "po_date" and not in "PODate"."""
    return set(re.findall(r"[^\W_]+", _AT_A_CAPITAL.sub(" ", name).casefold()))


def matches(texts: pa.Array, pattern: str) -> Flags:
    """Which texts hold a match of the pattern, which is in the syntax of RE2."""
    return np.asarray(pc.match_substring_regex(texts, pattern), dtype=bool)


def stored_numbers(numbers: pa.Array) -> pa.Array:
    """Typed numbers as cell texts. A whole one keeps all its digits, since it may be a code."""
    values = np.asarray(numbers.cast(pa.float64()))
    whole = (values == np.round(values)) & (np.abs(values) < _LARGEST_EXACT)
    digits = pa.array(np.where(whole, values, 0).astype(np.int64)).cast(pa.string())
    texts = digits if whole.all() else pc.if_else(whole, digits, numbers.cast(pa.string()))
    return pc.binary_join_element_wise(STORED_NUMBER, pc.if_else(np.isnan(values), "", texts), "")


def _name_keys(texts: pa.Array) -> pa.Array:
    """What names in cells are compared by. Letter case and a last full stop do not count."""
    return pc.utf8_rtrim(pc.utf8_lower(pc.utf8_normalize(texts, "NFKC")), ".")


def name_keys(names: Sequence[str]) -> list[str]:
    """What these names are compared by, as those in cells are."""
    return _keys_of([clean(name) for name in names])


def _keys_of(names: Sequence[str]) -> list[str]:
    return list(_name_keys(pa.array(names, pa.string())).to_pylist())


class Groups(NamedTuple):
    """The rows of a column, grouped by the name that they hold."""

    of_row: Indices
    names: list[str]


@dataclass(frozen=True)
class Cells:
    """A column of texts.

    Attributes:
        codes: For each row, the index of its text in `distinct`.
        distinct: The texts, cleaned.
        stored: Which of them the file holds as typed numbers.
    """

    codes: Indices
    distinct: pa.Array
    stored: Flags

    @classmethod
    def of(cls, texts: pa.Array | pa.ChunkedArray | Sequence[str]) -> Cells:
        """The column with these raw texts. A missing one is blank."""
        if isinstance(texts, Sequence):
            texts = pa.array(texts, pa.string())
        if isinstance(texts, pa.ChunkedArray):
            texts = texts.combine_chunks()
        encoded = texts.fill_null("").dictionary_encode()
        stored = np.asarray(pc.starts_with(encoded.dictionary, STORED_NUMBER), dtype=bool)
        distinct = pc.utf8_trim(encoded.dictionary, " " + STORED_NUMBER)
        untidy = matches(distinct, _UNTIDY)
        if untidy.any():
            tidied = [clean(text) for text in distinct.filter(untidy).to_pylist()]
            distinct = pc.replace_with_mask(distinct, untidy, pa.array(tidied, distinct.type))
        return cls(np.asarray(encoded.indices), distinct, stored)

    def take(self, rows: Indices | Flags) -> Cells:
        """These rows only. Texts that they do not hold are forgotten, and so settle nothing."""
        codes = self.codes[rows]
        used = np.zeros(len(self.distinct), dtype=bool)
        used[codes] = True
        if used.all():
            return Cells(codes, self.distinct, self.stored)
        renumbered = (np.cumsum(used) - 1).astype(np.int32)
        return Cells(renumbered[codes], self.distinct.filter(used), self.stored[used])

    def joined(self, other: Cells) -> Cells:
        """Each row's text, a slash and its text in the other column. Two blanks stay blank."""
        width = len(other.distinct)
        pairs = pa.array(self.codes.astype(np.int64) * width + other.codes).dictionary_encode()
        left, right = np.divmod(np.asarray(pairs.dictionary), width)
        texts = pc.binary_join_element_wise(
            self.distinct.take(left), other.distinct.take(right), "/"
        )
        texts = pc.if_else(pc.equal(texts, "/"), "", texts)
        return Cells.of(texts).take(np.asarray(pairs.indices))

    def __getitem__(self, row: int) -> str:
        return str(self.distinct[int(self.codes[row])].as_py())

    def texts(self, stop: int | None = None) -> list[str]:
        """The text of each row, or of those before `stop`."""
        return list(self.distinct.take(self.codes[:stop]).to_pylist())

    def filled(self) -> Flags:
        """The rows that are not blank."""
        return np.asarray(pc.not_equal(self.distinct, ""), dtype=bool)[self.codes]

    def holding(self, text: str) -> Flags:
        """The rows that hold just this text."""
        return np.asarray(pc.equal(self.distinct, text), dtype=bool)[self.codes]

    def matching(self, pattern: str) -> Flags:
        """The rows that hold a match of the pattern."""
        return matches(self.distinct, pattern)[self.codes]

    def naming(self, name: str) -> Flags:
        """The rows that hold this name, in any of the spellings that `groups` joins."""
        [key] = name_keys([name])
        return np.asarray(pc.equal(_name_keys(self.distinct), key), dtype=bool)[self.codes]

    def spelt_as(self, known: Sequence[str]) -> list[str]:
        """Each row's name: as `known` spells it, or else as most rows do."""
        known_by_key = dict(zip(name_keys(known), known, strict=True))
        groups = self.groups()
        keyed = zip(_keys_of(groups.names), groups.names, strict=True)
        spellings = [known_by_key.get(key, commonest) for key, commonest in keyed]
        # Two known names may differ only in case, so a row that has one exactly keeps it.
        exact = set(known)
        rows = zip(self.texts(), groups.of_row, strict=True)
        return [text if text in exact else spellings[group] for text, group in rows]

    def groups(self) -> Groups:
        """The distinct names in order, each as most of its rows spell it, and each row's."""
        texts = self.distinct.to_pylist()
        keys = _name_keys(self.distinct).to_pylist()
        counts = np.bincount(self.codes, minlength=len(texts))
        commonest: dict[str, str] = {}
        for _, text, key in sorted(zip((-counts).tolist(), texts, keys, strict=True)):
            commonest.setdefault(key, text)
        group_of_key = {key: group for group, key in enumerate(sorted(commonest))}
        of_text = np.array([group_of_key[key] for key in keys], dtype=np.int32)
        return Groups(of_text[self.codes], [commonest[key] for key in group_of_key])


class Heading(NamedTuple):
    """A column's name, and what it was made from.

    Attributes:
        name: What the column is called.
        group: The upper row of a header of two.
        label: The file's own name for the column, or the lower of two rows.
    """

    name: str
    group: str = ""
    label: str = ""


@dataclass
class Grid:
    """Every cell of a file or sheet, before anything is known of its layout.

    Attributes:
        source: The file's name, for messages.
        columns: Its cells.
        format: What it turned out to be, in words.
        separator: What divides the fields of a text file.
        lengths: How many fields each row of a text file has.
        headings: The columns' names, where the format keeps them apart from the cells.
        notes: Whatever had to be inferred or left out.
    """

    source: str
    columns: list[Cells]
    format: str
    separator: str | None = None
    lengths: Indices | None = None
    headings: list[Heading] | None = None
    notes: list[str] = field(default_factory=list)
