"""The registry of distributions, and the field type that reads any of them."""

from __future__ import annotations

from functools import lru_cache
from typing import Annotated, Union, get_args

from pydantic import AfterValidator, PlainValidator, SerializeAsAny, ValidationInfo

from greensource.arrays import LARGEST
from greensource.errors import suggest
from greensource.scenarios.distributions.bootstrap import Resample
from greensource.scenarios.distributions.bounded import Bounded, Constant, Empirical
from greensource.scenarios.distributions.forecast import Forecast
from greensource.scenarios.distributions.price_processes import GeometricBrownian, MeanReverting
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.distributions.rounded import RoundedNormal
from greensource.scenarios.distributions.unbounded import (
    Counts,
    Normal,
    PoissonProcess,
    Skewed,
    StudentT,
)
from greensource.scenarios.fields import Raw, by_period, known, number
from greensource.scenarios.file_keys import USES, Source

_CLASSES: tuple[type[Quantity], ...] = (
    Constant,
    Bounded,
    Empirical,
    Normal,
    StudentT,
    RoundedNormal,
    Skewed,
    Counts,
    PoissonProcess,
    GeometricBrownian,
    MeanReverting,
    Resample,
    Forecast,
)


def _names(law: type[Quantity]) -> tuple[str, ...]:
    """What `distribution` may say for this class."""
    return get_args(law.model_fields["distribution"].annotation)


LAWS = {name: law for law in _CLASSES for name in _names(law)}
ZERO = Constant(mean=0.0)

# A table with one of these was not meant as a constant.
_KEYS_OF_RANDOM_LAWS = {"sd", "shift", "values"}
_MOST_SHARED = 2**14


# The same few prices and lead times recur in thousands of offers, which can share them: only a
# random quantity needs an identity of its own.
@lru_cache(maxsize=_MOST_SHARED)
def _plain(mean: float) -> Constant:
    return Constant(mean=mean)


@lru_cache(maxsize=_MOST_SHARED)
def _scaled(mean: float, scale: float) -> Constant:
    return Constant(mean=mean, scale=scale)


def _is_modest(value: Raw) -> bool:
    return type(value) in (int, float) and 0 <= value <= LARGEST


def read_quantity(value: object, info: ValidationInfo) -> Quantity:
    """A number, a list by period or the table of a law, as a quantity."""
    if type(value) in (int, float):
        return _plain(number(value))
    if isinstance(value, Quantity):
        return value
    if isinstance(value, str):
        raise ValueError("must be a number (without quotes), a list or a distribution table")
    if not isinstance(value, dict):
        return Constant(mean=by_period(value, info))
    if value.keys() == {"mean", "scale"} and all(map(_is_modest, value.values())):
        return _scaled(value["mean"], value["scale"])
    name = value.get("distribution", "constant")
    if not isinstance(name, str) or name not in LAWS:
        advice = suggest(str(name), dict.fromkeys([*LAWS, *USES]))
        raise ValueError(f"unknown distribution {name!r}. {advice}")
    if "file" in value:
        raise ValueError(
            f"has a file, so its distribution must say how to use it: {', '.join(USES)}"
        )
    if "distribution" not in value and _KEYS_OF_RANDOM_LAWS & value.keys():
        raise ValueError(f"needs a distribution key. {suggest('', LAWS)}")
    return LAWS[name].model_validate(value, context=info.context)


def _not_a_process(quantity: Quantity) -> Quantity:
    if isinstance(quantity, PoissonProcess):
        raise ValueError("poisson-process is for demand only; use poisson")
    return quantity


def _at_most_one(quantity: Quantity, info: ValidationInfo) -> Quantity:
    steady = quantity.steady
    if (quantity.means(known(info).horizon or 1).max() if steady is None else steady) > 1:
        raise ValueError("is a fraction, and must not exceed 1")
    return quantity


# For the JSON Schema only.
WRITTEN_AS: Raw = Union[float, list[float], *_CLASSES, Source]

# The field types: any law; any but demand at random instants; and one whose mean is at most 1.
Demand = Annotated[
    SerializeAsAny[Quantity], PlainValidator(read_quantity, json_schema_input_type=WRITTEN_AS)
]
Amount = Annotated[Demand, AfterValidator(_not_a_process)]
Proportion = Annotated[Amount, AfterValidator(_at_most_one)]
