"""How firm a supplier's first place is: the least change of one weight that would end it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from greensource.analysis.results.finding import Finding
from greensource.arrays import SLACK, Array

# The factors on a criterion's weight that are tried, the mildest first.
_FACTORS = (1.1, 0.9, 1.25, 0.75, 1.5, 0.5, 2.0)


def firmness(
    method: str,
    suppliers: Sequence[str],
    weights: Mapping[str, float],
    scores_under: Callable[[Array], Array],
) -> Finding:
    """The criterion whose weight would soonest put another supplier first, if any would.

    Args:
        method: "AHP" or "TOPSIS".
        suppliers: In the order of their scores.
        weights: By criterion.
        scores_under: The suppliers' scores under other weights.
    """
    stated = np.array(list(weights.values()))
    leader = int(scores_under(stated).argmax())
    subject = {"method": method, "leader": suppliers[leader]}
    for factor in _FACTORS:
        for index, criterion in enumerate(weights):
            changed = stated.copy()
            changed[index] *= factor
            scores = scores_under(changed / changed.sum())
            if scores.max() > scores[leader] + SLACK:
                subject |= {"criterion": criterion, "rival": suppliers[int(scores.argmax())]}
                return Finding(kind="lead-turns", subject=dict(subject), figures={"factor": factor})
    return Finding(kind="lead-holds", subject=dict(subject))
