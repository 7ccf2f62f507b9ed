"""Decision makers' ratings of suppliers, in words or numbers, for TOPSIS."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from numbers import Real
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, PlainValidator, model_validator

from greensource.errors import suggest
from greensource.scenarios.fields import (
    Name,
    Number,
    Positive,
    Raw,
    SupplierName,
    Table,
    dotted,
    number,
)

# The name under which all the criteria are scored together.
OVERALL = "overall"
# The table of scores has these columns beside one for each group.
_RESERVED = (OVERALL, "supplier")
_MOST_FAULTS_NAMED = 10
_FILE_KEYS = ("file", "sheet", "encoding", "decimal")


def _rating(value: object) -> str | float:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError("must be a word on the scale, or a finite number")
    return number(value, signed=True)


# A word on the panel's scale, or a measurement such as a price.
Rating = Annotated[str | float, PlainValidator(_rating, json_schema_input_type=str | float)]


def not_a_rating(word: str, scale: Collection[str]) -> str:
    """Why this word is refused."""
    if not scale:
        return f"{word!r} is not a number, and there is no scale to say what words stand for"
    return f"{word!r} is not on the scale. {suggest(word, scale)}"


class Rater(Table):
    """One decision maker. Each list has an entry for each criterion, in the order of `criteria`."""

    model_config = ConfigDict(json_schema_extra={"required": []})

    weight: Positive = 1.0
    importance: tuple[Rating, ...] | None = None
    ratings: Annotated[dict[SupplierName, tuple[Rating, ...]], Field(min_length=2)]


def _allow_a_file(schema: dict[str, Raw]) -> None:
    schema["properties"] |= {key: {"type": "string"} for key in _FILE_KEYS}
    schema["required"].remove("raters")


class Panel(Table):
    """`scale` gives each word its number, and `criteria` lists the criteria of each group."""

    # In a file, `file` may stand for `raters`; loading writes the ratings out.
    model_config = ConfigDict(json_schema_extra=_allow_a_file)

    scale: Annotated[dict[Name, Number], Field(min_length=2)] = Field(default_factory=dict)
    criteria: Annotated[
        dict[Name, Annotated[tuple[Name, ...], Field(min_length=1)]], Field(min_length=1)
    ]
    lower_is_better: tuple[Name, ...] = ()
    normalisation: Literal["vector", "min-max"] = "vector"
    raters: Annotated[dict[Name, Rater], Field(min_length=1)]

    @property
    def names(self) -> list[str]:
        """Every criterion, group by group."""
        return [name for group in self.criteria.values() for name in group]

    @property
    def suppliers(self) -> list[str]:
        """Every supplier that someone rates, in the order of first mention."""
        rated = (supplier for rater in self.raters.values() for supplier in rater.ratings)
        return list(dict.fromkeys(rated))

    def number(self, rating: Rating) -> float:
        """What a rating stands for."""
        return self.scale[rating] if isinstance(rating, str) else rating

    def ratings_on(self, criterion: str) -> list[Rating]:
        """Every rater's rating of every supplier on one criterion."""
        index = self.names.index(criterion)
        return [own[index] for rater in self.raters.values() for own in rater.ratings.values()]

    def _criteria_faults(self) -> Iterator[str]:
        names = self.names
        for name in dict.fromkeys(names):
            if names.count(name) > 1:
                yield f"criteria names {name!r} twice"
        for group in _RESERVED:
            if group in self.criteria:
                yield f"a group of criteria cannot be called {group!r}"
        for name in self.lower_is_better:
            if name not in names:
                yield f"lower_is_better: {name!r} is not a criterion. {suggest(name, names)}"

    def _rater_faults(self, name: str, rater: Rater) -> Iterator[str]:
        unrated = [supplier for supplier in self.suppliers if supplier not in rater.ratings]
        if unrated:
            yield f"{dotted(['raters', name])} does not rate {', '.join(unrated)}"
        for supplier, words in rater.ratings.items():
            yield from self._word_faults(dotted(["raters", name, "ratings", supplier]), words)
        if rater.importance is not None:
            key = dotted(["raters", name, "importance"])
            yield from self._word_faults(key, rater.importance)
            if any(not isinstance(each, str) and each < 0 for each in rater.importance):
                yield f"{key} must not be negative; lower_is_better turns a criterion round"

    def _word_faults(self, key: str, words: tuple[Rating, ...]) -> Iterator[str]:
        if len(words) != len(self.names):
            yield f"{key} has {len(words)} entries for {len(self.names)} criteria"
        for word in dict.fromkeys(words):
            if isinstance(word, str) and word not in self.scale:
                yield f"{key}: {not_a_rating(word, self.scale)}"

    def _matters(self, criterion: str) -> bool:
        """Whether someone gives it an importance above 0, or nobody weighs the criteria."""
        index = self.names.index(criterion)
        words = [rater.importance[index] for rater in self.raters.values() if rater.importance]
        return not words or any(self.number(word) for word in words)

    @model_validator(mode="after")
    def _ratings_fit(self) -> Self:
        faults = list(self._criteria_faults())
        for name, rater in self.raters.items():
            faults += self._rater_faults(name, rater)
        if faults:
            raise ValueError("; ".join(faults[:_MOST_FAULTS_NAMED]))
        for group, criteria in self.criteria.items():
            if not any(self._matters(criterion) for criterion in criteria):
                raise ValueError(f"every criterion of {group} has an importance of 0")
        return self
