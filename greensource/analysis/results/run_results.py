"""The results of a run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from greensource.analysis.results.records import Manifest, StoredPlan
from greensource.analysis.results.replications import Replications
from greensource.glance import Glance, Glanceable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Results(Glanceable):
    """What `run` returns and `load_results` reads. Each table is the CSV file of the same name.

    Attributes:
        summary: For each world, policy and metric, the prediction and what the simulation found.
        comparisons: Each policy's paired differences from the baseline, with verdicts.
        promises: How often each promise broke, against how often it may.
        ranking: The policies in order on the main metrics, with the ranks that each might have.
        histograms: The distribution over runs of each policy's cost, or profit.
        stock: Percentiles of each policy's stock over time.
        items: Each item's own figures. It is empty in results that were saved without them.
        groups: The same for each group of items. It is empty if no item has a group.
        breaches: The stated limits that each policy broke, and whether that rules it out.
        gaps: Each policy's gap to the optimum. It is empty unless a dynamic programme found one.
        leads: The paired differences in cost, or profit, between policies other than the baseline.
        policies: The plans by policy, as `solve` returns them.
        manifest: How the run was made: its scenario, seed, engines and versions.
    """

    summary: pd.DataFrame = field(repr=False)
    comparisons: pd.DataFrame = field(repr=False)
    promises: pd.DataFrame = field(repr=False)
    ranking: pd.DataFrame = field(repr=False)
    histograms: pd.DataFrame = field(repr=False)
    stock: pd.DataFrame = field(repr=False)
    policies: dict[str, StoredPlan] = field(repr=False)
    manifest: Manifest = field(repr=False)
    _parts: Replications = field(repr=False)
    # Handed in from above, since the wording draws on the models, which themselves read results.
    _conclude: Callable[[Results], list[str]] = field(repr=False)
    items: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    breaches: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    groups: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    gaps: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    leads: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    _draw: Callable[[Results, str | None], dict[str, Figure]] | None = field(
        default=None, repr=False
    )
    _summarise: Callable[[Results], Glance] | None = field(default=None, repr=False)

    def _glance(self) -> Glance:
        assert self._summarise is not None
        return self._summarise(self)

    @property
    def findings(self) -> list[str]:
        """The conclusions, in sentences: those of the report's first screen, and then the rest."""
        return self._conclude(self)

    @property
    def warnings(self) -> list[str]:
        """What a reader should know before trusting the results, each as "name: message"."""
        return list(self.manifest["warnings"])

    def plot(self, world: str | None = None) -> dict[str, Figure]:
        """The report's figures, as Matplotlib figures at the width of a journal's page.

        Args:
            world: The world whose own figures to draw. By default, the first.

        Returns:
            The figures by name, such as "worlds", "cap", "predictions", "distributions", "stock"
            and "cost_components". A run has only those that its report has. Save one with
            `figures["worlds"].savefig("worlds.pdf")`.

        Raises:
            InputError: The run has no such world.
        """
        assert self._draw is not None
        return self._draw(self, world)

    def replications(self) -> pd.DataFrame:
        """A row for each world, policy and replication, with a column for each metric."""
        rows = self._parts.table().to_pandas()
        groups = rows.groupby(["world", "policy"], sort=False).ngroup()
        return rows.iloc[groups.argsort(kind="stable")].reset_index(drop=True)
