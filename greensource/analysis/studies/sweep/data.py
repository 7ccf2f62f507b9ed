"""What a sweep records."""

from __future__ import annotations

from typing import ClassVar, TypeAlias

from greensource.analysis.results.study_data import StudyData

# The value of a swept key. A list or a table is recorded as its text.
Level: TypeAlias = bool | int | float | str
# One combination of values, by dotted key.
Point: TypeAlias = dict[str, Level]


class SweepData(StudyData):
    """The table "sweep" has a row for each point, policy and metric.

    Attributes:
        points: The grid, in the order in which the table's column "point" numbers it.
        policies: All that were asked for, even any that has no plan anywhere.
        held: Whether the plans stayed as made for the scenario itself.
        ending: The `time.ending` that every point shares, if they share one.
    """

    kind: ClassVar[str] = "sweep"

    scenario: str
    world: str
    points: tuple[Point, ...]
    policies: tuple[str, ...]
    held: bool
    replications: int
    ending: str | None = None
