"""A Python policy handed over by the calling program, as in `run(custom_policies=...)`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import AbstractContextManager

from pydantic import PrivateAttr

from greensource.policies.protocol import Policy
from greensource.policies.rules.code import CodeRule
from greensource.policies.user_code.parcel import Factory, Parcel
from greensource.scenarios.schema.buyer import Facts


class FactoryRule(CodeRule):
    """Holds the class or function that makes the policy. `python` is only its name, for reports."""

    rule: str = "python"
    python: str
    _factory: Factory | Parcel = PrivateAttr()

    @classmethod
    def of(cls, factory: Callable[[], Policy]) -> FactoryRule:
        """The rule that calls `factory` once for each replication."""
        name = getattr(factory, "__name__", "policy")
        rule = cls(python=f"{factory.__module__}:{name}")
        rule._factory = Factory(factory)
        return rule

    def running(self) -> AbstractContextManager[None]:
        return self._factory.running()

    def code_digest(self) -> str:
        return self._factory.digest()

    def build(self, facts: Facts) -> Policy:
        return self._factory.make()
