"""A warning that applies to many items is given once, with their count."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from greensource.errors import Notice
from greensource.formatting import first_few
from greensource.scenarios.fields import ANY_ITEM, any_item, dotted

# So many items may each have a warning of their own.
_FEW = 2
# These are about a file, so that two with different words are different warnings.
_ABOUT_A_FILE = ("reading", "skipped-rows")


def once_each(notices: Iterable[Notice]) -> list[Notice]:
    """The notices, with one in place of all of a kind that are about the same key of many items.

    A message that begins with its key and a colon is restated. Any other stands as an example.
    """
    kinds: dict[object, list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        key, item = any_item(notice.key)
        words = _words(notice) if notice.name in _ABOUT_A_FILE else ""
        kinds.setdefault(notice if item is None else (notice.name, key, words), []).append(notice)
    return [notice for kind in kinds.values() for notice in _summed_up(kind)]


def _words(notice: Notice) -> str:
    return notice.message.removeprefix(f"{dotted(notice.key)}: ")


def _summed_up(notices: Sequence[Notice]) -> Sequence[Notice]:
    items = list(dict.fromkeys(str(any_item(notice.key).item) for notice in notices))
    if len(items) <= _FEW:
        return notices
    first = notices[0]
    key = any_item(first.key).key
    if _words(first) == first.message:
        others = f"Likewise for {len(items) - 1:,} more items ({first_few(items[1:])})."
        return [Notice(first.name, f"{first.message} {others}", key)]
    subject = dotted(key).replace(dotted([ANY_ITEM]), ANY_ITEM)
    words = _words(first)
    if any(_words(notice) != words for notice in notices):
        words = f"for {items[0]}, {words}"
    named = "" if first.name in _ABOUT_A_FILE else f" ({first_few(items)})"
    message = f"{subject}, {len(items):,} items{named}: {words}"
    return [Notice(first.name, message, key)]
