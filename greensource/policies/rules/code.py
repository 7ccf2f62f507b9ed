"""A rule that is Python code, free to do anything, which only the SimPy engine can run."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import ClassVar

from greensource.policies.protocol import Policy
from greensource.policies.rules.base import Rule
from greensource.scenarios.schema.buyer import Facts


class CodeRule(Rule):
    """A rule that makes a `Policy` for each replication."""

    # How many times slower than plain Python it is, for cutting work into even tasks.
    effort: ClassVar[int] = 1

    def running(self) -> AbstractContextManager[None]:
        """What must be in place while its policies are made and asked for orders."""
        return nullcontext()

    def code_digest(self) -> str:
        """Changes when the user's code behind the rule does."""
        return ""

    def build(self, facts: Facts) -> Policy:
        """A fresh policy for one replication, given the facts that planners see."""
        raise NotImplementedError
