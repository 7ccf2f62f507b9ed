"""The loop's queue of open orders, which is kept in the order of their next events."""

from __future__ import annotations

from greensource.sim.buyer.kernel.fields import NEVER, Queue, Shelf
from greensource.sim.compiling import index, step

# A queue must have this many places for each open order, or it would be moved up too often.
PLACES_AN_ORDER = 4


@step
def release_key(tick: int) -> int:
    """The key of a release at this tick. No event of that instant has a smaller one."""
    return 2 * tick


@step
def delivery_key(tick: int) -> int:
    """The key of a delivery at this tick."""
    return 2 * tick + 1


@step
def is_delivery(key: int) -> bool:
    """Whether the order has been shipped, so that its next event is its delivery."""
    return key & 1 == 1


@step
def tick_of(key: int) -> int:
    """When the event happens."""
    return key >> 1


@step
def make_room(shelf: Shelf, queue: Queue) -> bool:
    """Make sure that an order fits for each offer, and that every order can be queued again.

    Returns False if the queue is too short for that.
    """
    offers = shelf.stop_offer - shelf.first_offer
    count = shelf.tail - shelf.head
    if shelf.tail + count + 2 * offers <= len(queue):
        return True
    for position in range(count):
        queue[position] = queue[shelf.head + position]
    shelf.head = 0
    shelf.tail = count
    return bool(PLACES_AN_ORDER * count + 2 * offers <= len(queue))


@step
def push(
    shelf: Shelf,
    queue: Queue,
    key: int,
    offer: int,
    placed: int,
    units: float,
    copies: float,
    usable: float,
) -> None:
    """Queue an order behind those whose events come no later."""
    position = shelf.tail
    while position > shelf.head and queue[index(position - 1)].key > key:
        queue[index(position)] = queue[index(position - 1)]
        position -= 1
    order = queue[index(position)]
    order.key = key
    order.offer = offer
    order.placed = placed
    order.units = units
    order.copies = copies
    order.usable = usable
    shelf.tail += 1
    shelf.next_key = min(shelf.next_key, key)


@step
def pop(shelf: Shelf, queue: Queue) -> int:
    """Take the first order off the queue. Returns its position, where it can still be read."""
    position: int = shelf.head
    shelf.head += 1
    shelf.next_key = queue[index(shelf.head)].key if shelf.head < shelf.tail else NEVER
    return position
