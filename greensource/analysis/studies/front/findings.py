"""What less carbon costs, as findings, and how each is said."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from greensource.analysis.results.finding import DETAIL, EVIDENCE, VERDICT, Finding, Wording
from greensource.analysis.studies.front.data import HIGHER, LOWER
from greensource.formatting import number, percent, plus_minus
from greensource.policies.metrics import as_judged, metric_named

# A supplier's share is mentioned if it rises by this much.
_NOTABLE_SHIFT = 0.01
# A plan was chosen on other paths, so its cut may fall short of the one asked by this much.
_NEAR_THE_CUT = 0.005
# One that passes it by more than that, and by this share of it, has the cost of another cut.
_CLEARLY_DEEPER = 0.05
# Two costs of a tonne within this share of each other are not worth telling apart.
_SAME_COST = 0.01
# An interval narrower than this share of its value lies beyond the digits that are worth reading.
_NEGLIGIBLE_WIDTH = 1e-4
_DIGITS_OF_FILL_RATE = 4
_DIGITS_OF_EXACT_VALUE = 5


class Question(NamedTuple):
    """What was asked, and what bears on the wording of the answer."""

    policy: str
    world: str
    ending: str | None
    cut: float | None
    carbon_price: float | None
    has_fixed_shares: bool


class _Finder:
    """Makes findings that are each about one point, set against the plan without a limit."""

    def __init__(self, front: pd.DataFrame, mix: pd.DataFrame, question: Question) -> None:
        self._front = front
        self._shares = mix.pivot(index="point", columns="supplier", values="share").fillna(0)
        self._question = question
        cleaner = front[front.cut_low > 0]
        self._serving = cleaner[cleaner.service != LOWER]

    def _about(self, kind: str, point: int, weight: float = VERDICT, **more: float) -> Finding:
        question = self._question
        front = self._front
        figures = front.select_dtypes("number").loc[point].to_dict() | more
        figures |= {"free_cost": front.cost[0], "free_fill_rate": front.fill_rate[0]}
        if question.cut is not None:
            figures["asked"] = question.cut
        if question.carbon_price is not None:
            figures["carbon_price"] = question.carbon_price
        subject = {
            "policy": question.policy,
            "world": question.world,
            "cost": as_judged("cost", question.ending).name,
            "emissions": as_judged("emissions", question.ending).name,
            "service": front.service[point],
        }
        rises = self._shares.loc[point] - self._shares.loc[0]
        if rises.max() >= _NOTABLE_SHIFT:
            subject["supplier"] = rises.idxmax()
            shares = self._shares[rises.idxmax()]
            figures |= {"share_before": shares[0], "share": shares[point]}
        return Finding(kind=kind, subject=subject, figures=figures, weight=weight)

    def _answer(self, cut: float) -> Finding:
        chosen = self._front[self._front.answers_cut]
        if len(chosen):
            row = chosen.iloc[0]
            holds = row.service != LOWER and row.cut_high >= cut - _NEAR_THE_CUT
            if holds and row.cut_low > cut + max(_NEAR_THE_CUT, _CLEARLY_DEEPER * cut):
                return self._about("cut-passed", row.point)
            return self._about("cut" if holds else "cut-fails", row.point)
        if self._serving.empty:
            return self._about("no-cut", 0)
        return self._about("cut-out-of-reach", self._serving.cut.idxmax())

    def findings(self) -> Iterator[Finding]:
        front = self._front
        serving = self._serving
        cut = self._question.cut
        answer = None if cut is None else self._answer(cut)
        if answer:
            yield answer
        if serving.empty and not answer:
            yield self._about("no-cut", 0)
        if len(serving) and not (answer and answer.kind == "cut-out-of-reach"):
            yield self._about("deepest-cut", serving.cut.idxmax())
        steps = serving.marginal_cost.dropna()
        if len(steps) and not math.isclose(steps.iloc[0], steps.iloc[-1], rel_tol=_SAME_COST):
            first = serving.loc[steps.index[0]]
            ends = {f"first{end}": first[f"marginal_cost{end}"] for end in ("", "_low", "_high")}
            yield self._about("further-tonnes", steps.index[-1], first_cut=first.cut, **ends)
        paying = serving[serving.extra_cost_high < 0]
        if len(paying):
            yield self._about("pays", paying.extra_cost.idxmin())
        for kind, service in (("serves-less", LOWER), ("serves-more", HIGHER)):
            unequal = front[front.service == service]
            if len(unequal):
                furthest = (unequal.fill_rate - front.fill_rate[0]).abs().idxmax()
                yield self._about(kind, furthest, EVIDENCE, points=len(unequal))
        if self._question.has_fixed_shares:
            yield self._about("fixed-shares", 0, DETAIL)


def find(front: pd.DataFrame, mix: pd.DataFrame, question: Question) -> tuple[Finding, ...]:
    """The answer for the cut, if one was asked for; then the front's reach, slope and service."""
    return tuple(_Finder(front, mix, question).findings())


