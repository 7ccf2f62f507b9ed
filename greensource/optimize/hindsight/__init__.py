"""The least cost that a buyer who knew the whole path could have had: the yardstick for regret."""

from greensource.optimize.hindsight.least_cost import check_applies, hindsight_costs

__all__ = ["check_applies", "hindsight_costs"]
