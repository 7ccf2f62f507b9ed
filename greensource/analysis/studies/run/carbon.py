"""A run's emissions against the cap, and what they cost, under each carbon regime."""

from __future__ import annotations

import math
from typing import NamedTuple

from pydantic import ValidationError

from greensource.analysis.results.records import JsonObject
from greensource.analysis.results.run_lookup import RunLookup, share_of
from greensource.formatting import percent
from greensource.scenarios.overrides import merge
from greensource.scenarios.schema.common import Carbon

# Nearer to the cap than this, a plan is said to meet it.
_AT_THE_CAP = 0.0005
# Prices do not bear on the cap, and may point at files.
_NO_PRICES = {"price": 0, "sell_price": 0}


class CarbonAccount(NamedTuple):
    """A policy's means in one world. The cap is NaN if there is none."""

    world: str
    policy: str
    emissions: float
    cap: float
    cost: float

    @property
    def has_cap(self) -> bool:
        return not math.isnan(self.cap)

    @property
    def excess(self) -> float:
        """How far emissions are above the cap, as a share of it. Above a cap of zero, endlessly."""
        if self.cap == 0:
            return math.inf if self.emissions > 0 else 0.0
        return share_of(self.emissions - self.cap, self.cap)

    @property
    def is_over(self) -> bool:
        return self.excess >= _AT_THE_CAP

    @property
    def standing(self) -> str:
        """Such as "14% above", "3% below" or "at"."""
        if abs(self.excess) < _AT_THE_CAP:
            return "at"
        side = "above" if self.is_over else "below"
        if math.isinf(self.excess):
            return side
        return f"{percent(abs(self.excess), digits=2)} {side}"


def _stated_carbon(run: RunLookup, world: str) -> JsonObject:
    tables = run.manifest["scenario"]
    changes = tables.get("worlds", {}).get(world, {}).get("carbon", {})
    stated: JsonObject = merge(tables.get("carbon", {}), changes)
    return stated


def regime_in(run: RunLookup, world: str) -> str:
    """A world's `carbon.regime`."""
    return str(_stated_carbon(run, world).get("regime", "none"))


def _stated_cap(run: RunLookup, world: str) -> float:
    """The cap by the scenario's own tables, for results that were saved without one."""
    if regime_in(run, world) in ("none", "tax"):
        return math.nan
    try:
        carbon = Carbon.model_validate(_stated_carbon(run, world) | _NO_PRICES)
    except ValidationError:
        # The cap points at a file, which a results folder does not hold.
        return math.nan
    assert carbon.cap is not None
    time = run.manifest["time"]
    granted = carbon.allowances(carbon.cap.means(time["horizon"]), time["horizon"])
    return float(granted.mean() if time["basis"] == "rate" else granted.sum())


def carbon_accounts(run: RunLookup, world: str) -> dict[str, CarbonAccount]:
    """Each policy's account, the best on the objective first."""
    if run.reports(world, run.baseline, "cap"):
        cap = run.summary(world, run.baseline, "cap").mean
    else:
        cap = _stated_cap(run, world)
    return {
        row.policy: CarbonAccount(
            world=world,
            policy=row.policy,
            emissions=run.summary(world, row.policy, "emissions").mean,
            cap=cap,
            cost=run.summary(world, row.policy, "carbon_cost").mean,
        )
        for row in run.ranks_on(world, run.objective)
    }


def capped_worlds(run: RunLookup) -> dict[str, dict[str, CarbonAccount]]:
    """The accounts of the worlds that have a cap."""
    by_world = {world: carbon_accounts(run, world) for world in run.worlds}
    return {world: each for world, each in by_world.items() if each[run.baseline].has_cap}
