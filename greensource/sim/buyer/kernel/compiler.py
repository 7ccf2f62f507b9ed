"""Compiles the loop for a rule, and keeps the built-in rules' machine code on disk."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numba
from numba.extending import register_jitable

from greensource.policies.rules import BuyerRule
from greensource.policies.rules.order_terms import rounded_to_terms
from greensource.sim.buyer.kernel.loop import Loop, loop_for
from greensource.sim.buyer.outside_rules import Decide, guarded, is_built_in
from greensource.sim.compiling import PACKAGE, kept_on_disk, step

# Numba writes the constants that a step imports into the machine code.
_FILES_WITH_CONSTANTS = (
    "sim/stock_point.py",
    "sim/buyer/supply.py",
    "sim/buyer/returns.py",
    "sim/buyer/flows.py",
    "sim/buyer/sheet.py",
)
# The plain functions that a decision may call. Policies know nothing of Numba, so it is told here.
_DECISION_HELPERS = tuple(map(step, [rounded_to_terms]))


def _sources(rule_file: Path) -> list[Path]:
    """All that goes into a rule's loop."""
    constants = [PACKAGE / name for name in _FILES_WITH_CONSTANTS]
    helpers = [Path(inspect.getfile(helper)) for helper in _DECISION_HELPERS]
    return [*sorted(Path(__file__).parent.glob("*.py")), *constants, *helpers, rule_file]


@cache
def _compiled(decide: Decide, helpers: tuple[Callable[..., object], ...]) -> Loop:
    rule_file = Path(inspect.getfile(decide))
    loop: Loop
    if is_built_in(decide):
        # A built-in rule keeps its helpers in the file of its decision, so the digest has them.
        for helper in helpers:
            step(helper)
        loop = kept_on_disk(loop_for(step(decide)), rule_file.stem, _sources(rule_file))
    else:
        # An outside rule may allocate, may index wrongly, and may call code that changes unseen.
        with_checks = register_jitable(_nrt=True, boundscheck=True, error_model="numpy")
        for helper in helpers:
            with_checks(helper)
        checked = with_checks(decide)
        loop = numba.njit(_nrt=False, error_model="numpy")(loop_for(step(guarded(checked))))
    return loop


def loop_of(rule: BuyerRule) -> Loop:
    """The loop for this kind of rule. It is compiled when it is first called."""
    return _compiled(type(rule).decide, type(rule).helpers)
