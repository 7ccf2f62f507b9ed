"""Named warnings for the facts that a model does not take into account."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from greensource.errors import Notice
from greensource.scenarios.distributions.quantity import Quantity
from greensource.scenarios.schema.buyer import Facts

_MESSAGES = {
    "lead-times": "The plan assumes immediate delivery, but there is a lead time at {}.",
    "random-lead-times": "The plan takes the lead times of {} to be fixed, but they vary.",
    "defects": "The plan counts every unit as usable, but defects come from {}.",
    "random-capacity": "The plan uses the mean capacity of {}, which varies.",
    "outages": "The plan ignores the outages of {}.",
    "autocorrelation": "The plan takes periods to be independent, but demand for {} has memory.",
    "correlations": "The plan ignores the correlations {}.",
    "season": "The plan uses average demand, but the demand for {} changes over time.",
    "steps": "The plan charges stock once a period, but demand for {} arrives in between.",
    "warm-up": "The plan starts from the opening stock of {}, which the warm-up changes.",
}


def ignored_facts(facts: Facts, suppliers: Sequence[str], names: Collection[str]) -> list[Notice]:
    """A warning for each of the named assumptions that these facts break."""
    horizon = facts.time.horizon

    def varies(quantity: Quantity | None) -> bool:
        return quantity is not None and bool(quantity.sds(horizon).any())

    def terms(key: str, supplier: str) -> Iterable[Quantity]:
        return (getattr(facts.terms(supplier, item), key) for item in facts.items)

    lead = {name: facts.suppliers[name].lead_time for name in suppliers}
    demand = {name: item.demand for name, item in facts.items.items()}
    struck = {name for outage in facts.outages.values() for name in outage.suppliers}
    culprits: dict[str, Iterable[str]] = {
        "lead-times": (s for s in suppliers if lead[s].average(horizon)),
        "random-lead-times": (s for s in suppliers if varies(lead[s])),
        "defects": (
            s for s in suppliers if any(q.average(horizon) for q in terms("defect_rate", s))
        ),
        "random-capacity": (s for s in suppliers if any(map(varies, terms("capacity", s)))),
        "outages": (s for s in suppliers if s in struck),
        "autocorrelation": (i for i, q in demand.items() if q.autocorrelation),
        "correlations": facts.correlations,
        "season": (i for i, q in demand.items() if len(set(q.means(horizon))) > 1),
        "steps": (
            i
            for i, q in demand.items()
            if facts.time.steps > 1 or q.distribution == "poisson-process"
        ),
        "warm-up": demand if facts.time.warm_up else (),
    }
    found = {name: list(culprits[name]) for name in names}
    return [
        Notice(f"ignores-{name}", _MESSAGES[name].format(", ".join(who)))
        for name, who in found.items()
        if who
    ]
