"""A testbed for green sourcing and inventory policies.

The names in `__all__` are the public API. They load on first use, so importing is quick.
"""

from __future__ import annotations

import importlib
from typing import Any

_HOMES = {
    "analysis.compute": ["Compute"],
    "analysis.backtesting": ["backtest"],
    "analysis.fit_report": ["Fit", "fit"],
    "analysis.front": ["front"],
    "analysis.schedule_map": ["schedule_map"],
    "analysis.loading": ["load_scenario", "scenario_schema"],
    "analysis.planning": ["solve"],
    "analysis.ranking": ["rank"],
    "analysis.report": ["report"],
    "analysis.reproductions": ["reproduce"],
    "analysis.results": ["Results", "load_results"],
    "analysis.running": ["run"],
    "analysis.stressing.testing": ["stress"],
    "analysis.sweeping": ["sweep"],
    "analysis.tuning": ["tune"],
    "analysis.study": ["Study"],
    "analysis.tracing": ["trace"],
    "errors": ["GreensourceError", "InfeasibleError", "InputError"],
    "policies.protocol": ["Order", "Policy", "State"],
    "scenarios.files": ["list_examples", "new_scenario"],
    "scenarios.scenario": ["Scenario"],
}
__all__ = sorted(name for names in _HOMES.values() for name in names)


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
