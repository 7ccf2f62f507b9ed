"""The sites that a plan opens and what flows between them, as a picture or a table needs them."""

from __future__ import annotations

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from pydantic import BaseModel, ConfigDict

from greensource.policies.rules.network import flows_of
from greensource.scenarios.overrides import Tables
from greensource.scenarios.schema.network import ONLY_LEVEL

ECHELONS = ("suppliers", "centres", "zones")


class Flow(NamedTuple):
    """The mean units a period of a part or a product, at one level, on one lane."""

    origin: str
    end: str
    item: str
    level: str
    units: float


def levels_of(scenario: Tables) -> dict[str, float]:
    """The score of each greenness level, given a scenario's tables."""
    return dict(scenario.get("levels", {ONLY_LEVEL: 1.0}))


class ChosenNetwork(BaseModel):
    """One plan's network, among all the sites that it could have used.

    Attributes:
        sites: The names in each of the `ECHELONS`.
        opened: The suppliers and centres that the plan opens, and the zones that it serves.
        levels: The score of each greenness level.
    """

    model_config = ConfigDict(frozen=True)

    sites: dict[str, tuple[str, ...]]
    opened: tuple[str, ...]
    levels: dict[str, float]
    flows: tuple[Flow, ...]
    time_unit: str

    @classmethod
    def of(cls, scenario: Tables, rule: Tables) -> Self:
        """The network that a rule chooses, given its table and the scenario's."""
        planned = (*flows_of(rule["purchases"]), *flows_of(rule["deliveries"]))
        flows = tuple(Flow(*route, float(np.mean(units))) for route, units in planned)
        in_use = [site for flow in flows for site in (flow.origin, flow.end)]
        return cls(
            sites={echelon: tuple(scenario[echelon]) for echelon in ECHELONS},
            opened=tuple(dict.fromkeys([*rule["suppliers"], *rule["centres"], *in_use])),
            levels=levels_of(scenario),
            flows=flows,
            time_unit=scenario["time"].get("unit", "period"),
        )

    def flow_table(self) -> pd.DataFrame:
        """A row for each flow."""
        return pd.DataFrame(self.flows, columns=["from", "to", "item", "level", "units"])
