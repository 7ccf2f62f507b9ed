"""Finding which of the user's limits cannot hold together."""

from __future__ import annotations

from collections.abc import Callable

import pyomo.core as pyo

from greensource.optimize.solver.expressions import Block, Limits


def find_conflict(
    model: Block, limits: Limits, has_no_solution: Callable[[], bool]
) -> list[str] | None:
    """A set of limits that cannot hold together, and from which none can be dropped.

    The search halves the suspects again and again, so it takes few solves. The model is left
    as it was found.

    Args:
        model: A model for which the solver found no optimum.
        limits: The limits that may be blamed. All other constraints always hold.
        has_no_solution: Solves the model as it then stands.

    Returns:
        The labels of the limits, which are none if the other constraints conflict by themselves.
        None means that all can hold, so that the fault lies in the objective.
    """
    rows = {label: [row for row in group if row.active] for label, group in limits.items()}
    all_rows = [row for group in rows.values() for row in group]

    def conflict_among(labels: list[str]) -> bool:
        for row in all_rows:
            row.deactivate()
        for label in labels:
            for row in rows[label]:
                row.activate()
        return has_no_solution()

    def narrow(kept: list[str], suspects: list[str], kept_grew: bool) -> list[str]:
        """The fewest suspects that conflict together with the limits `kept`."""
        if kept_grew and conflict_among(kept):
            return []
        if len(suspects) <= 1:
            return suspects
        middle = len(suspects) // 2
        first_half = suspects[:middle]
        from_second_half = narrow(kept + first_half, suspects[middle:], kept_grew=True)
        from_first_half = narrow(kept + from_second_half, first_half, bool(from_second_half))
        return from_first_half + from_second_half

    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    for objective in objectives:
        objective.deactivate()
    try:
        return narrow([], list(rows), kept_grew=True) if conflict_among(list(rows)) else None
    finally:
        for component in (*objectives, *all_rows):
            component.activate()
