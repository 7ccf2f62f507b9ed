"""A testbed for green sourcing and inventory policies.

The names in `__all__` are the public API. They load on first use, so importing is quick.
"""

from __future__ import annotations

import importlib
from typing import Any

_HOMES = {
    "analysis.execution.backends": ["Compute"],
    "analysis.studies.backtest.backtest": ["backtest"],
    "analysis.studies.fit.fit": ["Fit", "fit"],
    "analysis.studies.front": ["front"],
    "analysis.models.order_splitting.schedule_map": ["schedule_map"],
    "analysis.execution.loading": ["load_scenario", "scenario_schema"],
    "analysis.execution.planning": ["solve"],
    "analysis.studies.rank.rank": ["rank"],
    "analysis.studies.report": ["report"],
    "analysis.studies.reproduce": ["reproduce"],
    "analysis.results.run_results": ["Results"],
    "analysis.studies.run.storage": ["load_results"],
    "analysis.studies.run.run": ["run"],
    "analysis.studies.stress.stress": ["stress"],
    "analysis.studies.sweep.sweep": ["sweep"],
    "analysis.studies.tune.tune": ["tune"],
    "analysis.results.study": ["Study"],
    "analysis.studies.trace.trace": ["trace"],
    "errors": ["GreensourceError", "InfeasibleError", "InputError"],
    "policies.protocol": ["Order", "Policy", "State"],
    "scenarios.scenario_files": ["list_examples", "new_scenario"],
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
