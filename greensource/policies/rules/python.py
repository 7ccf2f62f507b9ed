"""`rule = "python"`: a user's own class, named in the scenario as "module:Class"."""

from __future__ import annotations

import importlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from greensource.errors import InputError
from greensource.policies.protocol import AnyPolicy
from greensource.policies.rules.code import CodeRule
from greensource.policies.user_code.importing import importable
from greensource.policies.user_code.parcel import Factory
from greensource.policies.user_code.sources import Sources
from greensource.scenarios.fields import known
from greensource.scenarios.schema.buyer import Facts


class PythonRule(CodeRule):
    """A user's class, found beside the scenario file or on Python's path."""

    rule: Literal["python"] = "python"
    python: Annotated[str, Field(pattern=r"^\w+(\.\w+)*:\w+$")]
    parameters: dict[str, Any] = Field(default_factory=dict)
    _folder: Path = PrivateAttr(Path())
    _sources: Sources | None = PrivateAttr(None)
    _in_batches: bool | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _remember_folder(self, info: ValidationInfo) -> Self:
        self._folder = known(info).folder
        return self

    def as_of_now(self) -> Self:
        """This rule with its code read from disk. Workers run that, and need no such files."""
        module, _ = self.python.split(":")
        rule = self.model_copy()
        rule._sources = Sources.gather([module], self._folder.absolute())
        rule._in_batches = None
        return rule

    def _code(self) -> Sources:
        return self._sources or self.as_of_now()._code()

    def running(self) -> AbstractContextManager[None]:
        return importable(self._code())

    def code_digest(self) -> str:
        return self._code().digest

    def _maker(self) -> Callable[[], AnyPolicy]:
        module, name = self.python.split(":")
        return partial(getattr(importlib.import_module(module), name), **self.parameters)

    def decides_in_batches(self) -> bool:
        if self._in_batches is None:
            try:
                with self.running():
                    self._in_batches = Factory(self._maker()).makes_batch_policies
            except Exception:
                # Its imports may exist on the workers alone. If not, `build` says what is wrong.
                self._in_batches = False
        return self._in_batches

    def build(self, facts: Facts) -> AnyPolicy:
        """A new instance of the class, made with `parameters`.

        Raises:
            InputError: If it cannot be imported or made, or has no `decide` method.
        """
        try:
            with self.running():
                policy = self._maker()()
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"Cannot make {self.python}: {cause}") from error
        if not hasattr(policy, "decide"):
            raise InputError(f"{self.python} is not a policy: it has no decide(state) method.")
        return policy
