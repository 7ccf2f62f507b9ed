"""Where each key of a scenario was stated, so that an error can name the file and the row."""

from __future__ import annotations

from dataclasses import dataclass, field

from greensource.scenarios.error_report import Origin
from greensource.scenarios.fields import Key, Raw
from greensource.scenarios.overrides import Tables


@dataclass
class Origins:
    """Tells the keys that rows gave from those that the scenario states itself.

    Attributes:
        written: What the scenario file and its settings state.
        tables: The same with every table's rows written out.
        rows: The file and row of each entry that one gave, such as ("items", "bolt").
    """

    written: Tables
    tables: Tables = field(default_factory=dict)
    rows: dict[Key, str] = field(default_factory=dict)

    def locate(self, key: Key) -> Origin:
        """The key as its author knows it, with the row that holds it if one does."""
        depth = _depth(self.tables, key)
        match key:
            case ["items", _, *rest]:
                default = ("item_defaults", *rest)
                if _depth(self.tables, default) - 1 > max(depth - 2, 0):
                    return Origin(default)
        for length in range(len(key), 0, -1):
            if row := self.rows.get(key[:length]):
                is_written = _depth(self.written, key) == depth > length
                return Origin(key, None if is_written else row)
        return Origin(key)


def _depth(node: Raw, key: Key) -> int:
    """How many parts of the key these tables have."""
    for depth, part in enumerate(key):
        if not isinstance(node, dict) or part not in node:
            return depth
        node = node[part]
    return len(key)
