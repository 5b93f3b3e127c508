"""Rows that set flows against integers, read one side at a time as `terms <= limit`.

In `y1 + y2 <= 6 a + 10 n` the binary a and the general integer n are *controls*: they make room for the
flows. Each has a *literal*, its distance from the bound at which it leaves least room: 2 * column for
`column - lower`, plus one for `upper - column`. A literal is a whole number and never negative.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from flowcuts._sparse import take_segments
from flowcuts._structure.network.system import System
from flowcuts._structure.presolve.rounding import sums
from flowcuts._types import Bools, Floats, Ints

MAX_LITERALS = 50  # in one switch or capacity; a longer sum is seldom below 1
_NEARLY = 1e-9  # relative; it only chooses what to look at, and what to call a row


@dataclass(frozen=True)
class Sides:
    row: Ints
    limit: Floats
    # By entry:
    side: Ints
    column: Ints
    value: Floats
    is_control: Bools
    is_count: Bools  # a control that is a general integer

    def total(self, values: Floats | Bools) -> Floats:
        """The sum over each side's entries."""
        return sums(self.side, values, len(self.row))

    @cached_property
    def flows(self) -> Floats:
        return self.total(~self.is_control)

    @cached_property
    def literal(self) -> Ints:
        return 2 * self.column + (self.value > 0)

    @cached_property
    def largest_step(self) -> Floats:
        """The most room that one unit of one control makes."""
        step = np.zeros(len(self.row))
        np.maximum.at(step, self.side, np.abs(self.value) * self.is_control)
        return step

    def least_terms(self, system: System) -> Floats:
        return self.value * np.where(self.value > 0, system.lower[self.column], system.upper[self.column])

    def closed_terms(self, system: System) -> Floats:
        """Each term with the literals at zero, and the flows where they take least room."""
        at_upper = (self.value > 0) == self.is_control
        return self.value * np.where(at_upper, system.upper[self.column], system.lower[self.column])

    def closes(self, system: System) -> Bools:
        """Whether the side seems to leave its flows no room when its literals are zero."""
        terms = self.closed_terms(system)
        for_flows = self.limit - self.total(np.where(self.is_control, terms, 0))
        room = for_flows - self.total(np.where(self.is_control, 0, terms))
        nearly = _NEARLY * self.total(np.where(np.isfinite(terms) & ~self.is_control, np.abs(terms), 0))
        # Less than no room is a switch that must be open, or else a capacity that setup times could fill.
        is_tight = (room >= -nearly) | (for_flows == 0) | (self.total(self.is_control) == 1)
        return (room <= nearly) & is_tight & (self.total(self.is_control) > 0) & (self.flows > 0)

    def big_m(self, closes: Bools, columns: int) -> Floats:
        """For each column, the least that one step of a control lets through a side that closes it."""
        big_m, flows = np.full(columns, np.inf), closes[self.side] & ~self.is_control
        np.minimum.at(big_m, self.column[flows], (self.largest_step[self.side] / np.abs(self.value))[flows])
        return big_m


def read_sides(system: System, rows: Bools) -> Sides:
    matrix, limits = system.matrix, system.limits
    row, is_lower = np.nonzero(np.isfinite(limits) & rows[:, None])
    starts, entries = take_segments(matrix.indptr, row)
    side, column = np.repeat(np.arange(len(row)), np.diff(starts)), matrix.indices[entries].astype(np.int64)
    value = matrix.data[entries] * (1 - 2 * is_lower[side])
    is_binary, is_general = system.is_binary[column], (system.is_integer & system.is_flow)[column]
    is_count = is_general
    if is_general.any():
        # Flows can be integers too. A count outweighs them, and makes room as it grows.
        lightest = np.full(len(row), np.inf)
        np.minimum.at(lightest, side[~is_binary], (np.abs(value) * is_general)[~is_binary])
        start = np.where(value > 0, system.upper[column], system.lower[column])
        is_count = is_general & (np.abs(value) > lightest[side]) & np.isfinite(start)
        is_count &= (value < 0) | (start == 0)
    return Sides(row, limits[row, is_lower], side, column, value, is_binary | is_count, is_count)


def literal_terms(system: System, literals: sparse.csr_array) -> tuple[sparse.csr_array, Floats]:
    """Sums of literals, each a row of `literals`, as `terms @ z + offsets`."""
    column, is_downwards = np.divmod(literals.indices, 2)
    shape = (literals.shape[0], system.definition.shape[1])
    starts = np.where(is_downwards, system.upper[column], -system.lower[column])
    offsets = sums(np.repeat(np.arange(shape[0]), np.diff(literals.indptr)), starts, shape[0])
    return sparse.csr_array((1.0 - 2 * is_downwards, column, literals.indptr), shape), offsets
