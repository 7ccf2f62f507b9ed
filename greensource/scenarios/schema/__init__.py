"""The tables of a scenario file, and the checks that span them."""

from greensource.scenarios.schema.buyer import Facts
from greensource.scenarios.schema.common import CommonFacts
from greensource.scenarios.schema.network import NetworkFacts

__all__ = ["CommonFacts", "Facts", "NetworkFacts"]
