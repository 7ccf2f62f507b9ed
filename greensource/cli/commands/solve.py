"""`greensource solve`."""

from typing import TYPE_CHECKING

import greensource
from greensource.cli import options, terminal
from greensource.formatting import number

if TYPE_CHECKING:
    from greensource.analysis.results.records import StoredPlan

# Other predictions are left out where they are zero.
_ALWAYS_SHOWN = ("cost", "emissions")


def _show(name: str, plan: "StoredPlan") -> None:
    from greensource.analysis.reporting.rule_text import describe_rule

    terminal.say(f"{name} ({plan['model'] or 'written by hand'}, {plan['status']})", "bold")
    lines = describe_rule(plan["policy"])
    for metric, value in plan["predicted"].items():
        if value or metric in _ALWAYS_SHOWN:
            lines.append(f"predicted {metric} ({plan['kinds'][metric]}): {number(value, digits=6)}")
    terminal.say("".join(f"  {line}\n" for line in lines))


def solve(
    scenario: options.ScenarioName,
    settings: options.Settings = None,
    policies: options.Policies = None,
    as_json: options.Json = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Plan each policy and print its prediction, without simulating."""
    from greensource.analysis.results.files import to_json
    from greensource.analysis.results.folder import FORMAT

    loaded = options.scenario_from(scenario, settings)
    terminal.warn(loaded.notices)
    compute = greensource.Compute(workers=workers, scheduler=scheduler)
    plans = greensource.solve(loaded, policies=policies, compute=compute)
    if as_json:
        print(to_json({"format": FORMAT, "policies": plans}))
    for name, plan in plans.items():
        if not as_json:
            _show(name, plan)
        terminal.warn(f"{warning} (policy {name})" for warning in plan["warnings"])
