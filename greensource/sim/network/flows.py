"""What the network's engine returns: goods moved in each period, with no prices attached."""

from __future__ import annotations

from typing import NamedTuple

from greensource.arrays import Array


class Flows(NamedTuple):
    """Replications are on the first axis, and periods on the last."""

    # By purchase or delivery, in the period that it was planned for.
    shipped: Array
    defective: Array
    sent: Array
    # By delivery, in the period whose customers it reached.
    shelved: Array
    # By market, as a stock point records them.
    demand: Array
    unmet: Array
    held: Array
    closing: Array
    # At the end, with no period axis.
    parts_left: Array
    in_transit: Array

    def since(self, period: int) -> Flows:
        """A view of the periods from this one on."""
        cut = Flows._make(flow[..., period:] for flow in self)
        return cut._replace(parts_left=self.parts_left, in_transit=self.in_transit)
