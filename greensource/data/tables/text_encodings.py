"""Which encoding a text file has."""

from __future__ import annotations

import codecs
import re
from itertools import islice
from typing import NamedTuple

from greensource.data.byte_order_marks import WIDE_MARKS
from greensource.data.tables.limits import BYTES_AT_ONCE
from greensource.errors import InputError

_MARKS = (*WIDE_MARKS, (codecs.BOM_UTF8, "utf-8-sig"))
_WESTERN = "cp1252"
_CODE_PAGES = (_WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_DOUBLE_BYTE = ("cp932", "gbk", "cp949", "cp950")
# What other scripts look like when read as cp1252: runs of accents, or signs inside a word.
_NOT_WESTERN = re.compile(r"[\xc0-\xff]{3}|[^\x00-\x7f]{4}|[\u0192\u201a]|[a-z][¹³¿¾¼][a-z]|£[óo]")
_OPTION = '--encoding (in a scenario: encoding = "cp1252")'

# In UTF-16, every other byte of Latin text is zero. A file is taken for it if more than this
# share of its first bytes are.
_UTF16_SAMPLE = 2000
_UTF16_ZEROS = 0.25
# A line from its first byte beyond ASCII. So many of them show whether a file is mostly UTF-8:
# it is if they have over this many sound characters for each that fails.
_BEYOND_ASCII = re.compile(rb"[\x80-\xff][^\r\n]*")
_SAMPLE_LINES = 500
_SOUND_FOR_EACH_FAULT = 2
# A code page is told from the bytes this far before and after the first that is not UTF-8.
_BYTES_BEFORE = 200
_BYTES_AFTER = 1_000_000


class Encoding(NamedTuple):
    """An encoding's name, and a note for the user if it had to be guessed."""

    name: str
    note: str | None = None


def find_encoding(source: str, data: bytes, given: str | None) -> Encoding:
    """The encoding of `data`: what the file marks, or what is given, or UTF-8, or a code page.

    Raises:
        InputError: The text is not in its stated encoding, or its encoding cannot be told.
    """
    if given is not None:
        _check_name(given)
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    known = marked or given or _unmarked_utf16(data)
    fault = _first_fault(data, known or "utf-8")
    if fault is None:
        return Encoding(known or "utf-8")

    line = max(data.count(b"\n", 0, fault), data.count(b"\r", 0, fault)) + 1
    if known is not None:
        raise InputError(f"{source}, line {line}: the text is damaged, or is not {known}.")
    if _is_mostly_utf8(data):
        raise InputError(
            f"{source}, line {line}: the file mixes UTF-8 with another encoding. "
            "Retype that line, or save the file again as UTF-8."
        )
    page = _code_page(data, fault)
    if page is None:
        raise InputError(
            f"{source}, line {line}: the text is not UTF-8, and its encoding cannot be told. "
            f"Name it with {_OPTION}, or save the file as UTF-8."
        )
    return Encoding(page, f"Not UTF-8, so read as {page}. If names look wrong, give {_OPTION}.")


def _check_name(encoding: str) -> None:
    # Unlike `codecs.lookup`, decoding also refuses codecs that are not for text, such as base64.
    try:
        b"a".decode(encoding, "ignore")
    except LookupError:
        raise InputError(f"{encoding!r} is not an encoding. Try utf-8 or cp1252.") from None


def _unmarked_utf16(data: bytes) -> str | None:
    start = data[:_UTF16_SAMPLE]
    if start.count(0) <= _UTF16_ZEROS * len(start):
        return None
    zeros_come_second = start[1::2].count(0) > start[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _first_fault(data: bytes, encoding: str) -> int | None:
    """Where decoding fails. It goes by pieces, to hold no second copy of a large file."""
    decoder = codecs.getincrementaldecoder(encoding)()
    for start in range(0, len(data), BYTES_AT_ONCE):
        stop = start + BYTES_AT_ONCE
        try:
            decoder.decode(data[start:stop], final=stop >= len(data))
        except UnicodeError as error:
            return start + int(getattr(error, "start", 0))
    return None


def _is_mostly_utf8(data: bytes) -> bool:
    lines = (found.group() for found in islice(_BEYOND_ASCII.finditer(data), _SAMPLE_LINES))
    text = b"\n".join(lines).decode("utf-8", "replace")
    sound = len(re.findall(r"[^\x00-\x7f\ufffd]", text))
    return sound > _SOUND_FOR_EACH_FAULT * text.count("\ufffd")


def _code_page(data: bytes, fault: int) -> str | None:
    """The likeliest of the code pages that can decode all of `data`."""
    # Imported late, since most files are UTF-8.
    from charset_normalizer import from_bytes

    around = data[max(0, fault - _BYTES_BEFORE) : fault + _BYTES_AFTER]
    *whole_cells, _cut_short = re.split(rb'[\r\n,;\t"]', around)
    telling = [cell for cell in whole_cells if not cell.isascii()]
    sample = b" ".join(dict.fromkeys(telling or [around]))
    pages = [page for page in _CODE_PAGES + _DOUBLE_BYTE if _first_fault(data, page) is None]
    if not pages:
        return None
    if _WESTERN in pages and not _NOT_WESTERN.search(sample.decode(_WESTERN)):
        return _WESTERN
    best = from_bytes(sample, cp_isolation=pages).best()
    return best.encoding if best else None
