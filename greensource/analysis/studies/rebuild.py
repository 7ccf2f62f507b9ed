"""Making a study's report again from the data in its results folder."""

from __future__ import annotations

from pathlib import Path
from pkgutil import resolve_name
from typing import NamedTuple

from greensource.analysis.results.study import Study
from greensource.analysis.results.study_data import DATA_FOLDER, StudyData, stored_kind
from greensource.errors import InputError


class _Reader(NamedTuple):
    """Where a kind's data class and its `present` are, as "module:name" below `analysis`."""

    data: str
    present: str


# A folder only picks a row here. Nothing that it holds is ever imported.
_READERS = {
    "tune": _Reader("studies.tune.data:TuneData", "studies.tune.report:present"),
    "schedule-fronts": _Reader(
        "models.order_splitting.front_study.data:FrontData",
        "models.order_splitting.front_study.report:present",
    ),
    "schedule-map": _Reader(
        "models.order_splitting.map_study.data:MapData",
        "models.order_splitting.map_study.report:present",
    ),
    "reproduce-order-splitting": _Reader(
        "models.order_splitting.reproduction.data:ReproductionData",
        "models.order_splitting.reproduction.report:present",
    ),
    "abatement": _Reader("studies.front.data:AbatementData", "studies.front.report:present"),
    "backtest": _Reader("studies.backtest.data:BacktestData", "studies.backtest.report:present"),
    "rolling-backtest": _Reader(
        "studies.backtest.rolling.data:RollingData", "studies.backtest.rolling.report:present"
    ),
    "fit": _Reader("studies.fit.data:FitData", "studies.fit.report:present"),
    "orders": _Reader("studies.orders.data:OrdersData", "studies.orders.report:present"),
    "rank": _Reader("studies.rank.data:RankData", "studies.rank.report:present"),
    "stress": _Reader("studies.stress.data:StressData", "studies.stress.report:present"),
    "sweep": _Reader("studies.sweep.data:SweepData", "studies.sweep.report:present"),
    "testbed": _Reader("studies.testbed.data:GapData", "studies.testbed.report:present"),
    "trace": _Reader("studies.trace.data:TraceData", "studies.trace.report:present"),
    "reproduce-closed-loop": _Reader(
        "models.closed_loop.reproduction.data:ReproductionData",
        "models.closed_loop.reproduction.report:present",
    ),
    "reproduce-goal-allocation": _Reader(
        "models.goal_allocation.reproduction.data:ReproductionData",
        "models.goal_allocation.reproduction.report:present",
    ),
    "reproduce-green-network": _Reader(
        "models.green_network.reproduction.data:ReproductionData",
        "models.green_network.reproduction.report:present",
    ),
    "reproduce-robust-inventory": _Reader(
        "models.robust_inventory.reproduction.data:ReproductionData",
        "models.robust_inventory.reproduction.report:present",
    ),
    "network-front": _Reader(
        "models.green_network.front_study.data:NetworkFrontData",
        "models.green_network.front_study.report:present",
    ),
}


def rebuild_study(folder: str | Path) -> Study:
    """The study that was saved in a folder, worded and drawn again with nothing recomputed.

    Args:
        folder: Where `Study.save` wrote it.

    Raises:
        InputError: The folder holds no study's data; or they are damaged, in a later format, or
            of a kind that this release does not know.
    """
    path = Path(folder).expanduser()
    kind = stored_kind(path)
    if kind is None:
        raise InputError(f"{path} holds no data from which to rebuild a study's report.")
    if kind not in _READERS:
        raise InputError(
            f"{path} holds a study of the kind {kind!r}, which this release does not know. "
            "Upgrade greensource."
        )
    reader = _READERS[kind]
    data_class: type[StudyData] = resolve_name(f"greensource.analysis.{reader.data}")
    present = resolve_name(f"greensource.analysis.{reader.present}")
    data = data_class.restore(path)
    try:
        study: Study = present(data)
    except (LookupError, AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"{path / DATA_FOLDER} has been changed: it is not what a {kind} study stores "
            f"({type(error).__name__}: {error})."
        ) from error
    return study
