"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from greensource.arrays import Array, Flags
from greensource.data.tables.cells import Cells, matches

# The two decimal marks. Whichever is not the decimal mark groups the thousands.
POINT = "."
COMMA = ","
_OTHER_MARK = {POINT: COMMA, COMMA: POINT}

_BARE = r"^-?[\d.,]*$"
_CURRENCY = r"(?:US\$|R\$|[$€£¥₹₩]|EUR|USD|GBP|CHF|CNY|JPY|CAD|AUD)"
_AMOUNT_OF_MONEY = rf"^[-(]?{_CURRENCY}[-( ]*\d|\d ?{_CURRENCY}\)?$"
# Patterns and their replacements, which in this order leave a number with just a leading minus.
_REWRITES = (
    ("[\u2212\u2012\u2013]", "-"),  # a true minus sign, or a dash
    (rf" ?{_CURRENCY} ?|^['+]", ""),  # a currency, a plus, or a spreadsheet's mark for text
    (r"^\( ?(.*?) ?\)$", r"-\1"),  # an accountant's brackets
    (r"^([\d.,' ]*\d) ?-$", r"-\1"),  # a minus at the end
    ("^- ", "-"),
)
_SPACE_OR_APOSTROPHE = "[ '\u2019]"
_GROUPED_BY_SPACES = rf"^-?\d{{1,3}}(?:{_SPACE_OR_APOSTROPHE}\d{{3}})+(?:[.,]\d*)?$"
_SUFFIXES = {"%": 0.01, "K": 1e3, "M": 1e6}
_SUFFIX = r"(\d)(?: ?%|[KM])$"
# 1,234 and 1.234 are a thousand and more in one country, and little more than one in the next.
_AMBIGUOUS = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
_MONTH_AND_YEAR = r"^\d{1,2}\.(?:19|20)\d\d$"


def _written_with(decimal: str) -> str:
    """The pattern of a bare number with this decimal mark."""
    mark = re.escape(decimal)
    thousands = rf"[1-9]\d{{0,2}}(?:{re.escape(_OTHER_MARK[decimal])}\d{{3}})+"
    lakhs = r"[1-9]\d?(?:,\d\d)+,\d{3}"  # as in India: 12,34,567
    whole = rf"(?:\d+|{thousands}|{lakhs})"
    return rf"^-?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?$"


class Numerals:
    """A column's distinct texts, reduced to a sign, digits and marks.

    Attributes:
        currencies: The signs and codes of currency that stand beside its numbers.
    """

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._texts = cells.distinct
        self._factor = np.ones(len(self._texts))
        self.currencies: list[str] = []
        decorated = ~matches(self._texts, _BARE)
        if decorated.any():
            texts = pc.utf8_normalize(self._texts.filter(decorated), "NFKC")
            self.currencies = _currencies_in(texts)
            texts = _with_plain_signs(texts)
            self._factor[decorated] = _factors_of_suffixes(texts)
            bare = pc.replace_substring_regex(texts, _SUFFIX, r"\1")
            self._texts = pc.replace_with_mask(self._texts, decorated, bare)
        self._valid = {mark: matches(self._texts, _written_with(mark)) for mark in _OTHER_MARK}
        self._valid[COMMA] &= ~cells.stored

    def readable(self) -> Flags:
        """The rows that are numbers with one decimal mark or the other."""
        return (self._valid[POINT] | self._valid[COMMA])[self._cells.codes]

    def proving(self, decimal: str) -> Flags:
        """The rows that are numbers only if this is the decimal mark."""
        only = self._valid[decimal] & ~self._valid[_OTHER_MARK[decimal]]
        only &= ~self._cells.stored & ~matches(self._texts, _MONTH_AND_YEAR)
        return only[self._cells.codes]

    def ambiguous(self) -> Flags:
        """The rows that are one number with one decimal mark, and another with the other."""
        return (matches(self._texts, _AMBIGUOUS) & ~self._cells.stored)[self._cells.codes]

    def values(self, decimal: str) -> Array:
        """Each row's number, or NaN. A number that the file stores as one always has a point."""
        found = np.full(len(self._texts), np.nan)
        stored = self._cells.stored
        for mark, among in ((decimal, ~stored), (POINT, stored)):
            valid = among & self._valid[mark]
            ungrouped = pc.replace_substring(self._texts.filter(valid), _OTHER_MARK[mark], "")
            with_point = pc.replace_substring(ungrouped, COMMA, POINT)
            found[valid] = np.asarray(pc.cast(with_point, pa.float64()))
        found[~np.isfinite(found)] = np.nan
        found *= self._factor
        return found[self._cells.codes]


def _currencies_in(texts: pa.Array) -> list[str]:
    amounts = texts.filter(matches(texts, _AMOUNT_OF_MONEY))
    signs = pc.extract_regex(amounts, f"(?P<sign>{_CURRENCY})").field("sign")
    return sorted(pc.unique(signs).to_pylist())


def _with_plain_signs(texts: pa.Array) -> pa.Array:
    """The texts without currencies or spaces between thousands, and with any minus in front."""
    for pattern, replacement in _REWRITES:
        texts = pc.replace_substring_regex(texts, pattern, replacement)
    closed_up = pc.replace_substring_regex(texts, _SPACE_OR_APOSTROPHE, "")
    return pc.if_else(matches(texts, _GROUPED_BY_SPACES), closed_up, texts)


def _factors_of_suffixes(texts: pa.Array) -> Array:
    factors = np.ones(len(texts))
    for suffix, factor in _SUFFIXES.items():
        factors[np.asarray(pc.ends_with(texts, suffix), dtype=bool)] = factor
    return factors
