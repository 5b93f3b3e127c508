"""What the root loop needs from a solver of the continuous relaxation."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal, Protocol

import numpy as np

from flowcuts._budget import Budget
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts


@dataclass(frozen=True)
class Solution:
    """Only an optimal one has an objective (the user's), values, and a flag for each cut now present."""

    status: Literal["optimal", "infeasible", "unbounded", "stopped", "failed"]
    objective: float = np.nan
    values: Floats = field(default_factory=lambda: np.zeros(0))
    is_binding: Bools = field(default_factory=lambda: np.zeros(0, bool))  # the cut's dual is not zero
    is_partial: bool = False  # of a looser relaxation; solving again with no new cut gives the true one
    duals: Floats | None = None  # of the model's own rows, where the solver has them
    work: float = 0.0  # that was charged for it
    reason: str = ""  # why it failed, where that is known


class Relaxation(Protocol):
    def solve(self, budget: Budget) -> Solution:
        """Solve and charge the work. The status is `stopped` if the budget does not suffice."""

    def add(self, cuts: Cuts) -> None:
        """Append cuts."""

    def remove(self, cuts: Bools) -> None:
        """Take out the marked ones among the cuts now present."""


class BoundedRelaxation(Relaxation, Protocol):
    """One whose column bounds can be changed, to dive."""

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def set_costs(self, columns: Ints, costs: Floats) -> None: ...

    def snapshot(self) -> object:
        """The last basis, for `restore`."""

    def restore(self, snapshot: object) -> None:
        """Start the next solve from a basis of the same rows. None changes nothing."""

    def reduced_costs(self) -> Floats:
        """At the last optimum: how the user's objective changes with each column."""
