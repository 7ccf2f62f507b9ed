"""`rule = "adaptive"`: its keys, what it expects of the future, and its decision."""

from greensource.policies.rules.adaptive.rule import Adaptive, Source

__all__ = ["Adaptive", "Source"]
