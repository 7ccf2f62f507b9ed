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
# Saaty's rule of thumb: judgments with a higher consistency ratio should be made again.
ACCEPTED_RATIO = 0.1
# Misfits that differ by less than this share are equal but for rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Priorities:
    """What one judgment matrix says: a weight for each thing compared, and how consistently."""

    weights: dict[str, float]
    consistency_ratio: float
    warning: Notice | None


@dataclass(frozen=True)
class AhpResult:
    """The priorities of the criteria, those of the suppliers on each, and the suppliers' shares."""

    method: str
    criteria: Priorities
    by_criterion: dict[str, Priorities]
    shares: dict[str, float]

    @property
    def warnings(self) -> list[Notice]:
        matrices = (self.criteria, *self.by_criterion.values())
        return [each.warning for each in matrices if each.warning]


def _as_judgment(ratio: float) -> str:
    return f"{ratio:.2g}" if ratio >= 1 else f"1/{1 / ratio:.2g}"


def _most_inconsistent(matrix: Array, weights: Array, names: Sequence[str]) -> str:
    """A sentence on the judgment that is furthest from the ratio of its two weights."""
    misfit = np.triu(np.abs(np.log(matrix * weights / weights[:, None])), 1)
    # Three things form one loop whose links all misfit equally; blame the strongest claim.
    strength = 1 + np.abs(np.log(matrix))
    blame = np.where(misfit >= misfit.max() * (1 - _ROUNDING), strength, 0)
    row, column = divmod(int(blame.argmax()), len(names))
    others = [index for index in range(len(names)) if index not in (row, column)]
    implied = np.exp(np.log(matrix[row, others] * matrix[others, column]).mean())
    return (
        f"The most inconsistent judgment is {names[row]} against {names[column]}: "
        f"it is {_as_judgment(matrix[row, column])}, and the others imply {_as_judgment(implied)}."
    )


def _consistency_ratio(largest_eigenvalue: float, size: int) -> float:
    """How inconsistent a matrix is, against a random one. Two things cannot be inconsistent."""
    if size <= 2:
        return 0.0
    index = max(0.0, (largest_eigenvalue - size) / (size - 1))
    return float(index / _RANDOM_INDEX[size - 1])


def priorities(
    rows: Sequence[Sequence[float]], names: Sequence[str], method: str, label: str
) -> Priorities:
    """The weights that one matrix of pairwise judgments implies.

    Args:
        rows: How many times better each thing is than each other.
        names: The things compared.
        method: "eigenvector", "column-normalisation", or "geometric-mean" of each row. The
            consistency ratio is Saaty's, from the largest eigenvalue, whichever it is.
        label: What a warning calls this matrix.
    """
    matrix = np.array(rows, dtype=float)
    values, vectors = np.linalg.eig(matrix)
    principal = np.abs(vectors[:, values.real.argmax()].real)
    weights = {
        "eigenvector": principal,
        "column-normalisation": (matrix / matrix.sum(axis=0)).mean(axis=1),
        "geometric-mean": np.exp(np.log(matrix).mean(axis=1)),
    }[method]
    ratio = _consistency_ratio(values.real.max(), len(rows))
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
    """Each supplier's share: its weight on each criterion, times that criterion's weight.

    `method` takes the place of the hierarchy's own.
    """
    method = method or hierarchy.method
    criteria = priorities(hierarchy.importance, hierarchy.criteria, method, "the criteria")
    by_criterion = {
        name: priorities(hierarchy.judgments[name], hierarchy.suppliers, method, name)
        for name in hierarchy.criteria
    }

    def share(supplier: str) -> float:
        return sum(
            criteria.weights[criterion] * own.weights[supplier]
            for criterion, own in by_criterion.items()
        )

    shares = {supplier: share(supplier) for supplier in hierarchy.suppliers}
    return AhpResult(method, criteria, by_criterion, shares)
