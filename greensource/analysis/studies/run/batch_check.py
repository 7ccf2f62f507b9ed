"""The warning for a batch policy whose orders in one replication depend on the others."""

from __future__ import annotations

import numpy as np

from greensource.analysis.execution.evaluation import Job
from greensource.arrays import Array
from greensource.errors import GreensourceError, Notice
from greensource.policies.rules import CodeRule
from greensource.scenarios.sampling.sampler import Sampler
from greensource.scenarios.schema.buyer import Facts
from greensource.sim.buyer.simulator import BuyerSimulator

_TOGETHER = 3
# A neural network in single precision rounds differently by the size of the batch, within this.
_ROUNDING = 1e-4
_NOTICE = Notice(
    "depends-on-batch",
    "A replication gets other orders alone than among others, so the results depend on how "
    "replications are batched, and their intervals may be wrong. Decide each row from that row "
    "alone, and draw random numbers with state.uniform() or state.normal().",
)


def _orders_of_the_last(job: Job, rule: CodeRule, start: int) -> Array:
    case = job.case
    assert isinstance(case.world, Facts)
    assert isinstance(case.planned, Facts)
    simulator = BuyerSimulator(Sampler(case.world, job.seed, start, _TOGETHER, job.purpose))
    orders: Array = simulator.flows(rule, case.planned, "compiled").ordered[-1]
    return orders


def batch_notices(job: Job, policy: str) -> list[Notice]:
    """Replays one replication of a batch policy that has run: with a few others, and alone."""
    rule = job.case.plans[policy].rule
    if not isinstance(rule, CodeRule) or job.engines[policy] != "compiled":
        return []
    try:
        together = _orders_of_the_last(job, rule, 0)
    except GreensourceError:
        return []  # it has run, so what it needs may be on the workers alone
    try:
        alone = _orders_of_the_last(job, rule, _TOGETHER - 1)
    except GreensourceError:
        return [_NOTICE]
    is_same = np.allclose(alone, together, rtol=0, atol=_ROUNDING * together.max(initial=0))
    return [] if is_same else [_NOTICE]
