"""The rules that a policy can follow, a file for each. Models return them, and users write them."""

from greensource.policies.rules.adaptive import Adaptive
from greensource.policies.rules.base import Rule
from greensource.policies.rules.buyer_rule import Aim, BuyerRule, Timing
from greensource.policies.rules.by_item import ONLY, for_item, per_item
from greensource.policies.rules.code import CodeRule
from greensource.policies.rules.factory import FactoryRule
from greensource.policies.rules.network import NetworkRule
from greensource.policies.rules.order_up_to import OrderUpTo
from greensource.policies.rules.python import PythonRule
from greensource.policies.rules.reorder_point import ReorderPoint
from greensource.policies.rules.schedule import Schedule
from greensource.policies.rules.standing_order import StandingOrder
from greensource.policies.rules.table import OrderTable
from greensource.policies.rules.weeks_of_cover import WeeksOfCover

__all__ = [
    "ONLY",
    "Adaptive",
    "Aim",
    "BuyerRule",
    "CodeRule",
    "FactoryRule",
    "NetworkRule",
    "OrderTable",
    "OrderUpTo",
    "PythonRule",
    "ReorderPoint",
    "Rule",
    "Schedule",
    "StandingOrder",
    "Timing",
    "WeeksOfCover",
    "for_item",
    "per_item",
]
