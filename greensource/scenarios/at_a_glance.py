"""A scenario's facts and policies, as a notebook and `repr` show them."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from greensource.formatting import first_few, number
from greensource.glance import Grid, Part
from greensource.scenarios.fields import Table
from greensource.scenarios.schema.common import CommonFacts

_NAMED = 5
_TABLES_OF_NAMES = ("items", "products", "parts", "suppliers", "centres", "zones", "outages")


def _in_short(names: Collection[str]) -> str:
    """The first few, and their number if there are more."""
    listed = first_few(list(names), shown=_NAMED)
    return f"{listed} ({len(names):,} in all)" if len(names) > _NAMED else listed


def _time(facts: CommonFacts) -> str:
    time = facts.time
    periods = (
        f"{time.horizon:,} {time.unit}" if time.horizon == 1 else f"{time.horizon:,} {time.unit}s"
    )
    return f"{periods} from {time.start}" if time.start else periods


def _carbon(facts: CommonFacts) -> str:
    carbon = facts.carbon
    if carbon.regime == "none":
        return "no price"
    horizon = facts.time.horizon
    words = f"{carbon.regime}, at a mean price of {number(carbon.price.average(horizon))}"
    if carbon.regime == "tax" or carbon.cap is None:
        return words
    granted = carbon.allowances(carbon.cap.means(horizon), horizon).sum()
    return f"{words}, with a cap of {number(granted)} in all"


def of_facts(facts: CommonFacts, worlds: Collection[str]) -> Part:
    """What is bought from whom, over what time, and in which worlds."""
    lines = [f"Time: {_time(facts)}"]
    for table in _TABLES_OF_NAMES:
        if names := getattr(facts, table, None):
            lines.append(f"{table.capitalize()}: {_in_short(names)}")
    lines += [f"Carbon: {_carbon(facts)}", f"Worlds: {_in_short(worlds)}"]
    return Part(f"The {facts.kind}", lines)


def of_policies(policies: Mapping[str, Table]) -> Part:
    """Each policy's model or rule."""
    if not policies:
        return Part("Policies", ["There are none yet."])
    rows = [[name, _kind_of(policy)] for name, policy in policies.items()]
    return Part("Policies", grid=Grid.of(["policy", "follows"], rows))


def _kind_of(policy: Table) -> str:
    model = getattr(policy, "model", None)
    return f"the model {model}" if model else f"the rule {getattr(policy, 'rule', '')}"
