"""A run's tables as people read them, in the report and the terminal."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from textwrap import shorten

import pandas as pd

from greensource.analysis.reporting.display_tables import Column, Row, display_table
from greensource.analysis.reporting.rule_text import describe_rule
from greensource.analysis.results.caveats import fill_in_words
from greensource.analysis.results.rows import RankRow, SummaryRow
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.breaches import NOTHING
from greensource.analysis.studies.run.carbon import CarbonAccount, carbon_accounts
from greensource.analysis.studies.run.gaps import gap_column
from greensource.formatting import number, percent, percent_plus_minus, plus_minus
from greensource.policies.metrics import Metric, Unit, as_judged

_MOST_RULE_CHARACTERS = 400
_MOST_ITEM_ROWS = 20


def _realised_column(run: RunLookup, metric: Metric) -> Column:
    return Column(
        run.labels.heading(metric),
        lambda row: run.realised(row["world"], row["policy"], metric.name),
    )


def _breaks_column(run: RunLookup, *worlds: str) -> Iterator[Column]:
    """The limits that rule each policy out, if any policy is."""
    ruled_out = {world: run.ruled_out(world) for world in worlds}
    if any(ruled_out.values()):
        yield Column(
            "ruled out by", lambda row: ", ".join(ruled_out[row["world"]].get(row["policy"], ()))
        )


def _outcome_columns(run: RunLookup) -> list[Column]:
    """What a policy costs, serves and emits."""
    return [
        Column.text("policy"),
        _realised_column(run, run.objective),
        Column("fill rate", lambda row: fill_in_words(run.fill_rate(row["world"], row["policy"]))),
        _realised_column(run, as_judged("emissions", run.ending)),
    ]


def _against_cap(account: CarbonAccount) -> str:
    return account.standing if account.has_cap else "no cap"


def overview_table(run: RunLookup, world: str, policies: Sequence[str]) -> pd.DataFrame:
    """For these policies: cost, service, emissions and the cap, and the predicted objective."""
    rows = [run.summary(world, policy, run.objective.name)._asdict() for policy in policies]
    columns = _outcome_columns(run)
    accounts = carbon_accounts(run, world)
    if accounts[run.baseline].has_cap:
        columns.append(Column("against cap", lambda row: accounts[row["policy"]].standing))
    if "greenness" in run.metrics:
        columns.append(_realised_column(run, run.metric("greenness")))
    if not all(math.isnan(row["predicted"]) for row in rows):
        columns.append(Column.number(f"predicted {run.objective.label}", "predicted"))
    return display_table(rows, [*columns, *gap_column(run, world), *_breaks_column(run, world)])


def worlds_table(run: RunLookup) -> pd.DataFrame:
    """Cost, service and emissions in every world, with the best on the objective first in each."""
    rows = [row._asdict() for world in run.worlds for row in run.ranks_on(world, run.objective)]
    columns = [Column.text("world"), *_outcome_columns(run), *_breaks_column(run, *run.worlds)]
    return display_table(rows, columns)


def carbon_table(run: RunLookup, worlds: Sequence[str]) -> pd.DataFrame:
    """Emissions in these worlds, any cap and what is bought, sold or fined, and the carbon cost."""
    accounts = [each for world in worlds for each in carbon_accounts(run, world).values()]
    emissions = run.metric("emissions")
    columns = [Column.text("world")] if len(worlds) > 1 else []
    columns += [Column.text("policy"), _realised_column(run, emissions)]
    if any(account.has_cap for account in accounts):
        columns.append(Column.number("cap"))
        columns.append(Column("against cap", lambda row: _against_cap(row["account"])))
    for name in ("allowances_bought", "allowances_sold", "excess_emissions", "carbon_cost"):
        if any(run.reports(world, run.baseline, name) for world in worlds):
            columns.append(_realised_column(run, run.metric(name)))
    return display_table([{**each._asdict(), "account": each} for each in accounts], columns)


def _is_worth_showing(run: RunLookup, row: SummaryRow) -> bool:
    """A metric that is zero in every run, and was predicted to be, only clutters a table."""
    is_headline = any(metric.name == row.metric for metric in run.headline)
    is_service = run.metric(row.metric).ratio is not None
    return is_headline or is_service or row.mean != 0 or row.sd > 0 or abs(row.predicted) > 0


def outcomes_table(run: RunLookup, world: str, metrics: Sequence[str]) -> pd.DataFrame:
    """The prediction and distribution of these metrics, for each policy that reports them."""
    reported = [
        run.summary(world, policy, metric)
        for metric in metrics
        for policy in run.policies
        if run.reports(world, policy, metric)
    ]
    columns = [
        Column("metric", lambda row: run.labels.heading(run.metric(row["metric"]))),
        Column.text("policy"),
        Column.number("predicted"),
        Column("as", lambda row: run.kind_of_prediction(row["policy"], row["metric"])),
        Column.interval("realised", "mean"),
        Column.number("5th percentile", "p05"),
        Column.number("95th percentile", "p95"),
        Column.interval("worst 5% (CVaR)", "cvar95", "cvar95_low", "cvar95_high"),
    ]
    rows = [row._asdict() for row in reported if _is_worth_showing(run, row)]
    return display_table(rows, columns)


def promises_table(run: RunLookup, world: str) -> pd.DataFrame:
    """How often each promise may break, and how often it did."""
    columns = [
        Column.text("policy"),
        Column.text("promise"),
        Column("share of", lambda row: f"{row['per']}s"),
        Column.percent("may break in", "allowed"),
        Column.percent("broke in", "observed"),
        Column.percent("from", "ci_low", digits=2),
        Column.percent("to", "ci_high", digits=2),
        Column.text("verdict"),
    ]
    return display_table([row._asdict() for row in run.promises(world)], columns)


def breaches_table(run: RunLookup, world: str) -> pd.DataFrame:
    """The stated limits that were broken, and whether that rules the policy out."""
    columns = [
        Column.text("policy"),
        Column.text("limit"),
        Column.percent("share of runs that break it", "share"),
        Column.percent("tolerated"),
        Column.text("verdict"),
    ]
    return display_table([row._asdict() for row in run.breaches(world)], columns)


def items_table(run: RunLookup, world: str) -> pd.DataFrame:
    """The lowest fill rates of any item under any policy. It is empty if there is one item."""
    rows = run.item_fill_rates(world)
    shown = rows[:_MOST_ITEM_ROWS] if len(rows) > len(run.policies) else []
    columns = [Column.text("item"), Column.text("policy"), Column.interval("fill rate", "mean")]
    return display_table([row._asdict() for row in shown], columns)


def _realised_price(row: Row) -> str:
    return percent_plus_minus(row["realised"], row["low"], row["high"])


def _verdict(run: RunLookup, world: str, policy: str) -> str:
    """The verdict on a rival's objective, with whatever would overturn it."""
    gap = run.gap(world, policy, run.objective)
    text = "too few runs" if gap.is_withheld else gap.verdict
    twin = run.net_twin(run.objective)
    if twin:
        net = run.gap(world, policy, twin)
        if gap.disagrees_with(net):
            text += f"; net: {percent(net.share, digits=2, signed=True)}"
            text += "" if net.is_clear else ", not clear"
    if policy in run.ruled_out(world):
        text += "; ruled out"
    return text


