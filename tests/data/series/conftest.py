"""Series are tested through `fit`, which shows each one's periods and values."""

from tests.scenarios.fitting.conftest import fitted, only

__all__ = ["fitted", "only"]
