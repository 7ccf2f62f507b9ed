"""What the search for the subjects of a warning may look at."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from greensource.optimize.ignored_facts.stated import Stated
from greensource.policies.rules.network import Route
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.common import CommonFacts

FactsT = TypeVar("FactsT", bound=CommonFacts)


@dataclass(frozen=True)
class Scope(Generic[FactsT]):
    """A scenario, with the parts of it that one plan relies on.

    Attributes:
        facts: The planner's facts.
        suppliers: Those that the plan relies on. The outage of any other does it no harm.
        routes: Those along which a network's plan sends goods.
        stated: Every key that the facts state.
        ignored: Those of them that the model has not declared.
    """

    facts: FactsT
    suppliers: Sequence[str] = ()
    routes: Sequence[Route] = ()
    stated: Sequence[Stated] = field(default=(), repr=False)
    ignored: Sequence[Stated] = ()

    @property
    def horizon(self) -> int:
        return self.facts.time.horizon

    def ignores(self, names: Set[str]) -> bool:
        """Whether any of these facts is stated and not declared."""
        return any(fact.is_among(names) for fact in self.ignored)

    def any_random(self, *quantities: Quantity | None) -> bool:
        """Whether any of the quantities has a spread in some period."""
        return any(each is not None and each.sds(self.horizon).any() for each in quantities)
