"""Sending a policy's class or function to a worker, with the files that define it.

Pickle sends only the name of a class, and a worker would use whatever it has under that name.
"""

from __future__ import annotations

import hashlib
import inspect
import io
import pickle
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from types import FunctionType, ModuleType

import cloudpickle

from greensource.policies.batch import BatchPolicy
from greensource.policies.protocol import AnyPolicy
from greensource.policies.user_code.importing import importable
from greensource.policies.user_code.sources import Sources, is_users_own


class _NotingPickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Notes the modules on which a pickle depends."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()

    def reducer_override(self, value: object) -> object:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
        elif isinstance(value, type | FunctionType) and value.__module__:
            self.modules.add(value.__module__)
        return super().reducer_override(value)


@dataclass
class Parcel:
    """A factory of policies as a worker has it: pickled by the process that sent the job."""

    pickled: bytes
    sources: Sources

    def running(self) -> AbstractContextManager[None]:
        return importable(self.sources)

    @cached_property
    def make(self) -> Callable[..., AnyPolicy]:
        with self.running():
            factory: Callable[..., AnyPolicy] = pickle.loads(self.pickled)
        return factory

    def fresh(self) -> AnyPolicy:
        return self.make()

    @cached_property
    def makes_batch_policies(self) -> bool:
        with self.running():
            return Factory(self.make).makes_batch_policies

    def digest(self) -> str:
        return self.sources.digest


class Factory:
    """A factory of policies as the caller gave it. On its way to a worker it becomes a `Parcel`."""

    def __init__(self, make: Callable[..., AnyPolicy]) -> None:
        self.make = make
        self._unused: list[AnyPolicy] = []

    def fresh(self) -> AnyPolicy:
        """A policy that has not decided anything yet."""
        return self._unused.pop() if self._unused else self.make()

    @cached_property
    def makes_batch_policies(self) -> bool:
        """A class tells by itself. A function is called, and what it made is the first `fresh`."""
        kind = self.make.func if isinstance(self.make, partial) else self.make
        if isinstance(kind, type):
            return issubclass(kind, BatchPolicy)
        try:
            self._unused.append(self.make())
        except Exception:
            return False  # it fails again where the policy is needed, and says why there
        return isinstance(self._unused[-1], BatchPolicy)

    def running(self) -> AbstractContextManager[None]:
        return nullcontext()

    def digest(self) -> str:
        """Of the code, as far as it can be found. A script's other lines do not count."""
        found = []
        with suppress(OSError, TypeError):
            found.append(inspect.getsource(self.make))
        # A factory that cannot be pickled can still run in this process.
        with suppress(Exception):
            found.append(self._parcel.digest())
        return hashlib.sha256(repr(found).encode()).hexdigest()

    @cached_property
    def _parcel(self) -> Parcel:
        pickled = io.BytesIO()
        pickler = _NotingPickler(pickled)
        pickler.dump(self.make)
        return Parcel(pickled.getvalue(), Sources.gather(filter(is_users_own, pickler.modules)))

    def __reduce__(self) -> tuple[type[Parcel], tuple[bytes, Sources]]:
        return Parcel, (self._parcel.pickled, self._parcel.sources)
