"""statsforecast and LightGBM on a task from `benchmarks.forecast`, in the peers' environment.

python forecast_peers.py TASK.npz

The file is replaced by each method's means: (series, origins, periods ahead).
"""

import sys
import time
import warnings

import lightgbm
import numpy as np
import pandas as pd
from statsforecast import models

# A model of one series is given no more of its past than this.
_MOST_PERIODS = 730
# AutoETS fits no longer season.
_LONGEST_ETS_SEASON = 24
_WINDOWS = (2, 4, 8, 13, 26, 52)
_LAGS = 4
_MOST_ROWS = 60_000
_TREES = 150
_BOOSTING = {
    "objective": "poisson",
    "learning_rate": 0.05,
    "num_leaves": 15,
    "min_data_in_leaf": 40,
    "feature_fraction": 0.6,
    "max_bin": 63,
    "num_threads": 1,
    "verbose": -1,
}


def _one_by_one(model, past, ahead):
    """Gaps are filled in by straight lines. A series too short for the model keeps its mean."""
    means = np.zeros((len(past), ahead))
    for row, values in enumerate(past[:, -_MOST_PERIODS:]):
        series = pd.Series(values).interpolate().dropna().to_numpy()
        if len(series):
            try:
                means[row] = model.forecast(y=series, h=ahead)["mean"]
            except Exception:
                means[row] = series.mean()
    return np.maximum(np.nan_to_num(means), 0)


def _boosted(past, groupings, season, ahead):
    """One model for all series and distances, on sales as shares of each series' own level."""
    count, periods = past.shape
    frame = pd.DataFrame(past.T)

    def average(window):
        return frame.rolling(window, min_periods=1).mean().to_numpy().T

    level = average(_WINDOWS[-2]) + 0.05 * frame.expanding().mean().to_numpy().T
    level[level == 0] = np.nan
    shares = [average(window) / level for window in _WINDOWS]
    shares += [frame.shift(lag).to_numpy().T / level for lag in range(_LAGS)]
    selling = (frame > 0).rolling(_WINDOWS[-2], min_periods=1).mean().to_numpy().T
    own = np.stack([*shares, selling, level, (~np.isnan(past)).cumsum(axis=1)], axis=-1)
    of_all = np.nansum(past, axis=0) / np.nansum(level * ~np.isnan(past), axis=0)

    def predictors(series, origin, distance):
        before = origin + distance - season * -(-distance // season)
        known = np.where(before >= 0, 1, np.nan)
        before = np.maximum(before, 0)
        last_season = [past[series, before] / level[series, origin], of_all[before]]
        others = [distance, (origin + distance) % season, of_all[origin], *groupings[:, series]]
        return np.column_stack([own[series, origin], *others, *(known * last_season)])

    series, origin, distance = np.indices((count, periods, ahead)).reshape(3, -1)
    distance += 1
    now = origin == periods - 1
    target = np.pad(past, ((0, 0), (0, ahead)), constant_values=np.nan)[series, origin + distance]
    share = target / level[series, origin]
    taken = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(share)))[:_MOST_ROWS]
    rows = predictors(series[taken], origin[taken], distance[taken])
    weight = np.sqrt(level[series, origin][taken])
    cases = lightgbm.Dataset(rows, share[taken], weight=weight / weight.mean())
    model = lightgbm.train(_BOOSTING, cases, _TREES)
    predicted = model.predict(predictors(series[now], origin[now], distance[now]))
    return np.nan_to_num(predicted.reshape(count, ahead) * level[:, -1:])


def main(path):
    warnings.simplefilter("ignore")
    with np.load(path) as stored:
        task = dict(stored)
    season = int(task["season"])
    ahead = int(task["ahead"])
    rows = task["rows"]
    ets_season = season if season <= _LONGEST_ETS_SEASON else 1
    single = {
        "statsforecast AutoETS": models.AutoETS(season_length=ets_season),
        "statsforecast Theta": models.Theta(season_length=season),
        "statsforecast IMAPA": models.IMAPA(),
    }
    pasts = [task["values"][:, :origin] for origin in task["origins"]]
    means = {}
    for name in (*single, "LightGBM"):
        started = time.process_time()
        if name in single:
            found = [_one_by_one(single[name], past[rows], ahead) for past in pasts]
        else:
            found = [_boosted(past, task["groupings"], season, ahead)[rows] for past in pasts]
        means[name] = np.stack(found, axis=1)
        print(
            f"    {name}: {(time.process_time() - started) / len(pasts):.2f} s an origin",
            flush=True,
        )
    np.savez(path, **means)


if __name__ == "__main__":
    main(sys.argv[1])
