"""Shares whose laws reach above one. The simulator cuts them there, which a reader is told."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from greensource.errors import Notice
from greensource.formatting import number
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.randomness.streams import PLANNING, StratifiedNoise
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.roles import Role
from greensource.sim.negative_draws import NOTABLE

# Stratified draws in each of a few periods, enough to see a chance of `NOTABLE`.
_POINTS = 4096
_PERIODS = 12


def _may_be_cut(share: Quantity, horizon: int) -> bool:
    """By Chebyshev's inequality, which spares drawing from laws that stay far below one."""
    room = 1 - share.means(horizon)
    return share.random and bool(np.any(share.sds(horizon) ** 2 > NOTABLE * room**2))


def cut_at_one(facts: CommonFacts) -> Iterator[Notice]:
    """A warning for each share that is often cut, with the mean that is then simulated."""
    horizon = facts.time.horizon
    periods = np.unique(np.linspace(0, horizon - 1, _PERIODS).astype(np.int64))
    noise = StratifiedNoise(seed=0, source="shares", start=0, stop=_POINTS, purpose=PLANNING)
    for key, each in facts.declared().items():
        if each.role is not Role.SHARE or not _may_be_cut(each.quantity, horizon):
            continue
        drawn = each.quantity.sample(noise, periods)
        chance = np.mean(drawn > 1)
        if chance > NOTABLE:
            stated = number(each.quantity.means(horizon)[periods].mean(), 3)
            simulated = number(drawn.clip(0, 1).mean(), 3)
            yield Notice(
                "cut-at-one",
                f"{key} is cut at one in about {chance:.1%} of draws, so its simulated mean is "
                f"{simulated} where plans count on {stated}.",
                each.path,
            )
