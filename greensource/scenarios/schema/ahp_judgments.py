"""Pairwise judgments of suppliers, for the analytic hierarchy process."""

from __future__ import annotations

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from greensource.errors import suggest
from greensource.scenarios.fields import Name, SupplierNames, Table, distinct, number

# Random indices, and so consistency ratios, are tabulated up to this size.
LARGEST_MATRIX = 15


def _judgment(value: Any, place: str) -> float:
    try:
        if isinstance(value, str):
            top, _, bottom = value.partition("/")
            value = float(top) / float(bottom or 1)
        if number(value) > 0:
            return float(value)
    except (ValueError, ZeroDivisionError):
        pass
    raise ValueError(f'{place} must be a positive number or a fraction such as "1/3"')


def _matrix(rows: Any) -> tuple[tuple[float, ...], ...]:
    size = len(rows) if isinstance(rows, list | tuple) else 0
    if not size or any(not isinstance(row, list | tuple) or len(row) != size for row in rows):
        raise ValueError("must be a square matrix: a list of rows, each as long as the list")
    if size > LARGEST_MATRIX:
        raise ValueError(f"compares {size} things; the limit is {LARGEST_MATRIX}")
    cells = [
        [_judgment(value, f"row {i}, column {j}") for j, value in enumerate(row, 1)]
        for i, row in enumerate(rows, 1)
    ]
    for i in range(size):
        if cells[i][i] != 1:
            raise ValueError(f"row {i + 1}, column {i + 1} is on the diagonal, and must be 1")
        for j in range(i):
            # 0.33 for a third is near enough, and is read as the exact reciprocal.
            if abs(cells[i][j] * cells[j][i] - 1) > 0.05:
                raise ValueError(
                    f"row {i + 1}, column {j + 1} must be the reciprocal of "
                    f"row {j + 1}, column {i + 1}, which is {cells[j][i]:g}"
                )
            high, low = ((i, j), (j, i)) if cells[i][j] > 1 else ((j, i), (i, j))
            cells[low[0]][low[1]] = 1 / cells[high[0]][high[1]]
    return tuple(map(tuple, cells))


Matrix = Annotated[
    tuple[tuple[float, ...], ...],
    PlainValidator(_matrix, json_schema_input_type=list[list[float | str]]),
]


class Hierarchy(Table):
    """`importance` compares the criteria; `judgments` compares the suppliers on each."""

    method: Literal["column-normalisation", "eigenvector"] = "column-normalisation"
    criteria: Annotated[tuple[Name, ...], Field(min_length=1), AfterValidator(distinct)]
    suppliers: SupplierNames
    importance: Matrix
    judgments: dict[str, Matrix]

    @model_validator(mode="after")
    def _sizes_agree(self) -> Self:
        faults = []
        if len(self.importance) != len(self.criteria):
            faults.append(
                f"importance has {len(self.importance)} rows for {len(self.criteria)} criteria"
            )
        for name, matrix in self.judgments.items():
            if name not in self.criteria:
                faults.append(f"{name!r} is not a criterion. {suggest(name, self.criteria)}")
            if len(matrix) != len(self.suppliers):
                faults.append(
                    f"judgments.{name} has {len(matrix)} rows for {len(self.suppliers)} suppliers"
                )
        faults += [f"judgments lacks {c!r}" for c in self.criteria if c not in self.judgments]
        if faults:
            raise ValueError("; ".join(faults))
        return self
