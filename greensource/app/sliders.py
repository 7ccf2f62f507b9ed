"""The range of each slider, which comes from the scenario's own magnitudes."""

from __future__ import annotations

import math
from dataclasses import dataclass

from greensource.app.levers import Levers, tidy
from greensource.app.outcomes import Outcome

# A slider crosses the value that it starts from, or a like span, in about this many steps.
_STEPS = 20
_DIGITS = 4
_DEMAND_IN_PERCENT = (-50, 100)
# A stated price can be raised to so many times itself, and a cap to so many.
_PRICE_MULTIPLE = 10
_CAP_MULTIPLE = 2
# Where goods arrive at once, the delay can be raised to this many periods.
_LONGEST_NEW_DELAY = 4
_FEWEST_STEPS_OF_DELAY = 3
# A slider that is this near the stated value still stands for it.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Slider:
    """`start` is its value with nothing changed. One whose `high` is its `low` cannot be used."""

    low: float
    high: float
    step: float
    start: float = 0.0
    hint: str = ""


def _round_step(span: float) -> float:
    """1, 2 or 5 times a power of ten, which cuts the span into at least `_STEPS` parts.

    >>> _round_step(130), _round_step(0.8)
    (5.0, 0.02)
    """
    rough = span / _STEPS * (1 + _ROUNDING)
    exponent = math.floor(math.log10(rough))
    steps = (float(f"{digit}e{exponent}") for digit in (5, 2, 1))
    return next(step for step in steps if step <= rough)


def _up_to(value: float, step: float) -> float:
    return tidy(math.ceil(value / step - _ROUNDING) * step)


def _from_zero(high: float, hint: str) -> Slider:
    step = _round_step(high / 2)
    return Slider(0, _up_to(high, step), step, hint=hint)


def _around(stated: float, multiple: int, hint: str) -> Slider:
    start = float(f"{stated:.{_DIGITS}g}")
    return Slider(0, multiple * start, start / _STEPS, start, hint)


def _lead_time(levers: Levers) -> Slider:
    time = levers.facts.time
    longest = max((each.mean for each in levers.lead_times), default=0.0)
    high = 2 * longest or min(time.horizon / 2, _LONGEST_NEW_DELAY)
    high = max(high, _FEWEST_STEPS_OF_DELAY * time.step)
    step = _round_step(high)
    # Goods that are due as a step begins miss its demand by any delay at all.
    if all(math.isclose(each.mean, _up_to(each.mean, time.step)) for each in levers.lead_times):
        step = max(step, time.step)
    hint = "Added to new orders. Open ones arrive when they are due."
    return Slider(-_up_to(longest, step), _up_to(high, step), step, hint=hint)


def _carbon(levers: Levers, outcome: Outcome) -> dict[str, Slider]:
    figures = outcome.figures(None)
    emissions = abs(figures["emissions"].mean or 0.0)
    cost = abs(figures["cost"].mean or 0.0)
    price = cap = Slider(0, 0, 1, hint="Nothing in this scenario emits.")
    if levers.carbon_price:
        price = _around(levers.carbon_price, _PRICE_MULTIPLE, "The mean over the horizon.")
    elif emissions:
        # At the top, carbon costs as much as all the rest.
        price = _from_zero((cost or emissions) / emissions, "The scenario puts no price on carbon.")
    if levers.cap:
        multiple = max(_CAP_MULTIPLE, math.ceil(emissions / levers.cap))
        cap = _around(levers.cap, multiple, "")
    elif emissions:
        hint = "" if levers.has_cap else "None at 0. With a cap, allowances trade at the price."
        cap = _from_zero(_CAP_MULTIPLE * emissions, hint)
    return {"carbon_price": price, "cap": cap}


def sliders(levers: Levers, outcome: Outcome) -> dict[str, Slider]:
    """By the field of `WhatIf` that each one sets.

    Args:
        levers: Those of the world.
        outcome: That of any policy, for the size of cost and of emissions.
    """
    time = levers.facts.time
    step = max(_round_step(time.horizon / 2), time.step)
    # As in `stress`, an outage begins a third of the way in.
    start = math.floor(time.horizon / 3 / step) * step
    return {
        "demand": Slider(*_DEMAND_IN_PERCENT, step=1),
        "lead_time": _lead_time(levers),
        "outage": Slider(0, _up_to(time.horizon - start, step), step),
        "outage_start": Slider(0, _up_to(time.horizon, step) - step, step, start),
        **_carbon(levers, outcome),
    }
