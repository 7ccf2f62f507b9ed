"""`rule = "python"`: a user's own class, named in the scenario as "module:Class"."""

from __future__ import annotations

import importlib
import sys
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, model_validator

from greensource.errors import InputError
from greensource.policies.protocol import Policy
from greensource.policies.rules.code import CodeRule
from greensource.scenarios.fields import known
from greensource.scenarios.schema.buyer import Facts


class PythonRule(CodeRule):
    """A user's class, found beside the scenario file or on Python's path."""

    rule: Literal["python"] = "python"
    python: Annotated[str, Field(pattern=r"^\w+(\.\w+)*:\w+$")]
    parameters: dict[str, Any] = Field(default_factory=dict)
    _folder: Path = PrivateAttr(Path())

    @model_validator(mode="after")
    def _remember_folder(self, info: ValidationInfo) -> Self:
        self._folder = known(info).folder
        return self

    def source(self) -> str:
        """The module's text, if it lies beside the scenario."""
        module, _ = self.python.split(":")
        path = self._folder.joinpath(*module.split(".")).with_suffix(".py")
        return path.read_text(errors="replace") if path.is_file() else ""

    def build(self, facts: Facts) -> Policy:
        """A new instance of the class, made with `parameters`.

        Raises:
            InputError: If it cannot be imported or made, or has no `decide` method.
        """
        module, name = self.python.split(":")
        if str(self._folder) not in sys.path:
            sys.path.append(str(self._folder))
        try:
            policy: Policy = getattr(importlib.import_module(module), name)(**self.parameters)
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"Cannot make {self.python}: {cause}") from error
        if not hasattr(policy, "decide"):
            raise InputError(f"{self.python} is not a policy: it has no decide(state) method.")
        return policy
