"""Ridge regression for any likelihood, by Fisher's scoring."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from greensource.arrays import Array

_MOST_STEPS = 8
# The search ends once a step moves the predictions by less than this, as a root mean square.
_SETTLED = 0.005
# Far from the best a full step may overshoot, so it is cut to this size.
_LONGEST_STEP = 1.0


class Slopes(NamedTuple):
    """For each case: the slope of its log-likelihood in the prediction, and its curvature."""

    score: Array
    information: Array


def regress(predictors: Array, slopes: Callable[[Array], Slopes], penalty: Array | float) -> Array:
    """The coefficients that maximise the likelihood, less `penalty` times half their squares.

    Args:
        predictors: (cases, coefficients). With no case, every coefficient is zero.
        slopes: Is given the predictors times the coefficients.
        penalty: One for all coefficients, or one each.
    """
    coefficients = np.zeros(predictors.shape[1])
    if not len(predictors):
        return coefficients
    # Single precision halves the time, and a later step mends the rounding of an earlier one.
    single = predictors.astype(np.float32, copy=False)
    prediction = np.zeros(len(predictors))
    for _ in range(_MOST_STEPS):
        score, information = slopes(prediction)
        weighted = single * np.sqrt(information).astype(np.float32)[:, None]
        curvature = weighted.T @ weighted + penalty * np.eye(len(coefficients))
        step = np.linalg.solve(
            curvature, score.astype(np.float32) @ single - penalty * coefficients
        )
        change = single @ step.astype(np.float32)
        size = float(np.sqrt(np.mean(change**2)))
        share = _LONGEST_STEP / max(size, _LONGEST_STEP)
        coefficients += share * step
        prediction += share * change
        if size < _SETTLED:
            break
    return coefficients
