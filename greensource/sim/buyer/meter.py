"""What one period of a run costs or emits, read off its flows while the run goes on."""

from __future__ import annotations

import numpy as np

from greensource.arrays import Array
from greensource.sim.buyer.activity import Activity, Window
from greensource.sim.buyer.flows import Flows
from greensource.sim.buyer.paths import Paths
from greensource.sim.buyer.tariff import Charge, Driver, Side
from greensource.sim.sums import across

# What an engine records as it is charged for. The other drivers have to be worked out.
_RECORDED = {
    Driver.HELD: "held",
    Driver.WAITING: "waiting",
    Driver.SHIPMENTS: "shipments",
    Driver.TRUCKS: "trucks",
    Driver.SHIPPED: "shipped",
    Driver.DISCOUNTED: "discounted",
}


class Meter:
    """The charges of one side, before any carbon settlement. Its time does not grow with the run.

    Args:
        paths: What the engine meets.
        flows: What it is filling in, by period.
        rows: The replications to read.
        side: "cost" or "emissions".
    """

    def __init__(self, paths: Paths, flows: Flows, rows: slice, side: Side) -> None:
        self._paths = paths
        self._flows = flows
        self._rows = rows
        self._count = len(flows.open_orders[rows])
        self._warm_up = paths.facts.time.warm_up
        self._recorded: list[tuple[Charge, str | None]] = []
        self._derived: list[Charge] = []
        for charge in paths.tariff.charges(side):
            if charge.driver in _RECORDED or charge.driver is Driver.REPLENISHMENTS:
                self._recorded.append((charge, _RECORDED.get(charge.driver)))
            else:
                self._derived.append(charge)

    def read(self, period: int) -> Array:
        """By replication, the total of a measured period whose flows are complete."""
        rows = self._rows
        column = self._warm_up + period
        total = np.zeros(self._count)
        for charge, flow in self._recorded:
            if flow is None:
                amounts = self._flows.replenishments[rows, None, column]
            else:
                amounts = getattr(self._flows, flow)[rows, charge.owners, column]
            by_row, owners, by_period = charge.rates.shape
            rates = charge.rates[rows if by_row > 1 else 0, :, period if by_period > 1 else 0]
            charged = rates * amounts
            total += charged[:, 0] if owners == 1 else across(charged)
        if self._derived:
            window = Window(rows, period, period + 1)
            total += Activity(self._paths, self._flows, window, True, {}).charged(self._derived)[
                :, 0
            ]
        return total
