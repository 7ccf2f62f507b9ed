"""What a model says will happen, in terms that the simulator can check."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from greensource.errors import Notice
from greensource.policies.metrics import Metric
from greensource.policies.rules import Rule

# The key in a prediction's details that lists the worlds which the plan was tuned against.
TUNED_WORLDS = "tuned_worlds"


@dataclass(frozen=True)
class Series:
    """Something that the simulator records in each period, such as "shipped" or "cost".

    It is summed over items (or products) and suppliers (or sites) unless they are named. For
    example, `Series("shipped", site="near")` is all that the supplier "near" ships.
    """

    name: str
    item: str | None = None
    site: str | None = None


# A weighted sum of series.
Terms = Mapping[Series, float]


@dataclass(frozen=True)
class Limit:
    """The weighted sum stays at or below `at_most`. Negate the weights for a floor.

    `over` is "period" for a limit on each period, or "horizon" for one on the reported total.
    """

    terms: Terms
    at_most: float
    over: Literal["period", "horizon"] = "period"


@dataclass(frozen=True)
class Promise:
    """A claim that the simulator checks: all the limits hold, but for a share of failures.

    Attributes:
        text: The claim in words, such as "stock stays within 500".
        limits: The same claim in terms of what the simulator records.
        allowed: The share of runs, or of periods, in which it may break.
        per: Which of the two that is a share of.
    """

    text: str
    limits: tuple[Limit, ...]
    allowed: float = 0.0
    per: Literal["run", "period"] = "run"


@dataclass(frozen=True)
class Measure:
    """A metric of a model's own: a weighted sum of series, totalled like cost.

    With `above`, only the part of each period's sum that exceeds it counts. `declaration`
    gives its label, unit and direction; without one, `metric_named` does.
    """

    terms: Terms
    above: float | None = None
    declaration: Metric | None = None


@dataclass(frozen=True)
class Prediction:
    """A model's forecast of each metric, on the scenario's basis (totals or rates).

    Attributes:
        values: The forecasts, by the metric's name, such as "cost".
        kind: What the figures are. A nominal one has every quantity at its mean.
        kinds: The metrics whose kind differs from that.
        promises: Claims for the simulator to check.
        measures: Metrics of the model's own for it to report, by name.
        warnings: What a reader should know before trusting the plan.
        status: How sure the model is of its plan, such as "optimal" or "heuristic".
        gap: How far the plan may be from the optimum, as a share, where that is known.
        details: Anything else worth keeping. It is stored as JSON.
    """

    values: Mapping[str, float] = field(default_factory=dict)
    kind: Literal["expectation", "nominal", "worst case", "bound"] = "expectation"
    kinds: Mapping[str, str] = field(default_factory=dict)
    promises: tuple[Promise, ...] = ()
    measures: Mapping[str, Measure] = field(default_factory=dict)
    warnings: tuple[Notice, ...] = ()
    status: str = "optimal"
    gap: float | None = None
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Plan:
    """What a model returns: a rule, with the prediction made for it.

    Attributes:
        rule: What to order.
        prediction: What the model expects to come of it.
        model: The model's name. A rule written by hand has none.
    """

    rule: Rule
    prediction: Prediction = field(default_factory=lambda: Prediction(status="given"))
    model: str | None = None

    def as_dict(self) -> dict[str, Any]:
        """The entry that `solve --json` prints."""
        prediction = self.prediction
        return {
            "model": self.model,
            "status": prediction.status,
            "gap": prediction.gap,
            "policy": self.rule.as_table(),
            "predicted": dict(prediction.values),
            "kinds": {key: prediction.kinds.get(key, prediction.kind) for key in prediction.values},
            "promises": [
                {"promise": promise.text, "allowed": promise.allowed, "per": promise.per}
                for promise in prediction.promises
            ],
            "warnings": [str(warning) for warning in prediction.warnings],
            "details": dict(prediction.details),
        }
