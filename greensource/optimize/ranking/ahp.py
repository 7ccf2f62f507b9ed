"""The analytic hierarchy process: supplier shares from pairwise judgments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from greensource.arrays import Array
from greensource.errors import Notice
from greensource.scenarios.schema.ahp_judgments import Hierarchy

# Mean consistency index of random matrices, by size: Table 5 of Feng, Liu and Chen (2022).
_RANDOM_INDEX = (0, 0, 0.52, 0.89, 1.12, 1.26, 1.35, 1.41, 1.46, 1.49, 1.52, 1.54, 1.56, 1.58, 1.59)
ACCEPTED_RATIO = 0.1


@dataclass(frozen=True)
class Priorities:
    """What one judgment matrix says: a weight for each thing compared, and how consistently."""

    weights: dict[str, float]
    consistency_ratio: float
    warning: Notice | None


@dataclass(frozen=True)
class AhpResult:
    method: str
    criteria: Priorities
    by_criterion: dict[str, Priorities]
    shares: dict[str, float]

    @property
    def warnings(self) -> list[Notice]:
        return [p.warning for p in (self.criteria, *self.by_criterion.values()) if p.warning]


def _judged(ratio: float) -> str:
    return f"{ratio:.2g}" if ratio >= 1 else f"1/{1 / ratio:.2g}"


def _most_inconsistent(matrix: Array, weights: Array, names: Sequence[str]) -> str:
    misfit = np.triu(np.abs(np.log(matrix * weights / weights[:, None])), 1)
    # Three things form one loop whose links all misfit equally; blame the strongest claim.
    worst = np.where(misfit >= misfit.max() * (1 - 1e-9), 1 + np.abs(np.log(matrix)), 0)
    i, j = divmod(int(worst.argmax()), len(names))
    others = [k for k in range(len(names)) if k not in (i, j)]
    implied = np.exp(np.log(matrix[i, others] * matrix[others, j]).mean())
    return (
        f"The most inconsistent judgment is {names[i]} against {names[j]}: "
        f"it is {_judged(matrix[i, j])}, and the others imply {_judged(implied)}."
    )


def priorities(
    rows: Sequence[Sequence[float]], names: Sequence[str], method: str, label: str
) -> Priorities:
    matrix, size = np.array(rows, dtype=float), len(rows)
    values, vectors = np.linalg.eig(matrix)
    principal = np.abs(vectors[:, values.real.argmax()].real)
    weights = principal if method == "eigenvector" else (matrix / matrix.sum(axis=0)).mean(axis=1)
    index = max(0.0, (values.real.max() - size) / max(1, size - 1))
    ratio = float(index / _RANDOM_INDEX[size - 1]) if size > 2 else 0.0
    warning = None
    if ratio > ACCEPTED_RATIO:
        warning = Notice(
            "inconsistent-judgments",
            f"The consistency ratio of {label} is {ratio:.3f}, above {ACCEPTED_RATIO}. "
            + _most_inconsistent(matrix, principal, names),
        )
    shares = (weights / weights.sum()).tolist()
    return Priorities(dict(zip(names, shares, strict=True)), ratio, warning)


def analyse(hierarchy: Hierarchy, method: str | None = None) -> AhpResult:
    """Each supplier's share: its weight on each criterion, times that criterion's weight."""
    method = method or hierarchy.method
    criteria = priorities(hierarchy.importance, hierarchy.criteria, method, "the criteria")
    by_criterion = {
        name: priorities(hierarchy.judgments[name], hierarchy.suppliers, method, name)
        for name in hierarchy.criteria
    }
    shares = {
        supplier: sum(criteria.weights[c] * p.weights[supplier] for c, p in by_criterion.items())
        for supplier in hierarchy.suppliers
    }
    return AhpResult(method, criteria, by_criterion, shares)
