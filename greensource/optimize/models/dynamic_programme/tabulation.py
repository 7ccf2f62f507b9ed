"""A solution as the rule that the simulator runs."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from greensource.optimize.models.dynamic_programme.formulation import Layer
from greensource.optimize.models.dynamic_programme.periods import Periods, Stage
from greensource.policies.rules.packed import Codes, packed
from greensource.policies.rules.table import Column, OrderTable


def _content(layer: Layer) -> bytes:
    parts = layer.sizes if layer.places is None else (*layer.sizes, layer.places)
    return b"".join(part.tobytes() for part in parts)


def _column(stage: Stage, choices: Sequence[Codes]) -> Column:
    """Only the sizes that are ever chosen are listed."""
    is_used = np.zeros(len(stage.sizes), dtype=bool)
    for chosen in choices:
        is_used[chosen] = True
    position = (np.cumsum(is_used) - 1).astype(np.uint16)
    return Column.model_construct(
        lead_time=stage.source.lead_time,
        usable=stage.source.usable,
        sizes=tuple(stage.sizes[is_used].tolist()),
        choices=packed([position[chosen] for chosen in choices]),
    )


def table_of(periods: Periods, layers: Sequence[Layer]) -> OrderTable:
    """The table of these layers. One that serves several periods is kept once."""
    grid = periods.grid
    problem = periods.problem
    positions: dict[bytes, int] = {}
    distinct: list[Layer] = []
    by_period = []
    for layer in layers:
        by_period.append(positions.setdefault(_content(layer), len(positions)))
        if len(positions) > len(distinct):
            distinct.append(layer)
    places = [layer.places for layer in distinct if layer.places is not None]
    return OrderTable.model_construct(
        step=grid.step,
        lowest=grid.stocks.item(0),
        stock_points=grid.stock_points,
        order_points=grid.order_points,
        lookahead=problem.lookahead,
        carbon_prices=tuple(periods.prices.seen.tolist()) if grid.price_points > 1 else None,
        first_period=None if problem.long_run else -problem.facts.time.warm_up,
        layers=tuple(by_period),
        suppliers={
            stage.source.name: _column(stage, [layer.sizes[index] for layer in distinct])
            for index, stage in enumerate(periods.stages)
        },
        places=packed(places) if places else None,
    )
