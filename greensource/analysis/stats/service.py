"""When a difference in service is one that a buyer would mind."""

from __future__ import annotations

from collections.abc import Mapping

# Buying little is the easy way to cost and emit little, so a fill rate below this is pointed out.
POOR_FILL_RATE = 0.8

# Two points of fill rate always matter. Half a point does where it doubles the shortages, as from
# 99.5% to 99%.
_LARGE_GAP = 0.02
_SMALL_GAP = 0.005
_TIMES_THE_SHORTAGES = 2
# Items differ among themselves under any policy, so one must lag this far to be pointed out.
_ITEM_GAP = 0.1
# Less than half a point of fill rate, or than 1% of emissions, is no reason to pay more.
_NOTABLE_FILL = 0.005
_NOTABLE_SAVING = 0.01


def serves_much_worse(fill_rate: float, other: float) -> bool:
    """Whether the first fill rate is so far below the other that a saving must mention it.

    >>> serves_much_worse(0.945, 0.99), serves_much_worse(0.99, 0.999), serves_much_worse(0.9, 0.91)
    (True, True, False)
    """
    gap = other - fill_rate
    far_more_short = 1 - fill_rate >= _TIMES_THE_SHORTAGES * (1 - other)
    return gap >= _LARGE_GAP or (gap >= _SMALL_GAP and far_more_short)


def serves_notably_better(fill_rate: float, other: float) -> bool:
    """Whether the first fill rate is enough above the other to be worth paying for."""
    return fill_rate - other >= _NOTABLE_FILL


def emits_notably_less(
    emissions: float, other: float, fill_rate: float, other_fill_rate: float
) -> bool:
    """Likewise. Leaving demand unserved is the easy way to emit less, and does not count."""
    if other <= 0:
        return False
    saving = 1 - emissions / other
    if not serves_much_worse(fill_rate, other_fill_rate):
        return saving >= _NOTABLE_SAVING
    unserved = 1 - fill_rate / other_fill_rate
    return fill_rate >= POOR_FILL_RATE and saving - unserved >= _NOTABLE_SAVING


def much_better_server(policy: str, fill_rates: Mapping[str, float]) -> str | None:
    """The policy with the best of these fill rates, if the given one serves much worse."""
    best = max(fill_rates, key=fill_rates.__getitem__)
    return best if serves_much_worse(fill_rates[policy], fill_rates[best]) else None


def is_hidden_by(item_fill_rate: float, pooled: float) -> bool:
    """Whether an item is served so badly that the fill rate of all items together misleads."""
    is_poor = item_fill_rate < POOR_FILL_RATE and serves_much_worse(item_fill_rate, pooled)
    return is_poor or item_fill_rate < pooled - _ITEM_GAP
