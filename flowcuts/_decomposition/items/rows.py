"""What each row is to the items: a bound, a balance, the switch of a flow, a minimum lot, or else a link.

It reads the user's matrix in a few passes. A presolve would take longer than the whole decomposition.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._feasibility import TOLERANCE
from flowcuts._groups import least
from flowcuts._sparse import entry_rows
from flowcuts._structure.network.noise import noise_in
from flowcuts._structure.presolve.ranges import implied_ranges
from flowcuts._structure.totals import find_running_totals, subtract_rows
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

_ROUNDS = 4  # of fixing columns, as an opening stock fixes a first lot, and that lot its set-up


class Misfit(Exception):
    """The model does not fall into items. The text says why."""


class Ties(NamedTuple):
    """Each says that `flow` is at most, or at least, `size * switch`."""

    row: Ints
    flow: Ints
    switch: Ints
    size: Floats


class Balances(NamedTuple):
    """`matrix @ x == right`. The model's columns are followed by a surplus for each inequality."""

    rows: Ints
    matrix: sparse.csr_array
    right: Floats
    size: Floats  # of the numbers that went into each right side, which bounds its rounding error
    noise: Floats  # by which the data may break each row


class Rows:
    """The model with rows in one column read as bounds, and fixed columns moved to the right sides."""

    def __init__(self, model: LinearModel) -> None:
        self.lower, self.upper = _column_bounds(model)
        self.is_free = self.lower < self.upper
        self.is_binary = model.integer & (self.lower == 0) & (self.upper == 1)
        fixed = np.where(self.is_free, 0, self.lower)
        taken = model.matrix @ fixed
        self.row_lower = model.row_lower - taken
        self.row_upper = model.row_upper - taken
        weights = abs(model.matrix)
        self._taken_size = weights @ np.abs(fixed)
        self.noise = weights @ np.maximum(
            noise_in(self.lower), noise_in(self.upper)
        )  # from its columns' bounds
        self.matrix = model.matrix.copy()
        self.matrix.data *= self.is_free[self.matrix.indices]
        self.matrix.eliminate_zeros()
        self._owner = entry_rows(self.matrix)
        self.sizes = np.diff(self.matrix.indptr)
        self.binaries = self._count(self.is_binary[self.matrix.indices])
        has_lower = np.isfinite(self.row_lower)
        has_upper = np.isfinite(self.row_upper)
        self.is_live = (self.sizes > 0) & (has_lower | has_upper) & ~_is_bound(model, self)
        self._side = 1.0 * has_upper - has_lower  # the sign that makes a one-sided row an upper limit

    def _count(self, entries: Bools) -> Ints:
        return np.bincount(self._owner[entries], minlength=len(self.sizes))

    def ties(self) -> tuple[Ties, Ties]:
        """The rows `a x1 + b x2 <= M y`, with an entry for each flow, and the rows `x >= m y`."""
        columns = self.matrix.indices
        limit = np.where(self._side > 0, self.row_upper, self.row_lower)
        is_tie = self.is_live & (self.binaries == 1) & (self._side != 0) & (limit == 0)
        is_tie &= self._count((self.lower < 0)[columns]) == 0
        values = self.matrix.data * self._side[self._owner]
        on_switch = is_tie[self._owner] & self.is_binary[columns]
        on_flow = is_tie[self._owner] & ~on_switch
        switch = np.zeros(len(limit), np.int64)
        switch[self._owner[on_switch]] = columns[on_switch]
        weight = np.zeros(len(limit))
        weight[self._owner[on_switch]] = values[on_switch]

        def table(rows: Bools) -> Ties:
            entries = np.flatnonzero(on_flow & rows[self._owner])
            row = self._owner[entries]
            return Ties(row, columns[entries].astype(np.int64), switch[row], -weight[row] / values[entries])

        negatives = self._count(on_flow & (values < 0))
        is_minimum = (weight > 0) & (negatives == 1) & (self.sizes == 2)
        return table((weight < 0) & (negatives == 0)), table(is_minimum)

    def idle_ties(self, most: Ties, cost: Floats) -> Ints:
        """The switch rows of flows that gain nothing and relieve no row, as a lot that comes too late."""
        relieves = self.matrix.data * self._side[self._owner] <= 0
        is_wanted = (cost < 0) | (np.bincount(self.matrix.indices[relieves], minlength=len(cost)) > 0)
        return most.row[np.bincount(most.row, is_wanted[most.flow])[most.row] == 0]

    def balances(self, is_switched: Bools) -> Balances:
        """The equations in flows, and the inequalities that ask for enough of a switched flow."""
        columns = self.matrix.indices
        in_flows = self.is_live & (self.binaries == 0)
        is_equation = in_flows & (self.row_lower == self.row_upper)
        has_equation = np.bincount(columns[is_equation[self._owner]], minlength=len(is_switched)) > 0
        supplies = (is_switched & ~has_equation)[columns] & (self.matrix.data * self._side[self._owner] < 0)
        rows = np.flatnonzero(is_equation | (in_flows & (self._count(supplies) > 0)))
        side = self._side[rows]
        surplus = sparse.diags_array(side, format="csc")[:, side != 0] if len(rows) else np.zeros((0, 0))
        matrix = sparse.hstack([self.matrix[rows], sparse.csr_array(surplus)], format="csr")
        right = np.where(side > 0, self.row_upper[rows], self.row_lower[rows])
        size = np.abs(right) + self._taken_size[rows]
        found = Balances(rows, matrix, right, size, self.noise[rows] + noise_in(right))
        uses = np.bincount(matrix.indices, minlength=len(is_switched))[: len(is_switched)]
        if uses[is_switched].max(initial=0) > 2:
            found = _differenced(found, self.matrix[rows])
        return taking(found, ~_is_total(found.matrix))


