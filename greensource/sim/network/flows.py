"""What a network's engine returns: goods moved in each period, with no prices attached."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.sim.network.layout import Layout


class Flows(NamedTuple):
    """Arrays are (deliveries or markets, periods, replications), with the warm-up."""

    # By delivery, in the period that it was planned for.
    sent: Array
    # By delivery, in the period whose customers it reached.
    shelved: Array
    # By market, as a stock point records them.
    unmet: Array
    held: Array
    closing: Array
    # At the end, with no period axis: by bin, and by delivery.
    parts_left: Array
    in_transit: Array

    @classmethod
    def empty(cls, layout: Layout, rows: int) -> Flows:
        """All zero, for an engine to fill in."""
        periods = layout.facts.time.periods
        by_delivery = (len(layout.deliveries), periods, rows)
        by_market = (len(layout.markets), periods, rows)
        return cls(
            sent=np.zeros(by_delivery),
            shelved=np.zeros(by_delivery),
            unmet=np.zeros(by_market),
            held=np.zeros(by_market),
            closing=np.zeros(by_market),
            parts_left=np.zeros((len(layout.bins), rows)),
            in_transit=np.zeros((len(layout.deliveries), rows)),
        )
