"""Runs either kind of Python policy in the SimPy engine, with a fresh one for each replication."""

from __future__ import annotations

from collections.abc import Iterable

from greensource.errors import InputError
from greensource.policies.batch import BatchPolicy
from greensource.policies.rules import CodeRule
from greensource.sim.buyer.batch_policies import follow_batch_policy
from greensource.sim.buyer.batch_state import Briefing
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.python_policies import follow_policy
from greensource.sim.buyer.simpy_engine import Buyer


def follow_code(buyers: Iterable[Buyer], paths: Paths, rule: CodeRule) -> None:
    """Run these replications of the paths.

    Raises:
        GreensourceError: If the policy fails, or returns something that is no order.
    """
    briefing = Briefing(paths)
    with rule.running():
        for buyer in buyers:
            policy = rule.build(paths.planned)
            if isinstance(policy, BatchPolicy):
                follow_batch_policy(buyer, policy, briefing)
            elif hasattr(policy, "decide"):
                follow_policy(buyer, policy)
            else:
                kind = type(policy).__name__
                raise InputError(f"{kind} is not a policy: it has no decide(state) method.")
