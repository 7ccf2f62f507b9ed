"""From what a scenario states, less what a model declares, to the warnings on its plan."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import replace

from greensource.errors import Notice
from greensource.optimize.ignored_facts.scope import FactsT, Scope
from greensource.optimize.ignored_facts.stated import Stated, stated_facts
from greensource.optimize.ignored_facts.table import Entry, first_few
from greensource.scenarios.fields import dotted

_DECLARES_NOTHING = Notice(
    "undeclared-facts",
    "The model does not say which facts it plans for, so it is taken to ignore them all. "
    "Its author can list them in plans_for.",
)


def ignored_facts(
    table: Sequence[Entry[FactsT]],
    scope: Scope[FactsT],
    declared: Set[str],
    barred: Set[str],
    wording: Mapping[str, str],
) -> list[Notice]:
    """A warning for each fact that is stated and not declared.

    Args:
        table: The warnings that have a wording of their own, for this kind of scenario.
        scope: The facts, and the suppliers or routes that the plan relies on.
        declared: The facts and traits that the model plans for.
        barred: Suppliers that the policy may not use, so that their terms do not matter.
        wording: The model's own messages for some entries of the table, by warning's name.
    """
    stated = list(stated_facts(scope.facts))
    ignored = [
        fact
        for fact in stated
        if not fact.is_among(declared) and not fact.restates_default(scope.horizon)
    ]
    scope = replace(scope, stated=stated, ignored=ignored)
    in_table = {key for entry in table for key in entry.keys}
    others = [fact for fact in ignored if not fact.is_among(in_table)]
    notices = [*_from_table(table, scope, declared, wording), *_plain(others, barred)]
    return notices if declared else [_DECLARES_NOTHING, *notices]


def _from_table(
    table: Sequence[Entry[FactsT]],
    scope: Scope[FactsT],
    declared: Set[str],
    wording: Mapping[str, str],
) -> Iterator[Notice]:
    for entry in table:
        subjects = entry.subjects(scope) if entry.is_due(scope, declared) else []
        if subjects:
            name = f"ignores-{entry.name}"
            message = wording.get(name, entry.message)
            yield Notice(name, message.format(entry.join(subjects), unit=scope.facts.time.unit))


def _plain(ignored: Iterable[Stated], barred: Set[str]) -> Iterator[Notice]:
    """One warning for each kind of key, such as "ignores-max-stock", with where it is stated."""
    barred_tables = {("suppliers", name) for name in barred}
    by_key: dict[str, list[Stated]] = defaultdict(list)
    for fact in ignored:
        if fact.path[:2] not in barred_tables:
            key = next(part for part in reversed(fact.name) if part != "*")
            by_key[key].append(fact)
    for key, facts in by_key.items():
        places = first_few([dotted(fact.path) for fact in facts])
        yield Notice(f"ignores-{key.replace('_', '-')}", f"The plan ignores {places}.")
