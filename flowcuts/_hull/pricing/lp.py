"""What pricing needs from an LP solver."""

from __future__ import annotations

from typing import Protocol

from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._types import Bools, Floats, Ints


class Solved(Protocol):
    @property
    def status(self) -> str: ...
    @property
    def objective(self) -> float: ...
    @property
    def values(self) -> Floats: ...
    @property
    def duals(self) -> Floats | None:
        """Of the rows that the LP began with."""


class Lp(Protocol):
    def solve(self, budget: Budget) -> Solved: ...

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...


class MasterLp(Lp, Protocol):
    """One that gains and loses columns, and starts each solve from the last."""

    def set_costs(self, columns: Ints, costs: Floats) -> None: ...

    def add_columns(self, costs: Floats, matrix: sparse.csc_array) -> None:
        """Each is at least 0. Rows of the matrix that the LP does not have yet are added, as `= 0`."""

    def remove_columns(self, columns: Bools) -> None: ...