def taking(balances: Balances, which: Bools) -> Balances:
    return balances if which.all() else Balances._make(part[which] for part in balances)


def _differenced(balances: Balances, without_surplus: sparse.csr_array) -> Balances:
    """Where rows add up the production so far, each one less the one before it is a period's balance."""
    count = len(balances.rows)
    parent, multiple = find_running_totals(without_surplus, np.ones(count, bool))
    later = np.flatnonzero(parent >= 0)
    earlier = sparse.csr_array((multiple[later], (later, parent[later])), (count, count))
    return Balances(
        balances.rows,
        subtract_rows(balances.matrix, earlier),
        balances.right - earlier @ balances.right,
        balances.size + abs(earlier) @ balances.size,
        balances.noise + abs(earlier) @ balances.noise,
    )


def _is_total(matrix: sparse.csr_array) -> Bools:
    """Equations that mostly add up flows of far shorter ones, such as a machine's hours or a cost."""
    owner = entry_rows(matrix)
    sizes = np.diff(matrix.indptr).astype(np.int64)
    shortest = least(matrix.indices, sizes[owner], matrix.shape[1], matrix.shape[1])
    is_borrowed = 2 * shortest[matrix.indices] < sizes[owner]
    return 2 * np.bincount(owner, is_borrowed, len(sizes)) > sizes


def _is_bound(model: LinearModel, rows: Rows) -> Bools:
    """Rows in one column that its bounds now imply. The last round of fixing may have left others."""
    single = np.flatnonzero(rows.sizes == 1)
    entry = rows.matrix.indptr[single]
    column = rows.matrix.indices[entry]
    ends = rows.matrix.data[entry] * np.array([rows.lower[column], rows.upper[column]])
    is_bound = np.zeros(model.num_rows, bool)
    is_bound[single] = (ends.min(axis=0) >= rows.row_lower[single] - TOLERANCE) & (
        ends.max(axis=0) <= rows.row_upper[single] + TOLERANCE
    )
    return is_bound


def _column_bounds(model: LinearModel) -> tuple[Floats, Floats]:
    lower = np.where(model.integer, np.ceil(model.lower - TOLERANCE), model.lower)
    upper = np.where(model.integer, np.floor(model.upper + TOLERANCE), model.upper)
    owner = entry_rows(model.matrix)
    seen = np.full(model.num_rows, -1)
    for _ in range(_ROUNDS):
        counts = np.bincount(owner[(lower < upper)[model.matrix.indices]], minlength=model.num_rows)
        is_new = counts != seen
        if not is_new.any():
            break
        seen = counts
        _bound_flows(model, np.flatnonzero(is_new & (counts == 1)), lower, upper)
        _bound_integers(model, np.flatnonzero(is_new & (counts <= 2)), lower, upper)
        if (lower > upper + TOLERANCE).any():
            raise Misfit("the model has no feasible point")
        lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
    return lower, upper


def _bound_flows(model: LinearModel, rows: Ints, lower: Floats, upper: Floats) -> None:
    """By rows in which a continuous column is the only one that is not fixed."""
    matrix = model.matrix[rows]
    is_free = lower < upper
    taken = matrix @ np.where(is_free, 0, lower)
    entries = (is_free & ~model.integer)[matrix.indices]
    limits = np.array([model.row_lower[rows], model.row_upper[rows]]) - taken
    ends = limits[:, entry_rows(matrix)[entries]] / matrix.data[entries]
    np.maximum.at(lower, matrix.indices[entries], ends.min(axis=0))
    np.minimum.at(upper, matrix.indices[entries], ends.max(axis=0))


def _bound_integers(model: LinearModel, rows: Ints, lower: Floats, upper: Floats) -> None:
    """By short rows. Each gets a solver's tolerance, so that noise in the data forces no set-up."""
    matrix = model.matrix[rows]
    limits = model.row_lower[rows] - TOLERANCE, model.row_upper[rows] + TOLERANCE
    low, high = implied_ranges(matrix, *limits, lower, upper)
    entries = model.integer[matrix.indices]
    np.maximum.at(lower, matrix.indices[entries], np.ceil(low[entries]))
    np.minimum.at(upper, matrix.indices[entries], np.floor(high[entries]))
