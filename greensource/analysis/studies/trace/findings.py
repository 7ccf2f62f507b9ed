"""What a trace shows at a glance: how many events it has of each kind."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.results.finding import DETAIL, Finding, Wording


def find(events: pd.DataFrame, world: str) -> tuple[Finding, ...]:
    """The count of each kind of event, the commonest first."""
    counts = events.event.value_counts().to_dict()
    return (Finding(kind="event-counts", subject={"world": world}, figures=counts, weight=DETAIL),)


def _say_event_counts(finding: Finding) -> str:
    counts = {event: int(count) for event, count in finding.figures.items()}
    each = ", ".join(f"{event} {count:,}" for event, count in counts.items())
    total = sum(counts.values())
    return f"In the {finding.name('world')} world this replication has {total:,} events ({each})."


WORDING: Wording = {"event-counts": _say_event_counts}
