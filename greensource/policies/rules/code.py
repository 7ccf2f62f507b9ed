"""A rule that is Python code, free to do anything."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from itertools import product

from greensource.policies.protocol import AnyPolicy
from greensource.policies.rules.base import Rule
from greensource.scenarios.schema.buyer import Facts


class CodeRule(Rule):
    """A rule that makes a `Policy` for each replication, or a `BatchPolicy` for many."""

    def effort(self, horizon: int) -> int:
        """How many times slower than plain Python it is, for cutting work into even tasks."""
        return 1

    def running(self) -> AbstractContextManager[None]:
        """What must be in place while its policies are made and asked for orders."""
        return nullcontext()

    def code_digest(self) -> str:
        """Changes when the user's code behind the rule does."""
        return ""

    def decides_in_batches(self) -> bool:
        """Whether it makes a `BatchPolicy`. Finding out may run the user's code."""
        return False

    def pairs(self, facts: Facts) -> Iterable[tuple[str, str]]:
        """Each (item, supplier) that it may name, even in vain. A batch has only true offers."""
        return () if self.decides_in_batches() else product(facts.items, facts.suppliers)

    def build(self, facts: Facts) -> AnyPolicy:
        """A fresh policy, given the facts that planners see."""
        raise NotImplementedError
