"""Which encoding a text file has."""

from __future__ import annotations

import codecs
import re
from itertools import islice

from greensource.data.byte_order_marks import WIDE_MARKS
from greensource.errors import InputError

_MARKS = (*WIDE_MARKS, (codecs.BOM_UTF8, "utf-8-sig"))
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257")
_DOUBLE_BYTE = ("cp932", "gbk", "cp949", "cp950")
# What other scripts look like when read as cp1252: runs of accents, or signs inside a word.
_NOT_WESTERN = re.compile(r"[\xc0-\xff]{3}|[^\x00-\x7f]{4}|[\u0192\u201a]|[a-z][¹³¿¾¼][a-z]|£[óo]")
_OPTION = '--encoding (in a scenario: encoding = "cp1252")'


def find_encoding(source: str, data: bytes, given: str | None) -> tuple[str, str | None]:
    """The encoding of `data`, and a note where it had to be inferred."""
    if given is not None:
        try:
            b"a".decode(given, "ignore")
        except LookupError:
            raise InputError(f"{given!r} is not an encoding. Try utf-8 or cp1252.") from None
    known = next((name for mark, name in _MARKS if data.startswith(mark)), given)
    start = data[:2000]
    if known is None and start.count(0) > len(start) / 4:
        known = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    fault = _first_fault(data, known or "utf-8")
    if fault is None:
        return known or "utf-8", None
    line = max(data.count(b"\n", 0, fault), data.count(b"\r", 0, fault)) + 1
    if known is not None:
        raise InputError(f"{source}, line {line}: the text is damaged, or is not {known}.")
    sample = b"\n".join(m[0] for m in islice(re.finditer(rb"[\x80-\xff][^\r\n]*", data), 500))
    as_utf8 = sample.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f\ufffd]", as_utf8)) > 2 * as_utf8.count("\ufffd"):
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
    return page, f"Not UTF-8, so read as {page}. If names look wrong, give {_OPTION}."


def _first_fault(data: bytes, encoding: str) -> int | None:
    """Where decoding fails. It goes by pieces, to hold no second copy of a large file."""
    decoder, piece = codecs.getincrementaldecoder(encoding)(), 1 << 22
    for start in range(0, len(data), piece):
        try:
            decoder.decode(data[start : start + piece], final=start + piece >= len(data))
        except UnicodeError as error:
            return start + int(getattr(error, "start", 0))
    return None


def _code_page(data: bytes, fault: int) -> str | None:
    from charset_normalizer import from_bytes

    around = data[max(0, fault - 200) : fault + 1_000_000]
    words = [word for word in re.split(rb'[\r\n,;\t"]', around)[:-1] if not word.isascii()]
    sample = b" ".join(dict.fromkeys(words or [around]))
    pages = [page for page in _CODE_PAGES + _DOUBLE_BYTE if _first_fault(data, page) is None]
    if "cp1252" in pages and not _NOT_WESTERN.search(sample.decode("cp1252")):
        return "cp1252"
    best = from_bytes(sample, cp_isolation=pages).best() if pages else None
    return best.encoding if best else None
