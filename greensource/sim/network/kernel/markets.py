"""The loop's steps for products: they are sent to a zone, shelved and sold."""

from __future__ import annotations

from greensource.arrays import SLACK, Array
from greensource.sim.compiling import index, step
from greensource.sim.network.flows import Flows
from greensource.sim.network.kernel.fields import NO_BATCH, Markets, Outbound, Record, Times


@step
def drawn(draws: Array, owner: int, period: int, row: int) -> float:
    """A draw of a route, line or market. A single replication holds for all."""
    value: float = draws[index(owner), index(period), index(min(row, draws.shape[2] - 1))]
    return value


@step
def _chain(outbound: Outbound, market: int, period: int, position: int) -> None:
    """Put a batch behind those that arrive sooner or, at one instant, were sent no later."""
    batch = outbound.batches[index(position)]
    ahead = NO_BATCH
    behind = outbound.first_batch[index(market), index(period)]
    while behind != NO_BATCH:
        other = outbound.batches[index(behind)]
        if other.due > batch.due or (other.due == batch.due and other.sent > batch.sent):
            break
        ahead = behind
        behind = other.next
    batch.next = behind
    if ahead == NO_BATCH:
        outbound.first_batch[index(market), index(period)] = position
    else:
        outbound.batches[index(ahead)].next = position


@step
def send(
    at: Record, outbound: Outbound, times: Times, line: Record, period: int, units: float
) -> None:
    """Share out what a line has assembled. What would be early waits for its own period.

    Batches for which there is no room are only counted.
    """
    for position in range(line.first_outlet, line.stop_outlet):
        outlet = outbound.outlets[index(position)]
        delivery = outlet.delivery
        share = outbound.shares[index(delivery), index(period)]
        if share == 0:
            continue
        outbound.sent[index(delivery), index(period), index(at.row)] += units * share
        travel = int(drawn(outbound.lead_times, delivery, period, at.row))
        due = max(at.now + travel, period * times.period)
        if due >= times.periods * times.period:
            outbound.in_transit[index(delivery), index(at.row)] += units * share
            continue
        if at.batches < len(outbound.batches):
            batch = outbound.batches[index(at.batches)]
            batch.due = due
            batch.sent = at.now
            batch.delivery = delivery
            batch.units = units * share
            # Most are on time, which spares a slow division.
            on_time = due < (period + 1) * times.period
            _chain(outbound, outlet.market, period if on_time else due // times.period, at.batches)
        at.batches += 1


@step
def sell(
    row: int, market: int, markets: Markets, outbound: Outbound, times: Times, flows: Flows
) -> None:
    """Shelve a market's batches as they come, and serve its customers as each period ends."""
    per_tick = 1 / times.period
    on_hand = 0.0
    for period in range(times.periods):
        cell = (index(market), index(period), index(row))
        since = period * times.period
        held = 0.0
        position = outbound.first_batch[cell[:2]]
        outbound.first_batch[cell[:2]] = NO_BATCH
        while position != NO_BATCH:
            batch = outbound.batches[index(position)]
            held += on_hand * ((batch.due - since) * per_tick)
            since = batch.due
            on_hand += batch.units
            flows.shelved[index(batch.delivery), cell[1], cell[2]] += batch.units
            position = batch.next
        last_tick = (period + 1) * times.period - 1
        held += on_hand * ((last_tick - since) * per_tick)
        demand = drawn(markets.demands, market, period, row)
        missing = demand - on_hand
        on_hand = max(on_hand - demand, 0.0)
        flows.unmet[cell] = missing if missing > demand * SLACK else 0.0
        flows.held[cell] = held + on_hand * per_tick
        flows.closing[cell] = on_hand
        if not markets.keeps[index(market)]:
            on_hand = 0.0
