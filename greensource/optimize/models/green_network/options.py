"""What a user may ask of the network model."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    model_validator,
)

from greensource.optimize.model import NetworkModel, SolverOptions
from greensource.scenarios.fields import (
    Flag,
    Fraction,
    Number,
    Positive,
    Probability,
    Table,
    distinct,
)
from greensource.scenarios.schema.network import CentreName, NetworkFacts, ProductName, ZoneName
from greensource.scenarios.schema.network_checks import Faults


def _zone_level(value: object, info: ValidationInfo) -> float | dict[str, float]:
    if isinstance(value, dict):
        by_product = TypeAdapter(dict[ProductName, Probability])
        return by_product.validate_python(value, context=info.context)
    return TypeAdapter[float](Probability).validate_python(value, context=info.context)


_ZoneLevel = Annotated[
    float | dict[str, float],
    PlainValidator(_zone_level, json_schema_input_type=float | dict[str, float]),
]
_CentreNames = Annotated[tuple[CentreName, ...], Field(min_length=1), AfterValidator(distinct)]


class ServiceOptions(Table):
    """The options that set how far above expected demand each zone is supplied.

    Attributes:
        variant: What is assumed of demand: its range, a normal law, or its mean alone.
        service_level: The chance that a period's demand is met in full: alpha in (5).
        service_levels: The same for one zone, or for one product in it.
        hard: Forbid paying the shortage cost in place of meeting the level.
        factor_sd: The bound on each factor's standard deviation: sigma in (12).
        radius: Omega in (12). With `budget`, it sets the service level instead of following it.
        budget: Gamma in (12).
    """

    variant: Literal["robust", "gaussian", "nominal"] = "robust"
    service_level: Probability = 0.95
    service_levels: dict[ZoneName, _ZoneLevel] = {}  # noqa: RUF012
    hard: Flag = False
    factor_sd: Positive | None = None
    radius: Number | None = None
    budget: Number | None = None

    @model_validator(mode="after")
    def _set_is_given_once(self) -> Self:
        if self.sized_by_hand:
            if self.variant != "robust":
                raise ValueError('radius and budget belong to variant = "robust"')
            if self.model_fields_set & {"service_level", "service_levels"}:
                raise ValueError("radius and budget set the service level: give it or them")
        return self

    @property
    def sized_by_hand(self) -> bool:
        """Whether the uncertainty set is given, so that the service level follows from it."""
        return self.radius is not None or self.budget is not None


class NetworkOptions(NetworkModel, SolverOptions, ServiceOptions):
    """The options of green-network.

    Attributes:
        centres: The only centres that the policy may open, or None for all.
        profit_weight: The weight of profit against greenness: eta in (11).
        min_greenness: A floor on greenness, on the scenario's basis.
        as_published: Earn revenue on every unit shipped, as (1) does, whatever the demand.
        use_lead_times: Order early enough for the lead times.
        use_defect_rates: Buy enough to make up for defective parts.
    """

    centres: _CentreNames | None = None
    profit_weight: Fraction = 1.0
    min_greenness: Number | None = None
    as_published: Flag = False
    use_lead_times: Flag = True
    use_defect_rates: Flag = True

    def candidate_centres(self, facts: NetworkFacts) -> list[str]:
        """The centres that this policy may open, in the scenario's order."""
        return [name for name in facts.centres if not self.centres or name in self.centres]

    def faults_in(self, facts: NetworkFacts) -> Faults:
        """Each service level that is for a product which its zone does not buy."""
        for zone, levels in self.service_levels.items():
            if not isinstance(levels, dict):
                continue
            for product in levels:
                if product not in facts.zones[zone].products:
                    yield ["service_levels", zone, product], f"{zone} has no demand for {product}"
