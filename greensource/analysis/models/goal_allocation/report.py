"""The part of a run's report on goals and risk limits, which hold on average, not run by run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from greensource.analysis.reporting.html_page import Section
from greensource.analysis.results.run_lookup import RunLookup
from greensource.analysis.stats.estimates import promise_verdict
from greensource.formatting import listing, number, percent

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from greensource.analysis.results.run_results import Results

_CEILINGS = ("cost", "emissions")
_MOST_DRAWN = 12


def _plans(views: RunLookup) -> dict[str, dict[str, Any]]:
    plans = views.results.policies.items()
    return {name: plan["details"] for name, plan in plans if plan["model"] == "goal-allocation"}


def _per_period(views: RunLookup, world: str, policy: str, metric: str) -> list[float]:
    """The predicted figure, the realised mean and its interval, each for one period."""
    time, row = views.manifest["time"], views.figure(world, policy, metric)
    periods = 1 if time["basis"] == "rate" else time["horizon"]
    return [x / periods for x in (row.predicted, row.mean, row.ci_low, row.ci_high)]


def _goal_rows(views: RunLookup) -> Iterator[dict[str, Any]]:
    for world in views.worlds:
        for policy, details in _plans(views).items():
            for goal, target in details["goals"].items():
                predicted, *found = _per_period(views, world, policy, f"{goal}_attained")
                sign = 1 if goal in _CEILINGS else -1
                mean, *ends = (sign * (x - target) - 1e-7 * target for x in found)
                verdict = (
                    "unclear" if min(ends) <= 0 < max(ends) else "missed" if mean > 0 else "met"
                )
                yield {
                    "world": world,
                    "policy": policy,
                    "goal": goal,
                    "target": float(target),
                    "predicted": predicted,
                    "realised": found[0],
                    "±": float(
                        f"{(found[2] - found[1]) / 2 * (found[2] - found[1] > 1e-9 * target):.2g}"
                    ),
                    "missed by": mean + 1e-7 * target if mean > 0 else 0.0,
                    "verdict": verdict,
                }


def _risk_rows(views: RunLookup) -> Iterator[dict[str, Any]]:
    for world in views.worlds:
        for policy, details in _plans(views).items():
            for side, limit in details["risk_limits"].items():
                bound, *found = _per_period(views, world, policy, f"{side}_semi_deviation")
                yield {
                    "world": world,
                    "policy": policy,
                    "semi-deviation of": side,
                    "limit": float(limit),
                    "predicted": bound,
                    "realised": found[0],
                    "±": float(f"{(found[2] - found[1]) / 2:.2g}"),
                    "verdict": promise_verdict(limit, *found),
                }


def _strain(views: RunLookup) -> pd.DataFrame:
    """For each chance constraint and risk limit, the share of its allowance that was used."""
    plans = _plans(views)
    rows = [
        (row.world, row.policy, row.promise, row.observed / row.allowed, row.verdict)
        for row in views.results.promises.itertuples()
        if row.policy in plans and row.allowed
    ]
    for row in (row for row in _risk_rows(views) if row["limit"]):
        text = (
            f"the semi-deviation of {row['semi-deviation of']} stays within {number(row['limit'])}"
        )
        used = row["realised"] / row["limit"]
        rows.append((row["world"], row["policy"], text, used, row["verdict"]))
    return pd.DataFrame(rows, columns=["world", "policy", "limit", "used", "verdict"])


def findings(results: Results) -> list[str]:
    views = RunLookup(results)
    goals, sentences, first = list(_goal_rows(views)), [], views.worlds[0]
    for policy in _plans(views):
        own = [row for row in goals if (row["world"], row["policy"]) == (first, policy)]
        met = [row["goal"] for row in own if not row["missed by"]]
        missed = [f"{r['goal']} by {number(r['missed by'])}" for r in own if r["missed by"]]
        parts = [f"meets {listing(met)}"] * bool(met) + [f"misses {listing(missed)}"] * bool(missed)
        if parts:
            sentences.append(f"Of its goals in the {first} world, {policy} {'; it '.join(parts)}.")
    for policy, rows in _strain(views).groupby("policy", sort=False):
        broken = rows[rows.verdict == "broken"]
        if broken.empty:
            sentences.append(f"No chance constraint or risk limit of {policy} breaks in any world.")
            continue
        world = min(broken.world, key=views.worlds.index)
        worst = broken[broken.world == world].sort_values("used", kind="stable").iloc[-1]
        whole = [name for name in views.worlds if name not in set(broken.world)]
        sentences.append(
            f"The first limit of {policy} to break is that {worst.limit}: in the {world} world it "
            f"reaches {percent(worst.used)} of what is allowed."
            + (f" None breaks in {listing(whole)}." if whole else "")
        )
    return sentences


def _strain_figure(rows: pd.DataFrame, worlds: list[str]) -> Figure:
    from greensource.analysis.reporting import plot_style as figures

    @figures.styled
    def draw() -> Figure:
        highest = rows.groupby("limit", sort=False).used.max()
        limits = list(highest[highest > 0].sort_values(ascending=False, kind="stable").index)
        limits = limits[:_MOST_DRAWN] or list(highest.index[:1])
        figure, [axes] = figures.panels(1, 0.9 + 0.45 * len(limits))
        entries: list[tuple[str, dict[str, Any]]] = []
        for place, world in enumerate(worlds):
            style = {"color": figures.colour(place), "marker": "osD^vP"[place % 6], "ls": "none"}
            own = rows[(rows.world == world) & rows.limit.isin(limits)]
            offset = 0.6 * ((place + 0.5) / len(worlds) - 0.5)
            axes.plot(100 * own.used, [limits.index(x) + offset for x in own.limit], **style)
            entries.append((world, style))
        axes.axvline(100, color=figures.BAD, lw=1.2)
        figures.rows_named(axes, limits)
        axes.set_yticks(range(len(limits)), [figures.label(name, 42) for name in limits])
        axes.set_xlabel("per cent of the allowed frequency or semi-deviation")
        figures.key(figure, entries)
        return figure

    return draw()


def sections(results: Results) -> list[Section]:
    views = RunLookup(results)
    tables = {
        f"Goals, per {views.unit}": pd.DataFrame(_goal_rows(views)),
        f"Risk limits, per {views.unit}": pd.DataFrame(_risk_rows(views)),
    }
    tables = {caption: table for caption, table in tables.items() if not table.empty}
    first, *others = views.worlds
    return [
        Section(
            "Goals and limits",
            "A goal or a risk limit is judged on the mean over all periods and runs. "
            "Chance constraints that never break are not drawn.",
            {
                f"How near each limit of {policy} comes to breaking, which it does past the red "
                "line.": _strain_figure(rows, views.worlds[:_MOST_DRAWN])
                for policy, rows in _strain(views).groupby("policy", sort=False)
            },
            {caption: table[table.world == first] for caption, table in tables.items()},
            {f"{caption}, in every world": table for caption, table in tables.items() if others},
        )
    ]
