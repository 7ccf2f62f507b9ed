"""Decision makers' verbal ratings of suppliers, for TOPSIS."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from greensource.errors import suggest
from greensource.scenarios.fields import Name, Number, Positive, SupplierName, Table, dotted

# The name under which all the criteria are scored together.
OVERALL = "overall"


class Rater(Table):
    """One decision maker. Each list has a word for each criterion, in the order of `criteria`."""

    model_config = ConfigDict(json_schema_extra={"required": []})

    weight: Positive = 1.0
    importance: tuple[str, ...] | None = None
    ratings: Annotated[dict[SupplierName, tuple[str, ...]], Field(min_length=2)]


def _allow_a_file(schema: dict[str, Any]) -> None:
    schema["properties"] |= {key: {"type": "string"} for key in ("file", "sheet", "encoding")}
    schema["required"].remove("raters")


class Panel(Table):
    """`scale` gives each word its number, and `criteria` lists the criteria of each group."""

    # In a file, `file` may stand for `raters`; loading writes the ratings out.
    model_config = ConfigDict(json_schema_extra=_allow_a_file)

    scale: Annotated[dict[Name, Number], Field(min_length=2)]
    criteria: Annotated[
        dict[Name, Annotated[tuple[Name, ...], Field(min_length=1)]], Field(min_length=1)
    ]
    lower_is_better: tuple[Name, ...] = ()
    normalisation: Literal["vector", "min-max"] = "vector"
    raters: Annotated[dict[Name, Rater], Field(min_length=1)]

    @property
    def names(self) -> list[str]:
        return [name for group in self.criteria.values() for name in group]

    @property
    def suppliers(self) -> list[str]:
        return list(dict.fromkeys(s for rater in self.raters.values() for s in rater.ratings))

    def _faults(self) -> Iterator[str]:
        names = self.names
        for name in dict.fromkeys(name for name in names if names.count(name) > 1):
            yield f"criteria names {name!r} twice"
        for group in self.criteria.keys() & {OVERALL, "supplier"}:
            yield f"a group of criteria cannot be called {group!r}"
        for name in (name for name in self.lower_is_better if name not in names):
            yield f"lower_is_better: {name!r} is not a criterion. {suggest(name, names)}"
        for who, rater in self.raters.items():
            if missing := [s for s in self.suppliers if s not in rater.ratings]:
                yield f"{dotted(['raters', who])} does not rate {', '.join(missing)}"
            rows = {dotted(["raters", who, "ratings", s]): row for s, row in rater.ratings.items()}
            if rater.importance is not None:
                rows[dotted(["raters", who, "importance"])] = rater.importance
            for key, row in rows.items():
                if len(row) != len(names):
                    yield f"{key} has {len(row)} words for {len(names)} criteria"
                for word in dict.fromkeys(word for word in row if word not in self.scale):
                    yield f"{key}: {word!r} is not on the scale. {suggest(word, self.scale)}"

    @model_validator(mode="after")
    def _ratings_fit(self) -> Self:
        if faults := list(self._faults()):
            raise ValueError("; ".join(faults[:10]))
        stated = [rater.importance for rater in self.raters.values() if rater.importance]
        for group, names in self.criteria.items():
            places = [self.names.index(name) for name in names]
            if stated and not any(self.scale[row[k]] for row in stated for k in places):
                raise ValueError(f"every criterion of {group} has an importance of 0")
        return self
