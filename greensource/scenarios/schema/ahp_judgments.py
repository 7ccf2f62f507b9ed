"""Pairwise judgments of suppliers, for the analytic hierarchy process."""

from __future__ import annotations

from contextlib import suppress
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, PlainValidator, model_validator

from greensource.errors import suggest
from greensource.scenarios.fields import Name, Raw, SupplierNames, Table, distinct, number

# Random indices, and so consistency ratios, are tabulated up to this size.
LARGEST_MATRIX = 15
# 0.33 for a third is near enough, and is read as the exact reciprocal.
_RECIPROCAL_TOLERANCE = 0.05


def _cell_name(row: int, column: int) -> str:
    return f"row {row + 1}, column {column + 1}"


def _judgment(value: object, cell: str) -> float:
    with suppress(ValueError, ZeroDivisionError):
        if isinstance(value, str):
            numerator, _, denominator = value.partition("/")
            value = float(numerator) / float(denominator or 1)
        judgment = number(value)
        if judgment > 0:
            return judgment
    raise ValueError(f'{cell} must be a positive number or a fraction such as "1/3"')


def _is_square(rows: object) -> bool:
    if not isinstance(rows, list | tuple) or not rows:
        return False
    return all(isinstance(row, list | tuple) and len(row) == len(rows) for row in rows)


def _matrix(rows: Raw) -> tuple[tuple[float, ...], ...]:
    """Pairwise judgments, with ones on the diagonal and exact reciprocals across it."""
    if not _is_square(rows):
        raise ValueError("must be a square matrix: a list of rows, each as long as the list")
    if len(rows) > LARGEST_MATRIX:
        raise ValueError(f"compares {len(rows)} things; the limit is {LARGEST_MATRIX}")
    cells = []
    for row, values in enumerate(rows):
        cells.append([_judgment(v, _cell_name(row, column)) for column, v in enumerate(values)])
    for row in range(len(cells)):
        if cells[row][row] != 1:
            raise ValueError(f"{_cell_name(row, row)} is on the diagonal, and must be 1")
        for column in range(row):
            _make_reciprocal(cells, row, column)
    return tuple(map(tuple, cells))


def _make_reciprocal(cells: list[list[float]], row: int, column: int) -> None:
    """Of a cell and its mirror image the larger stands, since the smaller is the rounded one."""
    below = cells[row][column]
    above = cells[column][row]
    if abs(below * above - 1) > _RECIPROCAL_TOLERANCE:
        raise ValueError(
            f"{_cell_name(row, column)} must be the reciprocal of "
            f"{_cell_name(column, row)}, which is {above:g}"
        )
    if below > 1:
        cells[column][row] = 1 / below
    else:
        cells[row][column] = 1 / above


Matrix = Annotated[
    tuple[tuple[float, ...], ...],
    PlainValidator(_matrix, json_schema_input_type=list[list[float | str]]),
]


Method = Literal["column-normalisation", "eigenvector", "geometric-mean"]


class Hierarchy(Table):
    """`importance` compares the criteria; `judgments` compares the suppliers on each."""

    method: Method = "column-normalisation"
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
