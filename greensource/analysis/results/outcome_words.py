"""What a policy costs, serves and emits, and how that stands to a prediction, in words."""

from __future__ import annotations

import math

from greensource.analysis.reporting.display_tables import Row
from greensource.analysis.reporting.labels import Labels
from greensource.analysis.results.caveats import fill_in_words
from greensource.formatting import listing, percent, plus_minus
from greensource.policies.metrics import METRICS, Metric

# Figures that differ by less than this share would be said to differ by 0%.
_SAME = 5e-5


def outcome_in_words(
    labels: Labels, objective: Metric, amount: str, fill_rate: float, emissions: str
) -> str:
    """Such as "has a cost of 20 EUR, fills 98% of demand and emits 3 t", to follow a name."""
    parts = [f"has a {objective.label} of {labels.amount(objective, amount)}"]
    if not math.isnan(fill_rate):
        parts.append(f"fills {fill_in_words(fill_rate)} of demand")
    parts.append(f"emits {labels.amount(METRICS['emissions'], emissions)}")
    return listing(parts)


def with_interval(row: Row, name: str) -> str:
    """A figure of a table whose interval is in the columns NAME_low and NAME_high."""
    return plus_minus(row[name], row[f"{name}_low"], row[f"{name}_high"])


def relative_to(outcome: float, predicted: float) -> str:
    """Words to put between an outcome and its prediction.

    >>> relative_to(104, 100), relative_to(100, 100), relative_to(5, 0)
    ('4% above', 'level with', 'against')
    """
    if math.isclose(outcome, predicted, rel_tol=_SAME):
        return "level with"
    if not predicted:
        return "against"
    gap = (outcome - predicted) / abs(predicted)
    return f"{percent(abs(gap))} {'above' if gap > 0 else 'below'}"
