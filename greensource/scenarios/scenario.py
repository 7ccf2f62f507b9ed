"""A whole scenario: its facts, worlds, policies and simulation settings, checked together."""

from __future__ import annotations

import gc
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Protocol, Self, cast, runtime_checkable

from greensource.errors import InputError, Notice
from greensource.glance import Glance, Glanceable
from greensource.scenarios.at_a_glance import of_facts, of_policies
from greensource.scenarios.fields import Table, not_among
from greensource.scenarios.frame import BASE, MOST_REPLICATIONS, Frame, Simulation
from greensource.scenarios.item_notices import once_each
from greensource.scenarios.linked.item_defaults import with_defaults
from greensource.scenarios.overrides import Tables, apply_settings, settings_by_policy, split_key
from greensource.scenarios.reader import PolicyReader, Reader, fact_tables
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.written_out import written_out

__all__ = ["BASE", "MOST_REPLICATIONS", "Frame", "Scenario", "Simulation", "build_scenario"]

# Loading replaces these keys by the contents of their files, which are never read again.
_ROWS_READ_ONCE = ("item_table", "order_table")
_READ_ONCE = (*_ROWS_READ_ONCE, "supplier_table", "files", "topsis")
# No fact depends on these.
_BESIDE_THE_FACTS = {"policies", "simulation"}


@runtime_checkable
class SeesWorlds(Protocol):
    """A model whose options name worlds, which it is to plan against."""

    def with_worlds(self, worlds: Mapping[str, CommonFacts]) -> Table:
        """The same model, holding the facts of the worlds that it names."""


class CustomPolicy(Protocol):
    """A policy that the calling program gave, and that no table of the scenario states."""

    def with_options(self, settings: Mapping[str, object]) -> Self:
        """The same policy with some of its dotted keys replaced."""


def _shown(policies: Mapping[str, Table], worlds: Mapping[str, CommonFacts]) -> dict[str, Table]:
    return {
        name: policy.with_worlds(worlds) if isinstance(policy, SeesWorlds) else policy
        for name, policy in policies.items()
    }