def _label(finding: Finding, total: str) -> str:
    return metric_named(finding.name(total)).label


def in_figures(value: float, low: float, high: float) -> str:
    """An estimate with its interval, unless that is too narrow to matter."""
    if high - low <= _NEGLIGIBLE_WIDTH * abs(value):
        return number(value, _DIGITS_OF_EXACT_VALUE)
    return plus_minus(value, low, high)


def _estimate(finding: Finding, name: str, scale: float = 1.0) -> str:
    value, low, high = (scale * finding.figures[name + end] for end in ("", "_low", "_high"))
    return in_figures(value, min(low, high), max(low, high))


def _fill_rate(finding: Finding, name: str = "free_fill_rate") -> str:
    return percent(finding.figures[name], _DIGITS_OF_FILL_RATE)


def _a_tonne(finding: Finding, figure: str) -> str:
    """A cost for each unit of emissions, in the scenario's own units."""
    unit = finding.amount("", "emissions").strip() or "unit of emissions"
    return f"{finding.amount(figure, 'cost')} per {unit}"


def _beside_price(finding: Finding) -> str:
    price = finding.figures.get("carbon_price")
    return "" if price is None else f" before carbon, against a carbon price of {number(price)}"


def _change_in_cost(finding: Finding) -> str:
    """What the point does to the cost, as a predicate."""
    figures = finding.figures
    cost = _label(finding, "cost")
    if figures["extra_cost_low"] <= 0 <= figures["extra_cost_high"]:
        change = finding.amount(_estimate(finding, "extra_cost"), "cost")
        return f"makes no clear difference to the {cost} ({change})"
    sign = math.copysign(1, figures["extra_cost"])
    change = finding.amount(_estimate(finding, "extra_cost", sign), "cost")
    if figures["free_cost"] > 0:
        change += f" ({percent(abs(figures['extra_cost']) / figures['free_cost'], 2)})"
    return f"{'raises' if sign > 0 else 'lowers'} the {cost} by {change}"


def _price_of_cut(finding: Finding) -> str:
    """The change in cost, what that is a tonne, and how the suppliers change."""
    figures = finding.figures
    text = _change_in_cost(finding)
    if math.isfinite(figures["average_cost"]):
        a_tonne = _a_tonne(finding, _estimate(finding, "average_cost"))
        if "carbon_price" in figures:
            # The change in cost is net of the carbon saved, so dividing it gives another figure.
            text += f". Before the saving on carbon, that is {a_tonne}, against a carbon price of "
            text += number(figures["carbon_price"])
        else:
            text += f". That is {a_tonne}"
    if finding.names("supplier"):
        before, after = (f"{figures[name]:.0%}" for name in ("share_before", "share"))
        text += f", with the share of {finding.name('supplier')} up from {before} to {after}"
    return text


def _cut(finding: Finding, name: str = "cut") -> str:
    return percent(finding.figures[name])


def _service(finding: Finding) -> str:
    if finding.name("service") == HIGHER:
        return (
            f"At a fill rate of {_fill_rate(finding, 'fill_rate')}, up from {_fill_rate(finding)}"
        )
    return f"At an equal fill rate of {_fill_rate(finding)}"


def _say_cut(finding: Finding) -> str:
    return (
        f"{_service(finding)}, cutting the {_label(finding, 'emissions')} of "
        f"{finding.name('policy')} by {_cut(finding, 'asked')} ({_cut(finding)} realised) "
        f"{_price_of_cut(finding)}."
    )


def _say_cut_passed(finding: Finding) -> str:
    return (
        f"The cost of a cut of just {_cut(finding, 'asked')} was not found: the cheapest plan of "
        f"{finding.name('policy')} that reaches it cuts {_label(finding, 'emissions')} by "
        f"{_cut(finding)}. {_service(finding)}, that deeper cut {_price_of_cut(finding)}."
    )


