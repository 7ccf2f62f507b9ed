"""From a panel of series to the predictive distribution of each, in each period ahead.

Seasons are learnt first, then each series' level and trend. Forecasts of the past from many origins
then teach the correction of the mean, the law about it, and how errors hang together.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from greensource.arrays import Flags, Ints
from greensource.data.series.calendar_units import DAYS, YEAR
from greensource.scenarios.distributions.hurdle import Hurdle
from greensource.scenarios.fields import Raw
from greensource.scenarios.forecasting import life_cycle
from greensource.scenarios.forecasting.levels import Levels
from greensource.scenarios.forecasting.life_cycle import Stage
from greensource.scenarios.forecasting.means import Means
from greensource.scenarios.forecasting.panel import Panel
from greensource.scenarios.forecasting.persistence import Ties, learn_ties
from greensource.scenarios.forecasting.seasons import Season, learn_season
from greensource.scenarios.forecasting.spreads import Spreads
from greensource.scenarios.forecasting.trials import Cases, future, past_trials

# More cases than these change no forecast by much.
_TRIALS_FOR_MEANS = 120_000
_TRIALS_FOR_SPREADS = 50_000
# Steady series say most about the mean, but every series has at least this weight in the sample.
_LEAST_IMPORTANCE = 0.05
# A larger panel is forecast in parts, which bounds the memory at about half a gigabyte.
_MOST_CELLS = 500_000
# Among so many sales or more, one counts for at most so many times the next largest.
_SALES_TO_JUDGE_BY = 12
_FREAK = 3
# Older periods are left out, unless fewer than so many would remain.
_YEARS_USED = 8
_FEWEST_PERIODS_USED = 120


@dataclass(frozen=True)
class Forecasts:
    """The forecast of each series of a panel.

    Attributes:
        law: (series, periods asked for).
        ties: How each series' errors hang together.
        whole: By series, whether its demand is in whole units.
        stage: By series, its `Stage`.
        models: For each new series, the one that it takes after.
    """

    law: Hurdle
    ties: Ties
    whole: Flags
    stage: Ints
    models: dict[int, int]

    def table(self, row: int) -> dict[str, Raw]:
        """One series' forecast as the table of a law, whose period 0 is the first asked for."""
        law = self.law.of(row)
        return {
            "distribution": "forecast",
            "mean": law.mean.tolist(),
            "sd": law.sd.tolist(),
            "zeros": law.zeros.tolist(),
            "whole": bool(self.whole[row]),
            **{key: float(values[row]) for key, values in self.ties._asdict().items()},
        }


def _without_freaks(panel: Panel, season: Season) -> Panel:
    """The panel with any single sale cut down that dwarfs all the others of its series."""
    if panel.periods < _SALES_TO_JUDGE_BY:
        return panel
    runner_up = np.partition(panel.sales / np.maximum(season.past, 1), -2, axis=1)[:, -2:-1]
    highest = _FREAK * runner_up * np.maximum(season.past, 1)
    highest[panel.whole] = np.ceil(highest[panel.whole])
    highest[(panel.sales > 0).sum(axis=1) < _SALES_TO_JUDGE_BY] = np.inf
    # The last period may be the first of a new level.
    highest[:, -1] = np.inf
    return replace(panel, values=np.minimum(panel.values, highest))


def _of_selling(panel: Panel, ahead: Ints) -> tuple[Hurdle, Ties]:
    season = learn_season(panel, ahead)
    panel = _without_freaks(life_cycle.without_pauses(panel), season)
    levels = Levels(panel, season)
    importance = levels.steadiness + _LEAST_IMPORTANCE
    means = Means(panel, season, levels, past_trials(panel, season, importance, _TRIALS_FOR_MEANS))
    trials = past_trials(panel, season, importance, _TRIALS_FOR_SPREADS)
    spreads = Spreads(panel, season, levels, trials, means.expected(trials.cases))

    def law_of(cases: Cases) -> Hurdle:
        return spreads.law(cases, means.expected(cases))

    ties = learn_ties(panel, season, levels.steadiness[:, -1], law_of)
    return law_of(future(panel, season, ahead)), ties


def _parts(panel: Panel, periods_ahead: int) -> list[Ints]:
    """The series that have sold, in parts that keep related ones together."""
    sold = np.flatnonzero(panel.launched[:, -1])
    cells = len(sold) * (panel.periods + periods_ahead)
    count = min(-(-cells // _MOST_CELLS), len(sold))
    if count > 1 and panel.groupings:
        sold = sold[np.argsort(panel.groupings[0][sold], kind="stable")]
    return np.array_split(sold, count) if count else []


def forecast(panel: Panel, ahead: Ints) -> Forecasts:
    """Forecast every series.

    Args:
        panel: The past, of one period at least.
        ahead: The periods to forecast. 0 follows the panel's last. A negative one is given the
            present level with its own season, as a warm-up needs.
    """
    used = max(round(_YEARS_USED * YEAR / DAYS[panel.unit]), _FEWEST_PERIODS_USED)
    panel = panel.between(max(panel.periods - used, 0), panel.periods)
    shape = (panel.count, len(ahead))
    law = Hurdle(np.ones(shape), np.zeros(shape), np.zeros(shape))
    ties = Ties(*np.zeros((3, panel.count)))
    for series in _parts(panel, len(ahead)):
        own_law, own_ties = _of_selling(panel.of(series), ahead)
        _place(law, series, own_law)
        _place(ties, series, own_ties)
    stage = life_cycle.stages(panel)
    law.zeros[np.isin(stage, (Stage.STOPPED, Stage.UNRECORDED))] = 1
    _place(law, np.flatnonzero(stage == Stage.UNSOLD), life_cycle.first_sales(panel))
    whole = np.where(panel.launched[:, -1], panel.whole, panel.whole.all())
    models = life_cycle.models_for(panel, stage, law.mean.mean(axis=1))
    if models:
        new, like = np.array(list(models.items())).T
        _place(law, new, life_cycle.as_new(panel, law.of(like)))
        # What is not known of a new item is its level, which stays as it turns out.
        ties.persistence[new] = 1
        whole[new] = whole[like]
        stage[new] = Stage.NEW
    return Forecasts(law, ties, whole, stage, models)


def _place(target: Hurdle | Ties, series: Ints, source: Hurdle | Ties) -> None:
    for whole, part in zip(target, source, strict=True):
        whole[series] = part
