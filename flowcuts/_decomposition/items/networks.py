"""The balances as networks without gains: each connected part is an item.

Rows are scaled so that what leaves one node arrives at the next, and each column is measured from a bound in
the unit of its nodes. So neither the scale of a row or column, nor a loss in store, is left to be seen.
"""

from __future__ import annotations

import numpy as np

from flowcuts._decomposition.items.rows import Balances
from flowcuts._feasibility import TOLERANCE
from flowcuts._jit import EPSILON, kernel
from flowcuts._sparse import flat, starts_of
from flowcuts._structure.presolve.rounding import sums
from flowcuts._types import Bools, Floats, Ints

OUTSIDE = -1  # the tail of a source, and the head of a sink
_SAME_GAIN = 1e-13  # what rounding leaves of the gain around a cycle
_WIDEST_SCALE = 1e15


class Networks:
    """Nodes are in order of their item, and along the path if the item is one.

    Each arc is a column, with `x = origin + step * flow` and a flow from 0 to `capacity`.
    `misfits` marks, under each reason, the items that are no such network.
    """

    def __init__(
        self, balances: Balances, lower: Floats, upper: Floats, cost: Floats, is_switched: Bools
    ) -> None:
        by_column = balances.matrix.tocsc()
        ends = np.diff(by_column.indptr)
        self.column = np.flatnonzero(ends)
        first = by_column.indptr[self.column]
        last = by_column.indptr[self.column + 1] - 1
        order, item, scale = _walks(balances)
        self.count = int(item.max()) + 1
        self.node_item = item[order]
        self.node_starts = starts_of(np.bincount(item))
        self.node_balance = order
        self.item = item[by_column.indices[first]]

        # Most switched flows with one end must be sources, which settles the sign of each item's rows.
        weight = by_column.data[first] * scale[by_column.indices[first]]
        votes = np.sign(weight) * (is_switched[self.column] & (first == last))
        sign = np.where(np.bincount(self.item, votes, self.count) < 0, -1.0, 1.0)
        scale *= sign[item]
        weight *= sign[self.item]
        other_weight = by_column.data[last] * scale[by_column.indices[last]]

        low = lower[self.column]
        high = upper[self.column]
        is_turned = _is_turned(low, high, cost[self.column], weight, first == last, is_switched[self.column])
        self.origin = np.nan_to_num(np.where(is_turned, high, low), posinf=0, neginf=0)
        self.step = np.where(is_turned, -1, 1) / np.abs(weight)
        self.capacity = (high - low) * np.abs(weight)
        place = np.argsort(order)
        near = place[by_column.indices[first]]
        far = np.where(first == last, OUTSIDE, place[by_column.indices[last]])
        self.head = np.where(weight * self.step > 0, near, far)
        self.tail = np.where(weight * self.step > 0, far, near)
        self._set_demands(balances, scale)

        has_gain = (first != last) & ~(np.abs(weight + other_weight) <= _SAME_GAIN * np.abs(weight))
        has_gain |= ~(np.abs(np.log(np.abs(weight))) < np.log(_WIDEST_SCALE))
        is_shared = np.bincount(item[by_column.indices], ends.repeat(ends) > 2) > 0
        self.misfits = {
            "a flow is in more than two balances, as in a bill of material": is_shared,
            "flow is gained or lost around a cycle of balances": self.having(has_gain),
            "a flow in its balances has no bound": self.having(np.isinf(low) & np.isinf(high)),
        }

    def _set_demands(self, balances: Balances, scale: Floats) -> None:
        origin = np.zeros(balances.matrix.shape[1])
        origin[self.column] = self.origin
        right = balances.right - balances.matrix @ origin
        self.demand = (scale * right)[self.node_balance]
        size = balances.size + abs(balances.matrix) @ np.abs(origin)

        def by_item(of_rows: Floats | float) -> Floats:
            return sums(self.node_item, (np.abs(scale) * of_rows)[self.node_balance], self.count)

        # How far rounding and noise may have moved an item's demands, and how far a solver may miss them.
        self.error = 4 * EPSILON * np.diff(self.node_starts) * by_item(size) + by_item(balances.noise)
        self.tolerance = self.error + by_item(TOLERANCE)

    def having(self, arcs: Bools) -> Bools:
        """The items that have one of these arcs."""
        return np.bincount(self.item[arcs], minlength=self.count) > 0

    @property
    def is_inner(self) -> Bools:
        return (self.head != OUTSIDE) & (self.tail != OUTSIDE)

    def is_chain(self) -> Bools:
        """Of each item: its nodes form a path, with at most one arc each way between neighbours."""
        inner = np.flatnonzero(self.is_inner)
        way = 2 * self.tail[inner] + (self.head[inner] > self.tail[inner])
        is_off_path = np.zeros(len(self.item), bool)
        is_off_path[inner] = (np.abs(self.head - self.tail)[inner] != 1) | (np.bincount(way)[way] > 1)
        return ~self.having(is_off_path)


def _is_turned(
    lower: Floats, upper: Floats, cost: Floats, weight: Floats, is_outer: Bools, is_switched: Bools
) -> Bools:
    """The columns that are measured down from their upper bound.

    The programs relax the capacity of sources and sinks, which does harm where an arc would rather be full.
    So sales of up to d become a demand of d with lost sales, and a free supply becomes one with disposal.
    """
    would_be_full = (cost < 0) | ((cost == 0) & (weight > 0))
    return np.isfinite(upper) & (np.isinf(lower) | (is_outer & ~is_switched & would_be_full))


def _walks(balances: Balances) -> tuple[Ints, Ints, Floats]:
    """The nodes in order, and each one's item and scale. A first walk ends at an end of each path."""
    count = len(balances.rows)
    matrices = flat(balances.matrix), flat(balances.matrix.tocsc())
    order = np.arange(count)
    item = np.zeros(count, np.int64)
    scale = np.zeros(count)
    for _ in range(2):
        item[:] = -1
        _walk(*matrices[0], *matrices[1], order[::-1].copy(), order, item, scale)
    return order, item, scale


@kernel
def _walk(
    starts: Ints,
    columns: Ints,
    values: Floats,
    column_starts: Ints,
    column_rows: Ints,
    column_values: Floats,
    roots: Ints,
    order: Ints,
    item: Ints,
    scale: Floats,
) -> None:
    """Breadth first, from each root that no earlier walk has reached."""
    items = 0
    done = 0
    found = 0
    for root in roots:
        if item[root] >= 0:
            continue
        item[root] = items
        scale[root] = 1.0
        order[found] = root
        found += 1
        while done < found:
            node = order[done]
            done += 1
            for entry in range(starts[node], starts[node + 1]):
                first = column_starts[columns[entry]]
                stop = column_starts[columns[entry] + 1]
                for end in range(first, stop if stop - first == 2 else first):
                    other = column_rows[end]
                    if item[other] < 0:
                        item[other] = items
                        scale[other] = -scale[node] * values[entry] / column_values[end]
                        order[found] = other
                        found += 1
        items += 1
