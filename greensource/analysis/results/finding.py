"""A conclusion as data. It is put into words only when somebody reads it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import TypeAlias

from pydantic import BaseModel, ConfigDict, Field

from greensource.analysis.reporting.first_screen import DETAIL, EVIDENCE, VERDICT
from greensource.analysis.reporting.labels import Labels
from greensource.policies.metrics import metric_named

__all__ = [
    "DETAIL",
    "EVIDENCE",
    "VERDICT",
    "Finding",
    "Wording",
    "in_sentences",
    "labelled",
]

_UNITS = "names of units"


class Finding(BaseModel):
    """One conclusion of a run or a study.

    Attributes:
        kind: What sort of conclusion it is, such as "promise-broken". Each has one wording.
        subject: What it is about, by name: {"world": "base", "policy": "robust"}.
        figures: The numbers behind it, unrounded: {"observed": 0.12, "allowed": 0.05}.
        weight: How much it matters: `VERDICT`, `EVIDENCE`, `DETAIL`, or something between.
    """

    model_config = ConfigDict(frozen=True, ser_json_inf_nan="constants")

    kind: str
    subject: dict[str, str | tuple[str, ...]] = Field(default_factory=dict)
    figures: dict[str, float] = Field(default_factory=dict)
    weight: float = EVIDENCE

    def name(self, key: str) -> str:
        """The one name that the subject has under this key."""
        [name] = self.names(key)
        return name

    def names(self, key: str) -> tuple[str, ...]:
        """The names that the subject has under this key, which may be none."""
        names = self.subject.get(key, ())
        return (names,) if isinstance(names, str) else names

    def amount(self, figure: str, metric: str | None = None) -> str:
        """A figure with its unit, if this is `labelled`. The metric is by default the subject's."""
        labels = Labels(*self.names(_UNITS))
        return labels.amount(metric_named(metric or self.name("metric")), figure)


def labelled(findings: Iterable[Finding], labels: Labels) -> list[Finding]:
    """The findings, ready to be worded with the names of a scenario's units."""
    units = {_UNITS: tuple(labels)}
    return [each.model_copy(update={"subject": each.subject | units}) for each in findings]


# For each kind of finding, the function that says it.
Wording: TypeAlias = Mapping[str, Callable[[Finding], str]]


def in_sentences(findings: Iterable[Finding], wording: Wording) -> list[str]:
    """The findings in words, in their order."""
    return [wording[finding.kind](finding) for finding in findings]
