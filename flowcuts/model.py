"""A mixed-integer linear model as plain arrays: what every adapter hands to the core."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from flowcuts._types import Bools, Floats
from flowcuts.errors import FlowcutsError

if TYPE_CHECKING:
    from flowcuts.cuts import Cuts

__all__ = ["LinearModel"]

_INFINITE_BOUND = 1e20  # solvers read a bound this large as none


@dataclass(frozen=True, eq=False)
class LinearModel:
    """Optimise `cost @ x + offset` over `row_lower <= matrix @ x <= row_upper`, `lower <= x <= upper`.

    A `semicontinuous` column may also be zero. The arrays are copied, so the caller's never change.
    Names are for people: detection does not read them, and they may be missing or repeated.
    """

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    cost: Floats
    offset: float = 0.0
    maximize: bool = False
    semicontinuous: Bools = field(default_factory=lambda: np.zeros((), bool))
    row_names: Sequence[str] = ()
    column_names: Sequence[str] = ()
    name: str = ""

    def __post_init__(self) -> None:
        matrix = sparse.csr_array(self.matrix, dtype=np.float64, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        object.__setattr__(self, "matrix", matrix)
        rows, columns = matrix.shape
        for key in ("row_lower", "row_upper", "lower", "upper"):
            bound = self._own(key, rows if key.startswith("row") else columns, np.float64)
            bound[np.abs(bound) >= _INFINITE_BOUND] *= np.inf
        self._own("cost", columns, np.float64)
        self._own("integer", columns, np.bool_)
        self._own("semicontinuous", columns, np.bool_)
        self._check_numbers()

    def _own(self, key: str, size: int, dtype: type) -> np.ndarray:
        given: np.ndarray = np.asarray(getattr(self, key), dtype)
        if given.shape not in ((), (size,)):
            raise FlowcutsError(f"{key} has shape {given.shape}, but the matrix calls for ({size},)")
        array = np.broadcast_to(given, size).copy()
        object.__setattr__(self, key, array)
        return array

    def _check_numbers(self) -> None:
        for entry in np.flatnonzero(~np.isfinite(self.matrix.data))[:1]:
            row = self.row_name(int(np.searchsorted(self.matrix.indptr, entry, "right")) - 1)
            column = self.column_name(self.matrix.indices[entry])
            raise FlowcutsError(f"the coefficient of {column} in row {row} is NaN or infinite")
        for bad, what, name in (
            (np.isnan(self.row_lower) | np.isnan(self.row_upper), "right side of row {}", self.row_name),
            (np.isnan(self.lower) | np.isnan(self.upper), "bound of {}", self.column_name),
        ):
            if bad.any():
                raise FlowcutsError(f"a {what.format(name(int(bad.argmax())))} is NaN")
        for bad, what, name in (
            (np.isposinf(self.row_lower) | np.isneginf(self.row_upper), "row {}", self.row_name),
            (np.isposinf(self.lower) | np.isneginf(self.upper), "{}", self.column_name),
        ):
            if bad.any():
                raise FlowcutsError(
                    f"{what.format(name(int(bad.argmax())))} must be infinite: check its data"
                )
        for index in np.flatnonzero(~np.isfinite(self.cost))[:1]:
            raise FlowcutsError(f"the objective coefficient of {self.column_name(index)} is NaN or infinite")
        if not np.isfinite(self.offset):
            raise FlowcutsError("the objective constant is NaN or infinite")

    @property
    def num_rows(self) -> int:
        return int(self.matrix.shape[0])

    @property
    def num_columns(self) -> int:
        return int(self.matrix.shape[1])

    def row_name(self, row: int) -> str:
        return (self.row_names[row] if row < len(self.row_names) else "") or f"r{row}"

    def column_name(self, column: int) -> str:
        return (self.column_names[column] if column < len(self.column_names) else "") or f"c{column}"

    def relaxed_bounds(self) -> tuple[Floats, Floats]:
        """Column bounds of the continuous relaxation, in which a semi-continuous column reaches zero."""
        return (
            np.where(self.semicontinuous, np.minimum(self.lower, 0), self.lower),
            np.where(self.semicontinuous, np.maximum(self.upper, 0), self.upper),
        )

    def objective(self, values: Floats) -> float:
        return float(np.sum(self.cost * values) + self.offset)  # after a long `@`, BLAS keeps a core spinning

    def with_cuts(self, cuts: Cuts) -> LinearModel:
        """This model with the cuts as its last rows, under names that no other row has."""
        names = [self.row_name(row) for row in range(self.num_rows)]
        return replace(self._with_unnamed(cuts), row_names=names + cuts.names(taken=names))

    def _with_unnamed(self, cuts: Cuts) -> LinearModel:
        """Without the time to name every row."""
        return replace(
            self,
            matrix=sparse.vstack([self.matrix, cuts.matrix(self.num_columns)], format="csr"),
            row_lower=np.concatenate([self.row_lower, np.full(len(cuts), -np.inf)]),
            row_upper=np.concatenate([self.row_upper, cuts.upper]),
        )
