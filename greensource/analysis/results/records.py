"""What a run's JSON files hold: its plans (policies.json) and how it was made (manifest.json).

They are plain dictionaries, so that they read the same in Python as in the files.
"""

from __future__ import annotations

from typing import Any, Literal, NotRequired, TypeAlias, TypedDict

from greensource.policies.metrics import Metric, Unit

# A JSON object whose keys depend on a scenario, a rule or a model.
JsonObject: TypeAlias = dict[str, Any]


class StoredPromise(TypedDict):
    """A promise in words, and the share of runs or periods (`per`) in which it may break."""

    promise: str
    allowed: float
    per: Literal["run", "period"]


class StoredPlan(TypedDict):
    """A plan as `solve` returns it and policies.json holds it.

    Attributes:
        model: The model that made it, or None for a rule written by hand.
        status: How the solve ended, such as "optimal".
        gap: The relative gap to the best possible plan, where it is known.
        policy: The rule, as a table that can be pasted into a scenario.
        predicted: The forecast of each metric.
        kinds: What each forecast is: an expectation, a nominal figure, a worst case or a bound.
        promises: What the model says will hold.
        warnings: What the model ignored or doubts.
        details: Whatever else the model has to tell.
    """

    model: str | None
    status: str
    gap: float | None
    policy: JsonObject
    predicted: dict[str, float]
    kinds: dict[str, str]
    promises: list[StoredPromise]
    warnings: list[str]
    details: JsonObject


class StoredMetric(TypedDict):
    """The declaration of a metric that a model adds. See `Metric` for the fields."""

    label: str
    unit: str
    higher_is_better: bool
    part_of: str | None


def store_metric(metric: Metric) -> StoredMetric:
    return StoredMetric(
        label=metric.label,
        unit=metric.unit.value,
        higher_is_better=metric.higher_is_better,
        part_of=metric.part_of,
    )


def restore_metric(name: str, stored: StoredMetric) -> Metric:
    unit = Unit(stored["unit"])
    return Metric(name, stored["label"], unit, stored["higher_is_better"], stored["part_of"])


class StoredTime(TypedDict):
    """The scenario's [time] table, with its defaults filled in."""

    unit: str
    horizon: int
    warm_up: int
    step: float
    basis: Literal["total", "rate"]
    interest: float
    ending: NotRequired[Literal["continue", "stop"] | None]
    start: NotRequired[str]


class Request(TypedDict):
    """How long a run was asked to be. With a precision, `replications` is the most allowed."""

    replications: int
    precision: float | None


class Timings(TypedDict):
    """The seconds that each stage of a run took."""

    plan: float
    simulate: float
    summarise: float


class StoredLocation(TypedDict):
    """Where a run that had shared storage keeps its replications.

    Attributes:
        location: The path or URL, without any credentials.
        folder: The run's own folder there.
        blocks: Its parts, in stretches of equal ones: the start, the stop and the size of a part.
    """

    location: str
    folder: str
    blocks: list[list[int]]


class Manifest(TypedDict):
    """How a run was made: enough to repeat it, and to rebuild its report.

    Attributes:
        scenario: The scenario's tables, with any settings applied.
        data: The SHA-256 of each data file that it read.
        baseline: The policy with which the others are compared.
        replications: How many were run.
        engine: "compiled", "simpy" or "mixed". `engines` gives it by policy.
        backend: Where the simulation ran.
        fingerprint: Digests of what decides the numbers, which resuming compares.
        metrics: The declarations of the models' own metrics, where there are any.
        storage: Where the replications are, if not with the other results.
        order_after_demand: The policies that do, where they are compared with some that do not.
        files: What the folder holds. Only a saved run has this, `format` and `generator`.
    """

    format: NotRequired[int]
    generator: NotRequired[str]
    kind: Literal["run"]
    name: str
    description: str
    scenario: JsonObject
    data: dict[str, str]
    time: StoredTime
    worlds: list[str]
    baseline: str
    seed: int
    replications: int
    request: Request
    control_variates: bool
    engine: str
    engines: dict[str, str]
    backend: str
    warnings: list[str]
    versions: dict[str, str]
    timings: Timings
    fingerprint: dict[str, str]
    metrics: NotRequired[dict[str, StoredMetric]]
    storage: NotRequired[StoredLocation]
    order_after_demand: NotRequired[list[str]]
    files: NotRequired[list[str]]
