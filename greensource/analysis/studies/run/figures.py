"""The figures of one world. Most give each policy a row, and always the same colour."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd

from greensource.analysis.reporting.charts.chart import (
    Band,
    Bar,
    Chart,
    Dot,
    Line,
    Mark,
    Panel,
    Rule,
    Whisker,
    upright,
)
from greensource.analysis.reporting.colours import INK, MUTED, colour
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.estimates import Interval
from greensource.formatting import number, plus_minus
from greensource.policies.metrics import Metric, Unit

PREDICTED = ("predicted", Dot(0, 0, INK, "diamond"))
REALISED = ("simulated mean, with its 95% interval", Dot(0, 0, MUTED))
RULED_OUT = ("ruled out: breaks a limit", Dot(0, 0, MUTED, "ring"))

# Heights are shares of a row, so that neighbours never touch.
BAR_HEIGHT = 0.65
_RANGE_HEIGHT = 0.45
_HISTOGRAM_HEIGHT = 0.84
_HISTOGRAM_ROW_LINES = 2.6
_PALE = 0.25
_HISTOGRAM_OPACITY = 0.55
# With more periods than this, the dots on a line would run together.
_MOST_PERIODS_DOTTED = 14
# An area over a single period would have no width, so it is given this much.
_LONE_PERIOD_WIDTH = 0.5


def colour_of(run: RunLookup, policy: str) -> str:
    return colour(run.policies.index(policy))


def estimate(
    run: RunLookup, world: str, policy: str, figure: Interval, y: float, scale: float = 1
) -> Iterator[Mark]:
    """A policy's figure with its interval, hollow if it is ruled out. `scale` is for its tip."""
    shade = colour_of(run, policy)
    tip = f"{policy}: {plus_minus(*(scale * end for end in figure))}"
    yield Whisker(figure.low, figure.high, y, shade)
    yield Dot(figure.value, y, shade, "ring" if policy in run.ruled_out(world) else "disc", tip)


def prediction(value: float, y: float) -> Dot:
    return Dot(value, y, INK, "diamond", f"predicted: {number(value)}")


def metric_panel(run: RunLookup, metric: Metric, marks: list[Mark], rows: list[str]) -> Panel:
    """A panel with a metric along it."""
    if metric.unit is Unit.SHARE:
        return Panel(marks, metric.label, rows=rows, x_kind="rate")
    title = "worst 5% of runs" if metric == run.objective.tail else metric.label
    return Panel(marks, title, f"{run.labels.unit(metric)} {run.basis}".strip(), rows)


def tip_scale(metric: Metric) -> float:
    """Shares are told as percentages."""
    return 100 if metric.unit is Unit.SHARE else 1


def key_of(run: RunLookup, worlds: list[str], *entries: tuple[str, Mark]) -> list[tuple[str, Mark]]:
    """These entries, and the mark of a policy that is ruled out if any of these worlds has one."""
    return [*entries, RULED_OUT] if any(map(run.ruled_out, worlds)) else list(entries)


def predicted_against_realised(run: RunLookup, world: str) -> Chart:
    """For each headline metric: the prediction, the realised mean, and where most runs fall."""
    panels = []
    for metric in run.headline:
        marks: list[Mark] = []
        for row, policy in enumerate(run.policies):
            summary = run.summary(world, policy, metric.name)
            marks.append(Bar(summary.p05, summary.p95, row, _RANGE_HEIGHT, colour(row), _PALE))
            mean = Interval(summary.mean, summary.ci_low, summary.ci_high)
            marks += estimate(run, world, policy, mean, row)
            marks.append(prediction(summary.predicted, row))
        panels.append(metric_panel(run, metric, marks, run.policies))
    most_runs = ("90% of runs", Bar(0, 0, 0, 0, MUTED, _PALE))
    key = key_of(run, [world], PREDICTED, REALISED, most_runs)
    return Chart("predictions", panels, key, columns=2 if len(panels) == 4 else 3)


def _by_policy(table: pd.DataFrame, world: str) -> dict[str, dict[str, list[float]]]:
    """One world's rows of a table, by policy and then by column."""
    columns: dict[str, dict[str, list[float]]] = {}
    names = list(table.columns)
    for cells in table.to_numpy()[(table.world == world).to_numpy()].tolist():
        row = dict(zip(names, cells, strict=True))
        own = columns.setdefault(row["policy"], {})
        for name, value in row.items():
            own.setdefault(name, []).append(value)
    return columns


