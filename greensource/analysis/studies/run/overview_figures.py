"""The figures that set a run's worlds, or its policies and the cap, side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from greensource.analysis.reporting.charts.chart import (
    Bar,
    Chart,
    Dot,
    Line,
    Mark,
    Panel,
    Rule,
    Whisker,
    lane_offset,
    upright,
)
from greensource.analysis.reporting.colours import BAD, GOOD, INK, MUTED, colour
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.estimates import Interval
from greensource.analysis.studies.run.carbon import CarbonAccount, capped_worlds
from greensource.analysis.studies.run.choice import FILL_RATE
from greensource.analysis.studies.run.figures import (
    BAR_HEIGHT,
    PREDICTED,
    REALISED,
    colour_of,
    estimate,
    key_of,
    metric_panel,
    prediction,
    tip_scale,
)
from greensource.formatting import number
from greensource.policies.metrics import Metric, as_judged

_EMISSIONS = "emissions"
# The lines of text that a policy's lane takes in a world's row, and that the row's margins do.
_LANE_LINES = 0.55
_MARGIN_LINES = 0.7
_LANES_HEIGHT = 0.8
_CAP = ("cap", Line([], [], BAD, dashed=True))


def _mean(run: RunLookup, world: str, policy: str, metric: Metric) -> Interval:
    row = run.summary(world, policy, metric.name)
    return Interval(row.mean, row.ci_low, row.ci_high)


def _distinct_colours(run: RunLookup, policies: Sequence[str]) -> dict[str, str]:
    """Only its colour tells a lane's policy, and among many policies the usual ones repeat."""
    usual = {policy: colour_of(run, policy) for policy in policies}
    if len(set(usual.values())) == len(policies):
        return usual
    return {policy: colour(lane) for lane, policy in enumerate(policies)}


def worlds(run: RunLookup, policies: Sequence[str]) -> Chart:
    """Cost, service and emissions: a row for each world, and in it a lane for each policy.

    With one world, each policy has a row.
    """
    is_one = len(run.worlds) == 1
    emissions = as_judged(_EMISSIONS, run.ending)
    # A cap is on what is emitted within the horizon, and cannot be set against the net figure.
    caps = capped_worlds(run) if emissions.name == _EMISSIONS and not is_one else {}
    shades = _distinct_colours(run, policies)
    panels = []
    for metric in (run.objective, FILL_RATE, emissions):
        marks: list[Mark] = []
        for row, world in enumerate(run.worlds):
            if metric == emissions and world in caps:
                marks.append(upright(caps[world][run.baseline].cap, row, 1, BAD, dashed=True))
            for lane, policy in enumerate(policies):
                y = lane if is_one else row + lane_offset(lane, len(policies), _LANES_HEIGHT)
                mean = _mean(run, world, policy, metric)
                own = estimate(run, world, policy, mean, y, tip_scale(metric))
                marks += [mark._replace(colour=shades[policy]) for mark in own]
        panels.append(metric_panel(run, metric, marks, list(policies if is_one else run.worlds)))
    if is_one:
        return Chart("worlds", panels, key_of(run, run.worlds, REALISED))
    entries: list[tuple[str, Mark]] = [(name, Dot(0, 0, shades[name])) for name in policies]
    if caps:
        entries.append(_CAP)
    row_height = _MARGIN_LINES + _LANE_LINES * max(len(policies), 2)
    return Chart("worlds", panels, key_of(run, run.worlds, *entries), row_height=row_height)


def _settlements(run: RunLookup, accounts: Sequence[CarbonAccount]) -> list[Mark]:
    """Allowances bought, or emissions fined, to the right of zero, and those sold to its left."""
    marks: list[Mark] = []
    for row, account in enumerate(accounts):
        for name in ("allowances_bought", "excess_emissions", "allowances_sold"):
            if run.reports(account.world, account.policy, name):
                metric = run.metric(name)
                mean, low, high = _mean(run, account.world, account.policy, metric)
                shade = GOOD if metric.higher_is_better else BAD
                tip = f"{metric.label}: {number(mean)}"
                marks.append(Bar(0, metric.loss(mean), row, BAR_HEIGHT, shade, tip=tip))
                if mean:
                    marks.append(Whisker(metric.loss(low), metric.loss(high), row, INK))
    return marks


def against_the_cap(run: RunLookup, by_policy: Mapping[str, CarbonAccount]) -> Chart:
    """In one world, each policy's emissions against the cap, and how the gap is settled."""
    accounts = list(by_policy.values())
    world, _, _, cap, _ = accounts[0]
    emissions = run.metric(_EMISSIONS)
    marks: list[Mark] = []
    for row, account in enumerate(accounts):
        tip = f"{account.policy}: {number(account.emissions)}, {account.standing} the cap"
        marks.append(Bar(0, min(account.emissions, cap), row, BAR_HEIGHT, MUTED, 0.5, tip))
        if account.emissions > cap:
            marks.append(Bar(cap, account.emissions, row, BAR_HEIGHT, BAD, tip=tip))
        _, low, high = _mean(run, world, account.policy, emissions)
        marks.append(Whisker(low, high, row, INK))
    marks.append(Rule("x", cap))
    rows = list(by_policy)
    panels = [metric_panel(run, emissions, marks, rows)]
    key: list[tuple[str, Mark]] = [
        (f"cap: {run.labels.amount(emissions, number(cap))}", Rule("x", 0)),
        ("within the cap", Bar(0, 0, 0, 0, MUTED, 0.5)),
        ("above the cap", Bar(0, 0, 0, 0, BAD)),
    ]
    settled = _settlements(run, accounts)
    if settled:
        title = "emissions that are fined"
        if run.reports(world, run.baseline, "allowances_sold"):
            title = "allowances sold and bought"
            key[-1] = ("above the cap; bought", key[-1][1])
            key.append(("sold", Bar(0, 0, 0, 0, GOOD)))
        panels.append(Panel([*settled, Rule("x", 0)], title, panels[0].x_label, rows))
    return Chart("cap", panels, key)


def prices(run: RunLookup) -> Chart:
    """Each rival's price of robustness, predicted and realised, in a panel for each world."""
    worse = "lost" if run.objective.higher_is_better else "added"
    x_label = f"{run.objective.label} {worse}, against {run.baseline}"
    panels = []
    for world in run.worlds:
        marks: list[Mark] = [Rule("x", 0)]
        for row, policy in enumerate(run.rivals):
            price = run.price(world, policy)
            realised = Interval(price.realised, price.low, price.high)
            marks += estimate(run, world, policy, realised, row, scale=100)
            marks.append(prediction(price.predicted, row)._replace(tip=""))
        panels.append(Panel(marks, world, x_label, run.rivals, x_kind="share"))
    key = key_of(run, run.worlds, PREDICTED, REALISED)
    return Chart("prices", panels, key, columns=2 if len(panels) == 4 else 3, same_x=True)