@dataclass(frozen=True, repr=False)
class Scenario(Glanceable):
    """A scenario that has been read and checked. Get one from `greensource.load_scenario`.

    It never changes: `with_settings` gives a changed copy.

    Attributes:
        name: The file's `name`, or else the file's own name without its ending.
        description: The file's `description`, or "".
        facts: What planners see: a `Facts` for a single buyer, or a `NetworkFacts`.
        worlds: The facts that the simulator samples in each world, by name. The first is "base",
            which is `facts` unless the file states a world of that name.
        policies: Each policy's model or rule with its options, by name, in the file's order.
        simulation: The defaults of a run: `replications`, `seed`, `baseline` and `regret`.
        tables: The file as it was read, with any settings applied, and with the items,
            suppliers, open orders, ratings and network tables of other files written out. Do not
            change it in place.
        origin: What error messages call the scenario: its path, or an example's name.
        folder: Where the paths of its data files begin.
        policy_reader: Finds the class for a policy's table, when the scenario is read again.
        notices: What was skipped or inferred in reading the data files and converting units.
        files: The data files that it was read from.
        currency: What reports call the unit of money, or None.
        emissions_unit: What they call the unit of emissions, or None.
        custom: Those of `policies` that a study was given as `custom_policies`. They come last.
    """

    name: str
    description: str
    facts: CommonFacts
    worlds: Mapping[str, CommonFacts]
    policies: Mapping[str, Table]
    simulation: Simulation
    tables: Tables
    origin: str
    folder: Path
    policy_reader: PolicyReader
    notices: tuple[Notice, ...] = ()
    files: tuple[Path, ...] = ()
    currency: str | None = None
    emissions_unit: str | None = None
    custom: Mapping[str, CustomPolicy] = field(default_factory=dict)

    def _glance(self) -> Glance:
        return Glance(
            f"Scenario {self.name}",
            self.description,
            [of_facts(self.facts, self.worlds), of_policies(self.policies)],
            list(map(str, self.notices)),
            "There is more in .facts, .worlds, .policies, .notices and .tables.",
        )

    def digests(self) -> dict[str, str]:
        """Fingerprints of the data files as they are now, to tell later whether one has changed.

        Returns:
            The SHA-256 of each file in hexadecimal, by its path from the scenario's folder.

        Raises:
            OSError: A file can no longer be read.
        """
        found = {}
        for path in self.files:
            name = path.relative_to(self.folder) if path.is_relative_to(self.folder) else path
            with path.open("rb") as file:
                found[name.as_posix()] = hashlib.file_digest(file, "sha256").hexdigest()
        return found

    def with_settings(self, settings: Mapping[str, object]) -> Scenario:
        """This scenario with some keys replaced, for planner and simulator alike, as `--set` does.

        Args:
            settings: Values by dotted key, such as `{"carbon.price": 40}`. None removes a key.

        Returns:
            The changed scenario, checked afresh. With no settings, this one.

        Raises:
            InputError: A key cannot be set, or the result has faults. All are listed.
        """
        of_custom, others = settings_by_policy(settings, self.custom)
        custom = {
            name: policy.with_options(of_custom.get(name, {}))
            for name, policy in self.custom.items()
        }
        return self._with_stated(others).with_custom(custom)

    def with_custom(self, custom: Mapping[str, CustomPolicy]) -> Scenario:
        """This scenario with the calling program's policies, as `custom_policies` gives a study.

        Args:
            custom: Rules by name.

        Returns:
            The scenario with those after its own. With none, this one.
        """
        if not custom:
            return self
        policies = {**self.policies, **cast("Mapping[str, Table]", custom)}
        return replace(self, policies=policies, custom=custom)

    def _with_stated(self, settings: Mapping[str, object]) -> Scenario:
        if not settings:
            return self
        touched = {split_key(key)[0] for key in settings}
        for key in touched.intersection(_ROWS_READ_ONCE):
            raise InputError(f"{key} is read once, as the scenario is loaded; set it then.")
        tables = apply_settings(self.tables, settings)
        if touched <= _BESIDE_THE_FACTS:
            return self._with_policies_of(tables)
        changed = build_scenario(tables, self.origin, self.folder, self.policy_reader)
        kept = [notice for notice in self.notices if notice.key and notice.key[0] in _READ_ONCE]
        files = tuple(dict.fromkeys(self.files + changed.files))
        return replace(changed, notices=(*kept, *changed.notices), files=files)

    def _with_policies_of(self, tables: Tables) -> Scenario:
        parts = Reader(tables, self.origin, self.folder)
        frame = parts.frame()
        policies = parts.policies(self.policy_reader, self.facts)
        parts.problems.stop_if_any()
        assert frame is not None
        policies = _shown(policies, self.worlds)
        return replace(self, tables=tables, policies=policies, simulation=frame.simulation)

    def self_contained(self) -> Scenario:
        """This scenario with all that it takes from data files written into its `tables`.

        Fitted and forecast quantities become plain laws in the scenario's periods, each item is
        complete, and each world states in full the quantities that it changes. The tables can be
        saved as TOML, and give the same results in any folder. Only a Python policy still needs
        its module. A backtest needs the history, and so the original scenario.

        Returns:
            The same facts, worlds and policies, with no `files`.

        Raises:
            InputError: A data file can no longer be read.

        >>> import greensource
        >>> greensource.load_scenario("own-data").self_contained().files
        ()
        """
        tables = written_out(Reader(self.tables, self.origin, self.folder), self.policies)
        built = build_scenario(tables, self.origin, self.folder, self.policy_reader)
        return replace(built, notices=self.notices)

    def fact_tables(self) -> Tables:
        """The part of `tables` that states the facts: no policies, worlds or simulation."""
        return with_defaults(fact_tables(self.tables))

    def select(self, kind: str, names: Sequence[str] | None) -> list[str]:
        """Check a choice among the scenario's worlds or policies.

        Args:
            kind: "worlds" or "policies".
            names: One name or several. None, or an empty list, chooses all.

        Returns:
            The chosen names, in the scenario's own order.

        Raises:
            InputError: A name is unknown, or there is nothing to choose from.
        """
        present = list(getattr(self, kind))
        if isinstance(names, str):
            names = [names]
        for name in names or ():
            if name not in present:
                raise InputError(not_among(name, kind, present))
        if not present:
            raise InputError(f"{self.origin} has no {kind}. Add one as [{kind}.NAME].")
        return [name for name in present if not names or name in names]


@contextmanager
def _collection_paused() -> Iterator[None]:
    """A portfolio is a million new objects, which Python would search for cycles over and over."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def build_scenario(
    tables: Tables,
    origin: str,
    folder: Path,
    reader: PolicyReader,
    settings: Mapping[str, object] | None = None,
) -> Scenario:
    """Check the tables of a scenario file.

    Args:
        tables: The file's contents.
        origin: What error messages call the file.
        folder: Where the paths of data files begin.
        reader: Finds the class for a policy's table. Only the upper layers know those.
        settings: Values by dotted key, which are set once the tables' rows have been written out.

    Raises:
        InputError: One error that lists every fault.
    """
    with _collection_paused():
        parts = Reader(tables, origin, folder, settings)
        frame = parts.frame()
        facts = parts.facts()
        policies = parts.policies(reader, facts)
        worlds = parts.worlds(facts)
    parts.problems.stop_if_any()
    assert frame is not None
    assert facts is not None
    worlds = {BASE: facts} | worlds
    return Scenario(
        name=frame.name,
        description=frame.description,
        facts=facts,
        worlds=worlds,
        policies=_shown(policies, worlds),
        simulation=frame.simulation,
        tables=parts.tables,
        origin=origin,
        folder=folder,
        policy_reader=reader,
        notices=tuple(once_each(parts.resolver.notices)),
        files=tuple(dict.fromkeys(parts.resolver.files)),
        currency=frame.currency,
        emissions_unit=frame.emissions_unit,
    )
