"""Numbers as people and spreadsheets write them."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from greensource.data.tables.cells import Cells, Mask, matches

_CURRENCY = r"(?:US\$|R\$|[$€£¥₹₩]|EUR|USD|GBP|CHF|CNY|JPY|CAD|AUD)"
_MULTIPLES = {"%": 0.01, "K": 1e3, "M": 1e6}
_EXPONENT = r"(?:[eE][+-]?\d+)?"
# 1,234 and 1.234 are a thousand and more in one country, and little more than one in the next.
_EITHER = r"^-?[1-9]\d{0,2}[.,]\d{3}$"
_MONTH_AND_YEAR = r"^\d{1,2}\.(?:19|20)\d\d$"


def _written_with(decimal: str) -> str:
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
    return rf"^-?(?:{whole}(?:{point}\d*)?|{point}\d+){_EXPONENT}$"


class Numerals:
    """A column's distinct texts, reduced to a sign, digits and marks."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        self._texts = cells.distinct
        self._factor = np.ones(len(self._texts))
        self.currencies: list[str] = []
        dressed = ~matches(self._texts, r"^-?[\d.,]*$")
        if dressed.any():
            bare, self._factor[dressed] = self._undress(self._texts.filter(dressed))
            self._texts = pc.replace_with_mask(self._texts, dressed, bare)
        self._valid = {mark: matches(self._texts, _written_with(mark)) for mark in ".,"}
        self._valid[","] &= ~cells.stored

    def _undress(self, texts: pa.Array) -> tuple[pa.Array, NDArray[np.float64]]:
        texts = pc.utf8_normalize(texts, "NFKC")
        signs = pc.extract_regex(
            texts.filter(matches(texts, rf"^[-(]?{_CURRENCY}[-( ]*\d|\d ?{_CURRENCY}\)?$")),
            f"(?P<sign>{_CURRENCY})",
        )
        self.currencies = sorted(pc.unique(signs.field("sign")).to_pylist())
        for pattern, plain in (
            ("[\u2212\u2012\u2013]", "-"),
            (rf" ?{_CURRENCY} ?|^['+]", ""),
            (r"^\( ?(.*?) ?\)$", r"-\1"),
            (r"^([\d.,' ]*\d) ?-$", r"-\1"),
            ("^- ", "-"),
        ):
            texts = pc.replace_substring_regex(texts, pattern, plain)
        spaced = matches(texts, "^-?\\d{1,3}(?:[ '\u2019]\\d{3})+(?:[.,]\\d*)?$")
        texts = pc.if_else(spaced, pc.replace_substring_regex(texts, "[ '\u2019]", ""), texts)
        factor = np.ones(len(texts))
        for suffix, multiple in _MULTIPLES.items():
            factor[np.asarray(pc.ends_with(texts, suffix), dtype=bool)] = multiple
        return pc.replace_substring_regex(texts, r"(\d)(?: ?%|[KM])$", r"\1"), factor

    def readable(self) -> Mask:
        """The rows that are numbers with one decimal mark or the other."""
        return (self._valid["."] | self._valid[","])[self._cells.codes]

    def proving(self, decimal: str) -> Mask:
        """The rows that are numbers only if this is the decimal mark."""
        only = self._valid[decimal] & ~self._valid["," if decimal == "." else "."]
        only &= ~self._cells.stored & ~matches(self._texts, _MONTH_AND_YEAR)
        return only[self._cells.codes]

    def ambiguous(self) -> Mask:
        return (matches(self._texts, _EITHER) & ~self._cells.stored)[self._cells.codes]

    def values(self, decimal: str) -> NDArray[np.float64]:
        """Each row's number, or NaN."""
        found = np.full(len(self._texts), np.nan)
        stored = self._cells.stored
        for mark, rows in ((decimal, ~stored), (".", stored)):
            valid = rows & self._valid[mark]
            plain = pc.replace_substring(self._texts.filter(valid), "," if mark == "." else ".", "")
            found[valid] = np.asarray(pc.cast(pc.replace_substring(plain, ",", "."), pa.float64()))
        found[~np.isfinite(found)] = np.nan
        found *= self._factor
        return found[self._cells.codes]
