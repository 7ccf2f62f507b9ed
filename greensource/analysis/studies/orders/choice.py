"""Which policy's orders to take, when the caller names none and the scenario has several."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from greensource.analysis.execution.backends import Backend, Compute
from greensource.analysis.execution.evaluation import Case, evaluate
from greensource.analysis.execution.mixed_timing import mixed_timing
from greensource.analysis.execution.planning import first_plan, with_replanning
from greensource.analysis.execution.probing import rare_event_notices, weigh_cases
from greensource.analysis.results import caveats
from greensource.analysis.results.choices import choice_among
from greensource.analysis.results.finding import VERDICT, Finding
from greensource.analysis.stats.breaches import NOTHING, Breach, breaches
from greensource.analysis.stats.service import much_better_server
from greensource.analysis.stats.standings import Standing, standings
from greensource.analysis.stats.summaries import Description, describe
from greensource.errors import InfeasibleError, InputError, Notice
from greensource.policies.metrics import KEY_METRICS, Metric, objective
from greensource.policies.plan import Plan
from greensource.scenarios.scenario import BASE, Scenario


class Choice(NamedTuple):
    """The policy to follow and its first plan. `table` has the policies that were simulated."""

    policy: str
    plan: Plan
    findings: tuple[Finding, ...] = ()
    warnings: tuple[Notice, ...] = ()
    table: pd.DataFrame | None = None


class _Entrant(NamedTuple):
    standing: Standing
    estimate: Description
    breaches: list[Breach]

    @property
    def is_allowed(self) -> bool:
        return self.standing.breaks == NOTHING


def best_policy(scenario: Scenario, replications: int, seed: int, compute: Compute) -> Choice:
    """The best policy that keeps the stated limits, simulated in the base world.

    Raises:
        InfeasibleError: No policy has a plan.
        InputError: Every policy breaks a limit.
    """
    first_plans, unplanned = _first_plans(scenario, compute)
    plans = {
        name: with_replanning(scenario.policies[name], plan) for name, plan in first_plans.items()
    }
    case = Case(scenario.worlds[BASE], scenario.facts, plans)
    with Backend(compute) as backend:
        [outcomes] = evaluate([case], replications, seed, backend, metrics=KEY_METRICS)
        [evidence] = weigh_cases([case], replications, seed, backend)
    metric = objective(next(iter(outcomes.values())).metrics, scenario.facts.time.ending)
    entrants = {
        name: _Entrant(
            standing,
            describe(
                metric,
                outcomes[name].metrics[metric.name],
                support=evidence.support(metric.name, name),
            ),
            breaches(outcomes[name].metrics, case.planned, case.world),
        )
        for name, standing in standings(outcomes, case.planned, case.world, evidence).items()
    }
    ranked = dict(
        sorted(entrants.items(), key=lambda each: (not each[1].is_allowed, each[1].standing.mean))
    )
    ruled_out = [_ruled_out(each) for each in ranked.values() if not each.is_allowed]
    if len(ruled_out) == len(ranked):
        raise InputError(
            "Every policy breaks a stated limit, so none is chosen. "
            f"{' '.join(map(caveats.say_ruled_out, ruled_out))} A hand-written rule can take "
            "round_to_terms = true. To see a policy's orders all the same, name it with --policy."
        )
    winner = next(iter(ranked))
    contest = {name: entrant.standing for name, entrant in ranked.items()}
    choice = choice_among(contest, metric, f"Over {replications:,} runs")
    choice = choice.model_copy(update={"subject": choice.subject | {"followed": winner}})
    return Choice(
        policy=winner,
        plan=first_plans[winner],
        findings=(
            choice,
            _best(ranked, metric, replications),
            *_net_winner(ranked, metric),
            *ruled_out,
        ),
        warnings=(*unplanned, *mixed_timing([case]), *rare_event_notices([evidence], replications)),
        table=_table(ranked, metric),
    )


def _first_plans(scenario: Scenario, compute: Compute) -> tuple[dict[str, Plan], list[Notice]]:
    """The plans of the policies that have one, and a warning for each of the others."""
    plans = {}
    unplanned = []
    for name, policy in scenario.policies.items():
        try:
            plans[name] = first_plan(name, policy, scenario.facts, compute)
        except InfeasibleError as error:
            unplanned.append(Notice("infeasible", str(error)))
    if not plans:
        raise InfeasibleError("\n".join(notice.message for notice in unplanned))
    return plans, unplanned


def _ruled_out(entrant: _Entrant) -> Finding:
    shares = {each.limit.name: each.share for each in entrant.breaches if each.rules_out}
    return Finding(kind="ruled-out", subject={"policy": entrant.standing.policy}, figures=shares)


def _best(ranked: Mapping[str, _Entrant], metric: Metric, replications: int) -> Finding:
    """The winner, with all that `winner_in_words` says of it."""
    winner, *others = ranked
    first = ranked[winner]
    tolerated = {each.limit.name: each.share for each in first.breaches}
    subject: dict[str, str | tuple[str, ...]] = {
        "metric": metric.name,
        "winner": winner,
        "tied": tuple(name for name in others if ranked[name].standing.among_best),
        "tolerated": tuple(tolerated),
        "ruled_out": tuple(name for name in others if not ranked[name].is_allowed),
    }
    figures = {
        "replications": replications,
        "mean": first.estimate["mean"],
        "winner_low": first.estimate["ci_low"],
        "winner_high": first.estimate["ci_high"],
        "fill_rate": first.standing.fill_rate,
        **tolerated,
    }
    fill_rates = {name: each.standing.fill_rate for name, each in ranked.items() if each.is_allowed}
    better_server = much_better_server(winner, fill_rates)
    if better_server:
        subject["better_server"] = better_server
        figures["better_fill_rate"] = fill_rates[better_server]
    return Finding(kind="best", subject=subject, figures=figures, weight=VERDICT)


def _net_winner(ranked: Mapping[str, _Entrant], metric: Metric) -> list[Finding]:
    """The caveat that the net figure has other leaders, if the ending is open and it has."""
    best = []
    net_best = []
    for standing in (entrant.standing for entrant in ranked.values()):
        books = caveats.Books(
            standing.policy, standing.mean, standing.net_mean, standing.position_change
        )
        if standing.among_best:
            best.append(books)
        if standing.net_among_best:
            net_best.append(books)
    net_best.sort(key=lambda books: books.net_mean)
    return list(caveats.net_winner(metric, best, net_best))


def _table(ranked: Mapping[str, _Entrant], metric: Metric) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "policy": name,
            "metric": metric.name,
            "mean": entrant.estimate["mean"],
            "ci_low": entrant.estimate["ci_low"],
            "ci_high": entrant.estimate["ci_high"],
            "fill_rate": entrant.standing.fill_rate,
            "breaks": entrant.standing.breaks,
        }
        for name, entrant in ranked.items()
    )
