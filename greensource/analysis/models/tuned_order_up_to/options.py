"""What a user may ask of the tuned baseline."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field

from greensource.optimize.model import Model
from greensource.scenarios.fields import Shares, Whole
from greensource.scenarios.schema.buyer import Facts


class TunedOptions(Model):
    """The options of tuned-order-up-to.

    Attributes:
        shares: Each supplier's share of every order. By default they are tuned too.
        replications: The paths on which each rule is tried.
        seed: Of the tuning streams, which are never those that judge the plan.
    """

    shares: Shares | None = None
    replications: Annotated[Whole, Field(ge=2, le=100_000)] = 300
    seed: Whole = 0

    def usable_suppliers(self, facts: Facts) -> list[str]:
        """Those with a share or, where none are given, all the candidates."""
        if self.shares:
            return [name for name, share in self.shares.items() if share]
        return self.candidates(facts)
