"""Which inputs matter: one at a time for the tornado, and all together for Sobol indices."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from greensource.analysis.stats import estimates as stats
from greensource.analysis.stats.metrics import objective
from greensource.analysis.studies.stress.shocks import Shock
from greensource.analysis.studies.stress.trials import Bench
from greensource.sim.outcome import Outcome


def tornado(bench: Bench, inputs: Sequence[Shock], calm: dict[str, Outcome]) -> pd.DataFrame:
    """The change in cost (or profit) with each input at each end of its span."""
    ends = [
        (shock, end, size)
        for shock in inputs
        for end, size in zip(("low", "high"), shock.span or (), strict=True)
    ]
    rows = []
    for (shock, end, size), outcomes in zip(
        ends, bench.run([({s: size}, None) for s, _, size in ends]), strict=True
    ):
        for policy, outcome in outcomes.items():
            metric = objective(outcome.metrics)
            gap = stats.difference(outcome.metrics[metric], calm[policy].metrics[metric])
            rows.append([policy, shock.input, end, size, metric, gap.value, gap.low, gap.high])
    columns = ["policy", "input", "end", "size", "metric", "change", "ci_low", "ci_high"]
    return pd.DataFrame(rows, columns=columns)


def sobol(bench: Bench, inputs: Sequence[Shock], samples: int, replications: int) -> pd.DataFrame:
    """Each input's share of the variance of mean cost (or profit), the inputs being uniform.

    The intervals cover the sampling of inputs. Every point meets the same `replications` paths.
    """
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    problem = {
        "num_vars": len(inputs),
        "names": [s.input for s in inputs],
        "bounds": [s.span for s in inputs],
    }
    # SALib takes a seed of 0 for none.
    points = sample(problem, samples, calc_second_order=False, seed=bench.seed + 1)
    results = bench.run(
        [(dict(zip(inputs, point, strict=True)), None) for point in points.tolist()], replications
    )
    rows = []
    for policy in bench.case.plans:
        metrics = [outcomes[policy].metrics for outcomes in results]
        means = np.array([each[objective(each)].mean() for each in metrics])
        found = dict.fromkeys(("S1", "S1_conf", "ST", "ST_conf"), np.zeros(len(inputs)))
        if np.ptp(means) > 1e-9 * np.abs(means).max():
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = analyze(problem, means, calc_second_order=False, seed=bench.seed + 1)
        for place, shock in enumerate(inputs):
            row = [policy, shock.input, *(shock.span or ())]
            for index in ("S1", "ST"):
                value, reach = found[index][place], found[f"{index}_conf"][place]
                row += [value, value - reach, value + reach]
            rows.append(row)
    indices = [f"{name}{end}" for name in ("first_order", "total") for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["policy", "input", "from", "to", *indices])
