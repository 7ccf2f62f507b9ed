"""Finding the best schedule, and saying truly whether it is the best.

Each formulation that is tried yields orders, whose real value is then worked out apart from it.
A plan is optimal only when that value meets a bound.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from greensource.arrays import Array
from greensource.errors import GreensourceError, InfeasibleError, Notice
from greensource.formatting import number
from greensource.optimize.blocks.deliveries import is_under_way
from greensource.optimize.blocks.inventory import overfilling
from greensource.optimize.blocks.schedule_programme import Brief, Form, ScheduleProgramme
from greensource.optimize.blocks.stepped_search import CUT_SHORT, solve_in_steps
from greensource.optimize.model import SolverOptions
from greensource.optimize.solver.highs import BRIEF_SEARCH, MOST_SWITCHES, solve
from greensource.optimize.solver.status import OPTIMAL_GAP, Solved, gap_between

_WAITS_TOO_HARD = (
    "Charging each shortage just once is too hard a problem here, so the search charged it again "
    "in each period that a unit waits. The prediction charges it once."
)
_STOCK_TOO_HARD = (
    "Stating lost sales and discarding exactly is too hard a problem here, so the search could "
    "hold stock back from customers or throw it away early. The prediction does neither."
)
_EXPIRY_TOO_HARD = (
    "Stating expiry exactly is too hard a problem here, so the search could throw stock away "
    "early. The prediction does not."
)


class Found(NamedTuple):
    """Orders by item, supplier and period, with the report on them and any further warnings."""

    orders: Array
    solved: Solved
    cautions: tuple[Notice, ...] = ()


class _Attempt(NamedTuple):
    """What one formulation yields.

    Attributes:
        overfilled: The items whose store its orders really overfill.
        emits_too_much: Whether they really pass the limit on emissions.
        value: The objective that they really reach.
        orders: By item, supplier and period.
        solved: The solver's report, in the formulation's own terms.
        form: Which formulation it was.
    """

    overfilled: list[str]
    emits_too_much: bool
    value: float
    orders: Array
    solved: Solved
    form: Form


def best_schedule(brief: Brief, options: SolverOptions) -> Found:
    """The best orders within the horizon.

    Raises:
        InfeasibleError: No orders keep the stock within its limit.
    """
    orders, solved, _ = _Search(brief, options).run()
    orders = orders[..., : brief.facts.time.horizon]
    if overfilled := brief.overfilled_anyway:
        solved = solved.doubted(overfilling(overfilled))
    ending = None if is_under_way(brief.facts) else brief.within_horizon.ending
    if ending is None:
        return Found(orders, solved)
    if ending.doubt:
        return Found(orders, solved.doubted(ending.doubt))
    if solved.status == "optimal":
        solved = _against_least_net_cost(brief, options, Found(orders, solved))
    return Found(orders, solved)


def _against_least_net_cost(brief: Brief, options: SolverOptions, found: Found) -> Solved:
    """The report, with a doubt if ordering for the following periods raises the net cost."""
    facts = brief.facts
    following = brief.supply.periods - facts.time.horizon
    # A plan for the worst case makes no claim to the least net cost in any one future.
    if not following or any(stock.margin.any() for stock in brief.stocks):
        return found.solved
    own = brief.predicted(found.orders, "net_cost")
    try:
        least = brief.predicted(_Search(brief.within_horizon, options).run().orders, "net_cost")
    except InfeasibleError:
        # Stock that expires at the horizon loses its credit, so an emission limit can be tighter.
        return found.solved
    gap = gap_between(own, least)
    if own <= least or gap <= OPTIMAL_GAP:
        return found.solved
    message = (
        "The plan orders for the demand that follows the horizon. Leaving that unordered would "
        f"lower its net cost by {number(own - least)}, and put the loss on the periods after."
    )
    return found.solved.doubted(Notice("orders-beyond-horizon", message), gap)


class _Search:
    """Tries one formulation after another, until a plan is proven or none is left."""

    def __init__(self, brief: Brief, options: SolverOptions) -> None:
        self._brief = brief
        self._options = options
        self._attempts: list[_Attempt] = []
        self._charges_waits = any(stock.charges_waits_once for stock in brief.stocks)
        self._needs_switches = any(stock.needs_switches for stock in brief.stocks)

    def run(self) -> Found:
        for form in self._forms():
            self._try(form)
            if not self._attempts or all(each.emits_too_much for each in self._attempts):
                continue
            if self._best().solved.status == "optimal" or self._steps_remain():
                break
        return self._best()

    def _steps_remain(self) -> bool:
        """Whether the last form was true to its plan, so that only packs and breaks leave a gap."""
        last = self._attempts[-1]
        is_true = gap_between(last.value, last.solved.objective) <= OPTIMAL_GAP
        has_bound = not (last.form is Form.PLAIN and self._charges_waits)
        return self._brief.supply.has_steps and is_true and has_bound and not last.overfilled

    def _forms(self) -> list[Form]:
        brief = self._brief
        switches = brief.supply.periods * sum(stock.needs_switches for stock in brief.stocks)
        if not switches:
            return [Form.PLAIN]
        if switches <= MOST_SWITCHES:
            # The plain form can prove a plan only where it charges no unit twice.
            return [Form.EXACT, Form.PLAIN] if self._charges_waits else [Form.PLAIN, Form.EXACT]
        # Over many futures, the relaxed form is slow and its bound proves nothing.
        if self._charges_waits and len(brief.futures) == 1 and not is_under_way(brief.facts):
            return [Form.PLAIN, Form.RELAXED]
        return [Form.PLAIN]

    def _try(self, form: Form) -> None:
        """Only the plain form may fail: it always has time enough, and names any conflict."""
        brief = self._brief
        if form is not Form.PLAIN and brief.overfilled(np.zeros(brief.supply.capacity.shape)):
            # Not even ordering nothing keeps within the store, so no exact plan exists.
            return
        programme = ScheduleProgramme(brief, form)
        search = solve_in_steps if brief.supply.has_steps else solve
        if form is Form.PLAIN:
            solved = search(programme.model, self._options, programme.limits)
        else:
            try:
                solved = search(programme.model, self._options, highs_options=BRIEF_SEARCH)
            except GreensourceError:
                return
        orders = programme.purchases.solution()
        faults = (brief.overfilled(orders), brief.emits_too_much(orders))
        value = solved.objective if self._is_known(form, solved) else brief.value(orders)
        self._attempts.append(_Attempt(*faults, value, orders, solved, form))

    def _is_known(self, form: Form, solved: Solved) -> bool:
        """Whether to take the formulation's word for the value, as a plan within a run may."""
        is_exact = form is Form.EXACT or not self._needs_switches
        return is_exact and solved.status == "optimal" and is_under_way(self._brief.facts)

    def _best(self) -> Found:
        best = min(
            self._attempts, key=lambda each: (len(each.overfilled), each.emits_too_much, each.value)
        )
        if not self._needs_switches:
            return Found(best.orders, best.solved)
        bounds = [
            attempt.solved.bound
            for attempt in self._attempts
            if attempt.solved.bound is not None
            and not (attempt.form is Form.PLAIN and self._charges_waits)
        ]
        bound = min(max(bounds), best.value) if bounds else None
        solved = Solved.against(best.value, bound, self._reason())
        if best.overfilled:
            solved = solved.doubted(overfilling(best.overfilled))
        return Found(best.orders, solved)

    def _reason(self) -> str | None:
        """What explains a gap, unless it is the user's own time limit or gap."""
        plain = [attempt for attempt in self._attempts if attempt.form is Form.PLAIN]
        if self._steps_remain() or any(attempt.solved.status != "optimal" for attempt in plain):
            is_own_limit = "time_limit" in self._options.model_fields_set
            return CUT_SHORT if self._brief.supply.has_steps and not is_own_limit else None
        if self._charges_waits:
            return _WAITS_TOO_HARD
        only_expiry = not any(stock.loses or stock.discards for stock in self._brief.stocks)
        return _EXPIRY_TOO_HARD if only_expiry else _STOCK_TOO_HARD
