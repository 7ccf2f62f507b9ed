"""What a user may ask of the order-splitting model."""

from __future__ import annotations

import math
from typing import Annotated, Literal, Self, get_args

from pydantic import PlainValidator, model_validator

from greensource.errors import suggest
from greensource.optimize.blocks.carbon import CarbonTerms
from greensource.optimize.model import Model
from greensource.optimize.models.order_splitting.instance import DELIVERY, DeliverySchedule
from greensource.optimize.models.order_splitting.solve import Algorithm, Objective
from greensource.scenarios.fields import Flag, Number, Signed, Table, Whole, number
from greensource.scenarios.schema.buyer import Facts

_Word = Literal["cost", "emissions", "operating-cost"]
_WORDS = get_args(_Word)


class Caps(Table):
    """Least cost within `max_emissions`, or least emissions within `max_cost` alone."""

    max_cost: Signed | None = None
    max_emissions: Number | None = None

    @model_validator(mode="after")
    def _caps_something(self) -> Self:
        if self.max_cost is None and self.max_emissions is None:
            raise ValueError("needs max_emissions, max_cost or both")
        return self


def _objective(value: object) -> str | float | Caps:
    if isinstance(value, dict | Caps):
        return Caps.model_validate(value)
    if isinstance(value, str):
        if value not in _WORDS:
            raise ValueError(
                f"must be a word, a weight or a table of caps. {suggest(value, _WORDS)}"
            )
        return value
    weight = number(value)
    if weight > 1:
        raise ValueError("as a number, is the weight on emissions, from 0 to 1")
    return weight


class SplittingOptions(Model):
    """The options of order-splitting.

    Attributes:
        schedule: Whether the parts of an order are released together, or so as to arrive together.
        objective: "cost", "emissions", a table of caps, or a number w that minimises
            (1 - w) * cost + w * emissions. Cost includes the carbon regime (section 3.3),
            except as "operating-cost".
        algorithm: The default search, or one of the paper's.
        seed: For an algorithm that searches at random.
        use_defect_rates: Order enough to make up for defective units.
    """

    schedule: DeliverySchedule = DELIVERY
    objective: Annotated[
        str | float | Caps, PlainValidator(_objective, json_schema_input_type=_Word | float | Caps)
    ] = "cost"
    algorithm: Algorithm = "default"
    seed: Whole = 0
    use_defect_rates: Flag = False

    @property
    def _emissions_weight(self) -> float:
        if isinstance(self.objective, Caps):
            return 1.0 if self.objective.max_emissions is None else 0.0
        if isinstance(self.objective, str):
            return 1.0 if self.objective == "emissions" else 0.0
        return self.objective

    def objective_for(self, facts: Facts) -> Objective:
        """The objective for one time unit, with the carbon regime as a weight on emissions."""
        carbon = CarbonTerms.of(facts)
        weight = self._emissions_weight
        carbon_weight = 0.0 if self.objective == "operating-cost" else 1 - weight
        # Books that are settled once are settled at the last period's prices.
        offer = float(carbon.offer.mean() if carbon.each_period else carbon.offer[-1])
        bid = float(carbon.bid.mean() if carbon.each_period else carbon.bid[-1])
        caps = dict(self.objective) if isinstance(self.objective, Caps) else {}

        def per_time_unit(cap: float | None) -> float:
            return math.inf if cap is None else cap / periods_reported(facts)

        return Objective(
            cost_weight=1 - weight,
            emissions_weight=weight + carbon_weight * offer,
            max_cost=per_time_unit(caps.get("max_cost")),
            max_emissions=per_time_unit(caps.get("max_emissions")),
            allowance=float(carbon.granted.mean()),
            surplus_weight=weight + carbon_weight * bid,
        )


def periods_reported(facts: Facts) -> float:
    """How many periods a reported figure, and so a cap, is for: the horizon, or one."""
    return facts.time.horizon / facts.time.divisor
