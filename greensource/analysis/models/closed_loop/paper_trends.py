"""The trends that sections 4.1 to 4.5 of the closed-loop paper report, as tests on a table."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from greensource.analysis.models.closed_loop.reproduction.data import REFUSED
from greensource.analysis.results.reproduction import directions
from greensource.arrays import Array

APPEARS = "appears"
ROUGHLY = "appears, with exceptions"
ABSENT = "does not appear"
# A trend that these points could not have contradicted.
UNTESTED = "not tested"

# A change below this share of a figure is the solver's noise.
_NOISE = 1e-5
# One below this share is not what the paper calls discernible.
_SLIGHT = 0.02
# The price of imbalance above which the paper finds the nominal model better.
_HIGH_PRICE = 25
# The paper puts the end of cap-and-trade's advantage at this cut in the cap, in per cent.
_DEEP_CUT = 40

# The solved points of each study, in the order of its setting.
_Studies: TypeAlias = Mapping[str, pd.DataFrame]


class Trend(NamedTuple):
    """What the paper claims in a section, and whether it appears."""

    section: str
    trend: str
    verdict: str


def _directions(changes: Array, values: Array) -> Array:
    return directions(changes, _NOISE * (1 + np.abs(values).max()))


def rises(series: ArrayLike) -> str:
    """Whether it ends higher than it starts and, for a clear verdict, never falls on the way."""
    values = np.asarray(series, dtype=float)
    if len(values) < 2:
        return UNTESTED
    if _directions(values[-1] - values[0], values) <= 0:
        return ABSENT
    return APPEARS if _directions(np.diff(values), values).min() >= 0 else ROUGHLY


def falls(series: ArrayLike) -> str:
    """The reverse of `rises`."""
    return rises(-np.asarray(series, dtype=float))


def stays(series: ArrayLike) -> str:
    """Whether it hardly moves. A figure that is zero throughout has nothing to move."""
    values = np.asarray(series, dtype=float)
    if len(values) < 2 or np.abs(values).max() <= _NOISE:
        return UNTESTED
    return APPEARS if np.ptp(values) <= _SLIGHT * np.abs(values).max() else ABSENT


def below(lower: pd.Series, upper: pd.Series) -> str:
    """Whether one series is below the other at every point, or at least at most of them."""
    if lower.empty:
        return UNTESTED
    gaps = upper.to_numpy() - lower.to_numpy()
    share = (_directions(gaps, upper.to_numpy()) > 0).mean()
    if share == 1:
        return APPEARS
    return ROUGHLY if share > 0.5 else ABSENT


def trends(points: pd.DataFrame) -> list[Trend]:
    """Every trend that the paper claims, judged on the points of one variant of the model."""
    studies = {name: rows[rows.status != REFUSED] for name, rows in points.groupby("study")}
    by_section = {
        "4.1": _price_of_imbalance(studies),
        "4.2": _deviation_weights(studies),
        "4.3": _cap(studies),
        "4.4": _bids_and_offers(studies),
        "4.5": _trading_against_penalty(studies),
    }
    return [
        Trend(section, trend, verdict)
        for section, verdicts in by_section.items()
        for trend, verdict in verdicts.items()
    ]


def _price_of_imbalance(studies: _Studies) -> dict[str, str]:
    robust = studies["imbalance price"]
    nominal = studies["imbalance price, nominal"]
    high = (robust.setting > _HIGH_PRICE).to_numpy()
    return {
        "imbalance falls as its price rises": falls(robust.imbalance),
        "the cost objective rises with that price": rises(robust.cost_objective),
        "the emission objective rises with that price": rises(robust.emission_objective),
        "the compromise worsens with that price": rises(robust.compromise),
        f"above a price of {_HIGH_PRICE}, the nominal model has the better compromise": below(
            nominal.compromise[high], robust.compromise[high]
        ),
    }


def _deviation_weights(studies: _Studies) -> dict[str, str]:
    cost = studies["cost deviation weight"]
    emissions = studies["emission deviation weight"]
    return {
        "the deviation of cost falls as its weight rises": falls(cost.cost_deviation),
        "the cost objective rises with that weight": rises(cost.cost_objective),
        "the compromise worsens with that weight": rises(cost.compromise),
        "the deviation of emissions ignores its weight": stays(emissions.emission_deviation),
        "the emission objective rises with its weight": rises(emissions.emission_objective),
    }


def _cap(studies: _Studies) -> dict[str, str]:
    cuts = studies["cap cut"]
    return {
        "the cost objective rises as the cap is cut": rises(cuts.cost_objective),
        "the compromise worsens as the cap is cut": rises(cuts.compromise),
        "more is bought, or less sold, as the cap is cut": rises(cuts.net_bought),
        "the cap has no clear effect on emissions": stays(cuts.emissions),
    }


def _bids_and_offers(studies: _Studies) -> dict[str, str]:
    bids = studies["bid change"]
    return {
        "the cost objective falls as the bid rises": falls(bids.cost_objective),
        "more allowances are sold as the bid rises": falls(bids.net_bought),
        "a higher offer changes nothing": stays(studies["offer change"].cost_objective),
    }


def _trading_against_penalty(studies: _Studies) -> dict[str, str]:
    trading = studies["cap cut"]
    penalty = studies["cap cut, penalty"]
    deepest = [trading.cost_objective.iloc[-1], penalty.cost_objective.iloc[-1]]
    mild = (trading.setting < _DEEP_CUT).to_numpy()
    trading = trading[mild]
    penalty = penalty[mild]
    when = f"at cuts below {_DEEP_CUT}%"
    return {
        f"{when}, trading has the lower cost objective": below(
            trading.cost_objective, penalty.cost_objective
        ),
        f"{when}, trading emits more": below(penalty.emissions, trading.emissions),
        f"{when}, trading has the better compromise": below(trading.compromise, penalty.compromise),
        "at the deepest cut, trading and a penalty cost the same": stays(deepest),
    }
