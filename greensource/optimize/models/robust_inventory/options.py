"""What a user may ask of the robust inventory model."""

from __future__ import annotations

from functools import cache
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import PlainValidator, TypeAdapter, ValidationInfo, model_validator

from greensource.errors import suggest
from greensource.optimize.model import LimitOptions, Model
from greensource.scenarios.fields import ByPeriod, Number, Probability, Shares, Table, known

_SHARE_WORDS = ("ahp", "free")


@cache
def _share_table() -> TypeAdapter[dict[str, float]]:
    return TypeAdapter(Shares)


def _shares(value: object, info: ValidationInfo) -> dict[str, float] | str:
    if not isinstance(value, str):
        return _share_table().validate_python(value, context=info.context)
    if value not in _SHARE_WORDS:
        raise ValueError(f"must be a table of shares or a word. {suggest(value, _SHARE_WORDS)}")
    if value == "ahp" and "ahp" not in known(info).names.get("tables", ["ahp"]):
        raise ValueError("needs the judgments in an [ahp] table")
    return value


class Weights(Table):
    """The weights of the objective: alpha, beta and psi in the paper."""

    ordering: Number = 1.0
    stock: Number = 1.0
    carbon: Number = 1.0


class RobustOptions(Model, LimitOptions):
    """The options of robust-inventory.

    Attributes:
        shares: Each supplier's share of every order (omega): a table, "ahp" to take them from
            the scenario's judgments, or "free" to choose each order.
        demand_radius: The radius of the ball that demand's deviations stay in: Omega in (19).
        emission_budget: How many emission factors may be at their worst at once: Gamma in (18).
        violation: Sets both of those, so that each protected constraint fails at most this often.
        weights: How much each part of the cost counts in the objective.
    """

    shares: Annotated[
        dict[str, float] | str,
        PlainValidator(_shares, json_schema_input_type=dict[str, float] | Literal["ahp", "free"]),
    ] = "free"
    demand_radius: ByPeriod = 0.0
    emission_budget: Number = 0.0
    violation: Probability | None = None
    weights: Weights = Weights()

    @model_validator(mode="after")
    def _options_agree(self) -> Self:
        if self.violation and self.model_fields_set & {"demand_radius", "emission_budget"}:
            raise ValueError("violation sets demand_radius and emission_budget: give it or them")
        if self.suppliers and isinstance(self.shares, dict):
            with_share = [name for name, share in self.shares.items() if share]
            if barred := [name for name in with_share if name not in self.suppliers]:
                raise ValueError(f"shares go to {', '.join(barred)}, which suppliers leaves out")
        return self

    @property
    def is_robust(self) -> bool:
        """Whether the plan is protected at all. If not, it is the nominal model (B)."""
        return bool(self.violation or self.emission_budget or np.any(self.demand_radius))