def _change_column(run: RunLookup, metric: Metric) -> Column:
    def cell(row: Row) -> str:
        gap = run.comparison(row["world"], row["policy"], metric.name)
        return plus_minus(gap.difference, gap.ci_low, gap.ci_high)

    return Column(f"change in {run.labels.heading(metric)}", cell)


def prices_table(run: RunLookup) -> pd.DataFrame:
    """The price of robustness of each rival in each world, beside what it bought."""
    rows = []
    for world in run.worlds:
        broken = Counter(row.policy for row in run.broken_promises(world))
        for policy in run.rivals:
            made = len(run.results.policies[policy]["promises"])
            rows.append(
                {
                    "world": world,
                    "policy": policy,
                    "verdict": _verdict(run, world, policy),
                    "promises broken": f"{broken[policy]}/{made}",
                    **run.price(world, policy)._asdict(),
                }
            )
    columns = [
        Column.text("world"),
        Column.text("policy"),
        Column.percent("predicted price", "predicted", signed=True),
        Column("realised price", _realised_price),
        Column.text("verdict"),
        _change_column(run, run.objective.tail),
        _change_column(run, run.metric("units_short")),
        Column.text("promises broken"),
    ]
    return display_table(rows, columns)


def _value_and_rank(metric: Metric, rank: RankRow) -> str:
    value = percent(rank.value, digits=4) if metric.unit is Unit.SHARE else number(rank.value)
    if rank.breaks != NOTHING:
        return value
    if rank.worst_rank > rank.best_rank:
        return f"{value} ({rank.best_rank}-{rank.worst_rank})"
    return f"{value} ({rank.best_rank})"


def _rank_column(run: RunLookup, metric: Metric, ranks: Sequence[RankRow]) -> Column:
    cells = {rank.policy: _value_and_rank(metric, rank) for rank in ranks}
    heading = "CVaR" if metric == run.objective.tail else metric.label
    return Column(run.labels.heading(metric, heading), lambda row: cells[row["policy"]])


def ranking_table(run: RunLookup, world: str) -> pd.DataFrame:
    """Each policy's ranks. A range of ranks means that it cannot be told from others.

    A policy that is ruled out comes last, with no rank.
    """
    ranks = run.ranks(world)
    rows = [
        {
            "world": world,
            "policy": rank.policy,
            "forecast error": run.forecast_error(world, rank.policy),
        }
        for rank in next(iter(ranks.values()))
    ]
    columns = [
        Column.text("policy"),
        *(_rank_column(run, run.metric(name), ranks[name]) for name in ranks),
        Column.percent("forecast error", digits=2, signed=True),
    ]
    if "regret" in run.metrics:
        columns.append(_realised_column(run, run.metric("regret")))
    columns += gap_column(run, world)
    columns += _breaks_column(run, world)
    return display_table(rows, columns)


def _rule_in_short(row: Row) -> str:
    text = "; ".join(describe_rule(row["policy"]))
    return shorten(text, _MOST_RULE_CHARACTERS, placeholder=" ... (see policies.json)")


def plans_table(run: RunLookup) -> pd.DataFrame:
    """Where each policy's rule came from, and what it is."""
    rows = [{"name": name, **plan} for name, plan in run.results.policies.items()]
    columns = [
        Column.text("policy", "name"),
        Column("model", lambda row: row["model"] or "written by hand"),
        Column.text("status"),
        Column("engine", lambda row: run.manifest["engines"][row["name"]]),
        Column("rule", _rule_in_short),
    ]
    return display_table(rows, columns)
