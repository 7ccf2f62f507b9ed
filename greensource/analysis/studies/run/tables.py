"""A run's tables as people read them, in the report and the terminal."""

from __future__ import annotations

import pandas as pd

from greensource.analysis.results.run_lookup import RunLookup, share_of
from greensource.analysis.stats.metrics import in_words, tail_name
from greensource.formatting import MISSING, number, percent, plus_minus


class Views(RunLookup):
    def overview(self, world: str) -> pd.DataFrame:
        rows = []
        for policy in self.policies:
            predicted = self.figure(world, policy, self.objective).predicted
            row = {"policy": policy, f"predicted {self.objective}": number(predicted)}
            rows.append(row | {in_words(m): self.realised(world, policy, m) for m in self.headline})
        return pd.DataFrame(rows)

    def outcomes(self, world: str, metrics: list[str]) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "metric": in_words(metric),
                "policy": policy,
                "predicted": number(row.predicted),
                "as": self.kind(policy, metric),
                "realised": self.realised(world, policy, metric),
                "5th percentile": number(row.p05),
                "95th percentile": number(row.p95),
                "worst 5% (CVaR)": plus_minus(row.cvar95, row.cvar95_low, row.cvar95_high),
            }
            for metric in metrics
            for policy in self.policies
            if (row := self.figure(world, policy, metric))
            and (metric in self.headline or row.mean or row.sd > 0 or abs(row.predicted) > 0)
        )

    def promises(self, world: str) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "policy": row.policy,
                "promise": row.promise,
                "share of": f"{row.per}s",
                "may break in": percent(row.allowed),
                "broke in": percent(row.observed),
                "from": percent(row.ci_low, 2),
                "to": percent(row.ci_high, 2),
                "verdict": row.verdict,
            }
            for row in self.results.promises.itertuples()
            if row.world == world
        )

    def prices(self) -> pd.DataFrame:
        """The price of robustness in each world, beside what it bought."""
        broken = (
            self.results.promises.query("verdict == 'broken'").groupby(["world", "policy"]).size()
        )
        rows = []
        for world in self.worlds:
            for policy in self.rivals:
                predicted, realised, low, high = self.price(world, policy)
                row = {
                    "world": world,
                    "policy": policy,
                    "predicted price": percent(predicted, signed=True),
                }
                row["realised price"] = (
                    f"{percent(realised, 2, True)} ± {percent((high - low) / 2, 2)}"
                )
                row["verdict"] = self.gap(world, policy, self.objective).verdict
                for metric in (tail_name(self.objective), "units_short"):
                    gap = self.gap(world, policy, metric)
                    row[f"change in {in_words(metric)}"] = plus_minus(
                        gap.difference, gap.ci_low, gap.ci_high
                    )
                made = len(self.results.policies[policy]["promises"])
                row["promises broken"] = f"{broken.get((world, policy), 0)}/{made}"
                rows.append(row)
        return pd.DataFrame(rows)

    def ranking(self, world: str) -> pd.DataFrame:
        """Each policy's ranks. A range of ranks means that it cannot be told from others."""
        ranks = self.results.ranking[self.results.ranking.world == world]
        rows: dict[str, dict[str, str]] = {}
        for row in ranks.itertuples():
            span = f"{row.best_rank}" + (
                f"-{row.worst_rank}" if row.worst_rank > row.best_rank else ""
            )
            name = "CVaR" if row.metric == tail_name(self.objective) else in_words(row.metric)
            value = percent(row.value, 4) if row.metric == "fill_rate" else number(row.value)
            rows.setdefault(row.policy, {"policy": row.policy})[name] = f"{value} ({span})"
        for policy, cells in rows.items():
            figure = self.figure(world, policy, self.objective)
            error = share_of(figure.predicted - figure.mean, figure.mean)
            cells["forecast error"] = percent(error, 2, signed=True)
            if self.figure(world, policy, "regret"):
                cells["regret"] = self.realised(world, policy, "regret")
        return pd.DataFrame(rows.values()).fillna(MISSING)
