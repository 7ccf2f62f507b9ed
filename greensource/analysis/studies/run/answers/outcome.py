"""The second answer: what the leading policy costs, serves and emits, and how the cap stands."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

from greensource.analysis.reporting.first_screen import Question, Statement
from greensource.analysis.results.caveats import fill_in_words
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.service import POOR_FILL_RATE
from greensource.analysis.studies.run.answers import weights
from greensource.analysis.studies.run.answers.phrases import amount, counted, realised
from greensource.analysis.studies.run.carbon import CarbonAccount, capped_worlds, regime_in
from greensource.formatting import listing, number
from greensource.policies.metrics import Metric, Unit, as_judged, metric_named

_EMISSIONS = metric_named("emissions")
_CARBON_COST = metric_named("carbon_cost")
# Another policy or world is mentioned if it passes the cap by this much more of it.
_FURTHER_OVER = 0.1
# Trades one way that are below this share of those the other way need no figure.
_NEGLIGIBLE = 0.005
_VERBS = {"cost": "costs", "profit": "makes a profit of", "emissions": "emits"}


def _span(run: RunLookup) -> str:
    time = run.manifest["time"]
    if time["basis"] == "rate":
        return f"Per {run.unit}"
    return f"Over {counted(time['horizon'], run.unit)}"


def _deed(run: RunLookup, world: str, policy: str, metric: Metric) -> str:
    article = "" if metric.unit is Unit.EMISSIONS else "a "
    verb = _VERBS.get(metric.name, f"has {article}{metric.label} of")
    return f"{verb} {realised(run, world, policy, metric)}"


def _figures(run: RunLookup, world: str, policy: str) -> str:
    objective = run.objective
    row = run.summary(world, policy, objective.name)
    emissions = as_judged("emissions", run.ending)
    fill = run.fill_rate(world, policy)
    deeds = [
        _deed(run, world, policy, objective),
        f"fills {'only ' if fill < POOR_FILL_RATE else ''}{fill_in_words(fill)} of demand",
    ]
    if any(run.summary(world, name, _EMISSIONS.name).mean for name in run.policies):
        deeds.append(_deed(run, world, policy, emissions))
    where = "" if run.worlds == ["base"] else f" in the {world} world"
    text = f"{_span(run)}{where}, {policy} {listing(deeds)}."
    if math.isnan(row.ci_low):
        text += " These figures are rough: the runs are too few to say how far off they may be."
    elif row.sd > 0 and not math.isnan(row.cvar95_low) and not math.isclose(row.cvar95, row.mean):
        tail = amount(run, objective, row.cvar95)
        text += f" In the worst 5% of runs, its {objective.label} averages {tail}."
    return text


def _settlement(run: RunLookup, account: CarbonAccount) -> str:
    """A sentence on what is bought, sold or fined, if the run recorded that."""

    def mean(metric: str) -> float:
        is_known = run.reports(account.world, account.policy, metric)
        return run.summary(account.world, account.policy, metric).mean if is_known else math.nan

    money = amount(run, _CARBON_COST, abs(account.cost))
    if mean("excess_emissions") > 0:
        fined = amount(run, _EMISSIONS, mean("excess_emissions"))
        return f" On average it pays a penalty of {money} on {fined} of excess emissions."
    bought = mean("allowances_bought")
    sold = mean("allowances_sold")
    if not bought + sold > 0:
        cost = amount(run, _CARBON_COST, account.cost)
        return f" Its carbon cost is {cost}." if account.cost else ""
    unit = run.labels.emissions_unit
    allowances = f"{unit} of allowances" if unit else "allowances"
    (most, main_verb), (least, other_verb) = sorted([(bought, "buys"), (sold, "sells")])[::-1]
    others = "none"
    if least > 0:
        others = amount(run, _EMISSIONS, least) if least > _NEGLIGIBLE * most else "next to none"
    return (
        f" On average it {main_verb} {number(most)} {allowances} and {other_verb} {others}, "
        f"which {'costs' if account.cost >= 0 else 'earns'} {money}."
    )


def _cap(
    run: RunLookup, capped: Mapping[str, Mapping[str, CarbonAccount]], policy: str
) -> Statement:
    """The policy against the first cap, and any policy or world that is much further above it."""
    world, accounts = next(iter(capped.items()))
    own = accounts[policy]
    where = "The" if world == run.worlds[0] else f"In the {world} world, the"
    text = (
        f"{where} emissions of {policy}, {amount(run, _EMISSIONS, own.emissions)}, are "
        f"{own.standing} the cap of {amount(run, _EMISSIONS, own.cap)}.{_settlement(run, own)}"
    )
    rival = max(accounts.values(), key=lambda each: each.excess)
    elsewhere = max((each[policy] for each in capped.values()), key=lambda each: each.excess)

    def stands_out(other: CarbonAccount) -> bool:
        return other.is_over and (not own.is_over or other.excess > own.excess + _FURTHER_OVER)

    if stands_out(rival):
        text += f" The highest, of {rival.policy}, are {rival.standing} the cap."
    if stands_out(elsewhere):
        text += f" In the {elsewhere.world} world, {policy} is {elsewhere.standing} the cap."
    return Statement(Question.OUTCOME, text, weights.CAP)


def statements(run: RunLookup, policy: str) -> Iterator[Statement]:
    """The figures of this policy in the main world, and its carbon account."""
    world = run.worlds[0]
    text = _figures(run, world, policy)
    capped = capped_worlds(run)
    tax = run.summary(world, policy, _CARBON_COST.name).mean
    if tax and regime_in(run, world) == "tax":
        text += f" It pays {amount(run, _CARBON_COST, tax)} in carbon tax, and there is no cap."
    yield Statement(Question.OUTCOME, text, weights.ANSWER)
    if capped:
        yield _cap(run, capped, policy)
