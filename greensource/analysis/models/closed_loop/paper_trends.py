"""The trends that sections 4.1 to 4.5 of the closed-loop paper report, as tests on a table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from greensource.arrays import Array

APPEARS, ROUGHLY, ABSENT = "appears", "appears, with exceptions", "does not appear"
# Changes below this share of a figure are solver noise; below the second, not "discernible".
_NOISE, _SLIGHT = 1e-5, 0.02
# The paper puts the end of cap-and-trade's advantage at this cut in the cap, in per cent.
_DEEP_CUT = 40


def _signs(changes: Array, values: Array) -> Array:
    return np.asarray(np.sign(changes) * (np.abs(changes) > _NOISE * (1 + np.abs(values).max())))


def rises(series: Sequence[float] | Array) -> str:
    """Whether it ends higher than it starts and, for a clear verdict, never falls on the way."""
    values = np.asarray(series, dtype=float)
    if _signs(values[-1:] - values[0], values)[0] <= 0:
        return ABSENT
    return APPEARS if _signs(np.diff(values), values).min() >= 0 else ROUGHLY


def stays(series: Sequence[float] | Array) -> str:
    values = np.asarray(series, dtype=float)
    return APPEARS if np.ptp(values) <= _SLIGHT * np.abs(values).max() else ABSENT


def below(lower: Sequence[float] | Array, upper: Sequence[float] | Array) -> str:
    share = (_signs(np.subtract(upper, lower), np.asarray(upper)) > 0).mean()
    return APPEARS if share == 1 else ROUGHLY if share > 0.5 else ABSENT


def trends(points: pd.DataFrame) -> Iterator[tuple[str, str, str]]:
    """The section, the paper's claim and the verdict, for the points of one variant."""
    study = {name: rows[rows.status != "refused"] for name, rows in points.groupby("study")}
    price, nominal = study["imbalance price"], study["imbalance price, nominal"]
    yield "4.1", "imbalance falls as its price rises", rises(-price.imbalance)
    yield "4.1", "the cost objective rises with that price", rises(price.cost_objective)
    yield "4.1", "the emission objective rises with that price", rises(price.emission_objective)
    yield "4.1", "the compromise worsens with that price", rises(price.compromise)
    dear = (price.setting > 25).to_numpy()
    better = below(nominal.compromise.to_numpy()[dear], price.compromise.to_numpy()[dear])
    yield "4.1", "above a price of 25, the nominal model has the better compromise", better

    cost, emissions = study["cost deviation weight"], study["emission deviation weight"]
    yield "4.2", "the deviation of cost falls as its weight rises", rises(-cost.cost_deviation)
    yield "4.2", "the cost objective rises with that weight", rises(cost.cost_objective)
    yield "4.2", "the compromise worsens with that weight", rises(cost.compromise)
    yield (
        "4.2",
        "the deviation of emissions ignores its weight",
        stays(emissions.emission_deviation),
    )
    yield "4.2", "the emission objective rises with its weight", rises(emissions.emission_objective)

    market, fined = study["cap cut"], study["cap cut, penalty"]
    yield "4.3", "the cost objective rises as the cap is cut", rises(market.cost_objective)
    yield "4.3", "the compromise worsens as the cap is cut", rises(market.compromise)
    yield "4.3", "more is bought, or less sold, as the cap is cut", rises(market.net_bought)
    yield "4.3", "the cap has no clear effect on emissions", stays(market.emissions)

    bid, offer = study["bid change"], study["offer change"]
    yield "4.4", "the cost objective falls as the bid rises", rises(-bid.cost_objective)
    yield "4.4", "more allowances are sold as the bid rises", rises(-bid.net_bought)
    yield "4.4", "a higher offer changes nothing", stays(offer.cost_objective)

    mild = (market.setting < _DEEP_CUT).to_numpy()
    for claim, column, lower, upper in (
        ("trading has the lower cost objective", "cost_objective", market, fined),
        ("trading emits more", "emissions", fined, market),
        ("trading has the better compromise", "compromise", market, fined),
    ):
        verdict = below(lower[column].to_numpy()[mild], upper[column].to_numpy()[mild])
        yield "4.5", f"at cuts below {_DEEP_CUT}%, {claim}", verdict
    deepest = [market.cost_objective.iloc[-1], fined.cost_objective.iloc[-1]]
    yield "4.5", "at the deepest cut, trading and a penalty cost the same", stays(deepest)