def distributions(run: RunLookup, world: str) -> Chart:
    """A histogram of each policy's objective, with its mean and its prediction marked."""
    histograms = _by_policy(run.results.histograms, world)
    marks: list[Mark] = []
    for row, policy in enumerate(run.policies):
        bins = histograms[policy]
        summary = run.summary(world, policy, run.objective.name)
        # Rows count downwards, so a bar rises towards smaller numbers.
        floor = row + _HISTOGRAM_HEIGHT / 2
        scale = _HISTOGRAM_HEIGHT / (max(bins["share"]) or 1.0)
        corners = [edge for ends in zip(bins["left"], bins["right"], strict=True) for edge in ends]
        tops = [floor - scale * share for share in bins["share"] for _end in range(2)]
        marks += [
            Band(corners, [floor] * len(corners), tops, colour(row), _HISTOGRAM_OPACITY),
            upright(summary.mean, row, _HISTOGRAM_HEIGHT, colour(row)),
            upright(summary.predicted, row, _HISTOGRAM_HEIGHT, INK, dashed=True),
        ]
    x_label = f"{run.labels.heading(run.objective)} {run.basis}"
    key = [("predicted", Line([], [], INK, dashed=True)), ("simulated mean", Line([], [], MUTED))]
    panel = Panel(marks, x_label=x_label, rows=run.policies)
    return Chart("distributions", [panel], key, row_height=_HISTOGRAM_ROW_LINES)


def _fan(fan: dict[str, list[float]], shade: str) -> Iterator[Mark]:
    periods = fan["period"]
    for low, high in ((fan["p05"], fan["p95"]), (fan["p25"], fan["p75"])):
        if len(periods) == 1:
            ends = [periods[0] - _LONE_PERIOD_WIDTH / 2, periods[0] + _LONE_PERIOD_WIDTH / 2]
            yield Band(ends, low * 2, high * 2, shade, _PALE)
        else:
            yield Band(periods, low, high, shade, _PALE)
    yield Rule("y", 0)
    yield Line(periods, fan["p50"], shade)
    if len(periods) <= _MOST_PERIODS_DOTTED:
        for period, median in zip(periods, fan["p50"], strict=True):
            yield Dot(period, median, shade, tip=number(median))


def stock_fans(run: RunLookup, world: str) -> Chart:
    """Each policy's stock over time: its median, within bands for half and for 90% of runs."""
    fans = _by_policy(run.results.stock, world)
    panels = [
        Panel(list(_fan(fans[policy], colour(row))), policy, f"end of {run.unit}", x_kind="count")
        for row, policy in enumerate(run.policies)
    ]
    # Four panels look better two by two. Only a single row of them shares its scale.
    columns = 2 if len(panels) == 4 else 3
    same_y = len(panels) <= columns
    return Chart("stock", panels, columns=columns, y_label="on hand less backlog", same_y=same_y)


def _parts_of_cost(run: RunLookup) -> list[Metric]:
    """Those that arise in any world, so that each has one colour in all of them."""
    summary = run.results.summary
    arising = set(summary.metric[summary["mean"] != 0])
    parts = (run.metric(name) for name in run.metrics if name in arising)
    return [metric for metric in parts if metric.part_of == "cost"]


def cost_components(run: RunLookup, world: str) -> Chart:
    """Each policy's cost as a stacked bar. Income, as from allowances, stacks left of zero."""
    right_ends = dict.fromkeys(run.policies, 0.0)
    left_ends = dict.fromkeys(run.policies, 0.0)
    marks: list[Mark] = []
    key: list[tuple[str, Mark]] = []
    for index, metric in enumerate(_parts_of_cost(run)):
        bars = []
        for row, policy in enumerate(run.policies):
            is_reported = run.reports(world, policy, metric.name)
            size = run.summary(world, policy, metric.name).mean if is_reported else 0.0
            if size:
                ends = left_ends if size < 0 else right_ends
                start = ends[policy]
                ends[policy] += size
                tip = f"{metric.label}: {number(size)}"
                bars.append(Bar(start, ends[policy], row, BAR_HEIGHT, colour(index), tip=tip))
        if bars:
            marks += bars
            # The axis says already that these are costs.
            key.append((metric.label.removesuffix(" cost"), bars[0]._replace(tip="")))
    x_label = f"mean {run.labels.heading(run.metric('cost'))} {run.basis}"
    return Chart("cost_components", [Panel(marks, x_label=x_label, rows=run.policies)], key)


def ranking(run: RunLookup, world: str) -> Chart:
    """A panel for each ranked metric, with the policies in order of their objective."""
    ranks = run.ranks(world)
    order = [rank.policy for rank in ranks[run.objective.name]]
    panels = []
    for metric in map(run.metric, ranks):
        marks: list[Mark] = []
        for rank in ranks[metric.name]:
            row = order.index(rank.policy)
            figure = Interval(rank.value, rank.ci_low, rank.ci_high)
            marks += estimate(run, world, rank.policy, figure, row, tip_scale(metric))
        panels.append(metric_panel(run, metric, marks, order))
    return Chart("ranking", panels, key_of(run, [world], REALISED), columns=2)