def _say_cut_fails(finding: Finding) -> str:
    return (
        f"The plan for a cut of {_cut(finding, 'asked')} does not hold in the "
        f"{finding.name('world')} world: it cuts {_label(finding, 'emissions')} by "
        f"{_cut(finding)} at a fill rate of "
        f"{_fill_rate(finding, 'fill_rate')}, against {_fill_rate(finding)} without a limit, and "
        f"{_change_in_cost(finding)}."
    )


def _say_out_of_reach(finding: Finding) -> str:
    return (
        f"A cut of {_cut(finding, 'asked')} cannot be had at a fill rate of {_fill_rate(finding)}: "
        f"the most that {finding.name('policy')} takes off its {_label(finding, 'emissions')} is "
        f"{_cut(finding)}, which {_price_of_cut(finding)}."
    )


def _say_no_cut(finding: Finding) -> str:
    found = f"{finding.name('policy')} has no plan with lower {_label(finding, 'emissions')}"
    if "asked" not in finding.figures:
        return f"At a fill rate of {_fill_rate(finding)}, {found}."
    return (
        f"A cut of {_cut(finding, 'asked')} cannot be had at a fill rate of "
        f"{_fill_rate(finding)}: {found} that serves as well."
    )


def _say_deepest(finding: Finding) -> str:
    return (
        f"{_service(finding)}, {finding.name('policy')} can cut its {_label(finding, 'emissions')} "
        f"by up to {_cut(finding)}, which {_price_of_cut(finding)}."
    )


def _say_further_tonnes(finding: Finding) -> str:
    return (
        f"A further cut costs {_a_tonne(finding, _estimate(finding, 'first'))} over the first "
        f"{_cut(finding, 'first_cut')}, and {_estimate(finding, 'marginal_cost')} in the last "
        f"step{_beside_price(finding)}."
    )


def _say_pays(finding: Finding) -> str:
    return (
        f"A cut of {_cut(finding)} {_change_in_cost(finding)}, so the plan without a limit is not "
        "the cheapest in this world."
    )


def _points(finding: Finding) -> str:
    count = int(finding.figures["points"])
    return "one point" if count == 1 else f"{count} points"


def _say_serves_less(finding: Finding) -> str:
    return (
        f"Equal service could not be had at {_points(finding)}: the fill rate falls from "
        f"{_fill_rate(finding)} to {_fill_rate(finding, 'fill_rate')} at a cut of {_cut(finding)}. "
        "Such a point is partly cleaner for serving less, so it has no cost per unit cut."
    )


def _say_serves_more(finding: Finding) -> str:
    return (
        f"Service is better than equal at {_points(finding)}: the fill rate rises from "
        f"{_fill_rate(finding)} to {_fill_rate(finding, 'fill_rate')} at a cut of {_cut(finding)}, "
        "and no plan was found that gives that gain up."
    )


def _say_fixed_shares(finding: Finding) -> str:
    return (
        f"{finding.name('policy')} has fixed shares, so it cannot turn to a cleaner supplier. "
        'Set its shares to "free" to let it.'
    )


def _more_or_less(finding: Finding, key: str) -> str:
    value, low, high = (finding.figures[key + end] for end in ("", "_low", "_high"))
    if low <= 0 <= high:
        return "about as much"
    return (
        f"{in_figures(value, low, high)} more"
        if value > 0
        else f"{in_figures(-value, -high, -low)} less"
    )


def _say_beside(finding: Finding) -> str:
    return (
        f"Against point {int(finding.figures['point'])} of the front, {finding.name('policy')} "
        f"costs {_more_or_less(finding, 'extra_cost')} and emits "
        f"{_more_or_less(finding, 'extra_emissions')}, at a fill rate of "
        f"{_fill_rate(finding, 'fill_rate')} against {_fill_rate(finding, 'point_fill_rate')}."
    )


WORDING: Wording = {
    "beside": _say_beside,
    "cut": _say_cut,
    "cut-passed": _say_cut_passed,
    "cut-fails": _say_cut_fails,
    "cut-out-of-reach": _say_out_of_reach,
    "no-cut": _say_no_cut,
    "deepest-cut": _say_deepest,
    "further-tonnes": _say_further_tonnes,
    "pays": _say_pays,
    "serves-less": _say_serves_less,
    "serves-more": _say_serves_more,
    "fixed-shares": _say_fixed_shares,
}
