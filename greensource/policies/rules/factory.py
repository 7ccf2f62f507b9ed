"""A Python policy handed over by the calling program, as in `run(custom_policies=...)`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, Self

from pydantic import PrivateAttr

from greensource.errors import InputError
from greensource.policies.protocol import AnyPolicy
from greensource.policies.rules.code import CodeRule
from greensource.policies.user_code.parcel import Factory, Parcel
from greensource.scenarios.overrides import apply_settings
from greensource.scenarios.schema.buyer import Facts


class FactoryRule(CodeRule):
    """Holds the class or function that makes the policy. `python` is only its name, for reports.

    `parameters` are the arguments that a study has set, if any.
    """

    rule: str = "python"
    python: str
    parameters: dict[str, Any] | None = None
    _factory: Factory | Parcel = PrivateAttr()

    @classmethod
    def of(cls, factory: Callable[..., AnyPolicy]) -> FactoryRule:
        """The rule that calls `factory` whenever it needs a fresh policy."""
        name = getattr(factory, "__name__", "policy")
        rule = cls(python=f"{factory.__module__}:{name}")
        rule._factory = Factory(factory)
        return rule

    def argument(self, name: str) -> inspect.Parameter | None:
        """The factory's argument of this name, if it has one."""
        try:
            return inspect.signature(self._factory.make).parameters.get(name)
        except (TypeError, ValueError):
            return None

    def with_options(self, settings: Mapping[str, object]) -> Self:
        """With these arguments. A key may begin with "parameters.", as in a scenario's table."""
        if not settings:
            return self
        plain = {key.removeprefix("parameters."): value for key, value in settings.items()}
        parameters = apply_settings(self.parameters or {}, plain)
        try:
            inspect.signature(self._factory.make).bind_partial(**parameters)
        except TypeError as error:
            raise InputError(f"Cannot make {self.python}: it {error}.") from None
        return self.model_copy(update={"parameters": parameters})

    def running(self) -> AbstractContextManager[None]:
        return self._factory.running()

    def code_digest(self) -> str:
        return self._factory.digest()

    def decides_in_batches(self) -> bool:
        if self.parameters:
            with self.running():
                return Factory(partial(self._factory.make, **self.parameters)).makes_batch_policies
        return self._factory.makes_batch_policies

    def build(self, facts: Facts) -> AnyPolicy:
        if self.parameters:
            return self._factory.make(**self.parameters)
        return self._factory.fresh()
