"""The best schedule within `max_emissions`, found from the best one without it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from greensource.arrays import Array
from greensource.errors import EmissionLimitError, InfeasibleError, Notice
from greensource.formatting import number
from greensource.optimize.blocks.emission_limit import (
    Credit,
    EmissionLimit,
    ServiceFloor,
    is_within,
)
from greensource.optimize.blocks.ending import continues
from greensource.optimize.blocks.schedule_programme import Brief, Form, ScheduleProgramme
from greensource.optimize.blocks.schedule_search import Found, best_schedule
from greensource.optimize.blocks.stepped_search import solve_in_steps
from greensource.optimize.model import LimitOptions
from greensource.optimize.solver.highs import solve
from greensource.optimize.solver.status import not_proven
from greensource.policies.metrics import as_judged
from greensource.scenarios.closing_values import closing_values

# A formulation without switches can understate emissions, and is then given a lower limit.
_MOST_TIGHTENINGS = 4
# Shortages that grow by less than this share of demand are not worth a warning.
_NOTABLE_SHORTAGE = 0.001
_DIGITS = 6


def _limit_beside(brief: Brief, free: Array, options: LimitOptions) -> EmissionLimit:
    """What the orders without a limit set for those with one. The limit itself is left open."""
    facts = brief.facts
    within = brief.within_horizon
    credit = None
    if continues(facts):
        credit = Credit(
            (brief.predicted(free, "emissions") - brief.emitted(free)) * facts.time.divisor,
            within.position_changes(free),
            np.array([value.emissions for value in closing_values(facts).values()]),
        )
    floor = None
    if options.keep_service:
        floor = ServiceFloor.of(facts, within.supply, free, options.extra_cover)
    return EmissionLimit(None, credit, floor)


def _out_of_reach(brief: Brief, free: Array, options: LimitOptions) -> EmissionLimitError:
    """The error, with the least emissions that a plan can have. `brief` leaves its limit open."""
    programme = ScheduleProgramme(brief, Form.PLAIN)
    programme.minimise_emissions()
    search = solve_in_steps if brief.supply.has_steps else solve
    solved = search(programme.model, options, programme.limits)
    stated = solved.objective / brief.facts.time.divisor
    least = max(stated, brief.emitted(programme.purchases.solution()))
    if not options.extra_cover:
        least = min(least, brief.emitted(free))
    label = as_judged("emissions", brief.facts.time.ending).label
    beside = " with keep_service" if options.keep_service else ""
    return EmissionLimitError(
        f"max_emissions = {number(options.max_emissions, _DIGITS)} cannot be met{beside}. "
        f"The least {label} found are {number(least, _DIGITS)}.",
        least,
    )


def _with_cautions(brief: Brief, found: Found, free: Array, is_tightened: bool) -> Found:
    solved = found.solved
    if is_tightened:
        solved = solved.doubted(not_proven(None, "The search had to aim below max_emissions."))
    before, after = (brief.predicted(orders, "fill_rate") for orders in (free, found.orders))
    cautions: tuple[Notice, ...] = ()
    if after < before - _NOTABLE_SHORTAGE:
        message = (
            f"The plan keeps max_emissions partly by serving less: its predicted fill rate falls "
            f"from {before:.1%} to {after:.1%}. Set keep_service = true to forbid that."
        )
        cautions = (Notice("limit-cuts-service", message),)
    return Found(found.orders, solved, cautions)


def best_within_limit(brief: Brief, options: LimitOptions) -> Found:
    """The best orders whose predicted emissions keep `max_emissions`, if there is such a limit.

    Raises:
        InfeasibleError: No orders keep the stock within its limit, or emissions within theirs.
    """
    known = options.free_plans
    scope = (tuple(brief.supply.items), tuple(brief.supply.suppliers))
    if scope not in known:
        known[scope] = best_schedule(brief, options)
    free = known[scope]
    if options.max_emissions is None:
        return free
    if is_within(brief.emitted(free.orders), options.max_emissions) and not options.extra_cover:
        return free
    limit = _limit_beside(brief, free.orders, options)
    aim = options.max_emissions
    for tightenings in range(_MOST_TIGHTENINGS + 1):
        limited = replace(brief, limit=limit._replace(most=aim * brief.facts.time.divisor))
        try:
            found = best_schedule(limited, options)
        except InfeasibleError:
            break
        emitted = brief.emitted(found.orders)
        if is_within(emitted, options.max_emissions):
            return _with_cautions(brief, found, free.orders, is_tightened=tightenings > 0)
        aim -= (emitted - options.max_emissions) * 2**tightenings
    raise _out_of_reach(replace(brief, limit=limit), free.orders, options)
