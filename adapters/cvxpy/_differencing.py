"""Balance rows from rows that mix running totals with other terms.

A limit on one total, `cumsum(make - demand) >= 0`, needs nothing: the total is the stock. But
`cumsum(make) - cumsum(sell) >= 0` hides the stock in the row. Such a row, less the one for the period before
and less the totals' definitions, is a balance between the two rows' activities. The core does this for sums
that are written out; written out, n periods take n^2 entries, which this file avoids.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve.rounding import SAME, scaled_range
from flowcuts._structure.presolve.rows import proportional_groups
from flowcuts._types import Bools, Floats, Ints

from ._compile import Program
from ._totals import differences, step_back


@dataclass(frozen=True)
class Balances:
    """With `activity = matrix[rows] @ z` between `lower` and `upper`:

    balance @ z + carry @ activity == demand
    """

    replaced: Ints  # `rows`, and the rows parallel to them
    rows: Ints
    lower: Floats
    upper: Floats
    balance: sparse.csr_array
    carry: sparse.coo_array
    demand: Floats


def find_balances(program: Program, among: Ints, is_usable: Bools) -> Balances | None:
    """Those hidden in these rows, over the totals whose definitions are usable; None if there is none."""
    model, is_total = program.linear, program.defined_by >= 0
    if not is_total.any():
        return None
    is_plain = rows_without(model.matrix, is_total & ~is_usable[program.defined_by])
    is_mixed = np.diff(model.matrix.indptr) > 1
    rows = among[(is_plain & ~rows_without(model.matrix, is_total))[among]]
    if not is_mixed[rows].any():
        return None
    matrix = model.matrix[rows]
    twin, lower, upper = _merge_parallel(matrix, model.row_lower[rows], model.row_upper[rows])
    is_distinct = twin == np.arange(len(rows))
    totals = _entries(matrix, is_total[matrix.indices] & is_distinct[entry_rows(matrix)])
    parent, multiple = _find_parents(totals, program.previous)
    _, sequence = connected_components(step_back(parent), directed=False)
    is_differenced = np.isin(sequence, sequence[is_mixed[rows] & (parent >= 0)])
    if not is_differenced.any():
        return None

    differenced, totals = rows[is_differenced], totals[is_differenced]
    carry = -differences(
        np.where(parent >= 0, np.cumsum(is_differenced)[parent] - 1, -1)[is_differenced],
        multiple[is_differenced],
    )
    owners, definitions = entry_rows(totals), program.defined_by[totals.indices]
    where = np.append(carry.row, owners), np.append(differenced[carry.col], definitions)
    weights = sparse.csr_array(
        (-np.append(carry.data, totals.data), where), (len(differenced), model.num_rows)
    )
    demand = -(totals @ np.where(is_total, model.row_upper[program.defined_by], 0))
    balance = combined(weights, model.matrix)
    return Balances(
        rows[is_differenced[twin]],
        differenced,
        lower[is_differenced],
        upper[is_differenced],
        balance,
        carry,
        demand,
    )


def cost_without_totals(program: Program, totals: Ints) -> tuple[Floats, float]:
    """The same objective and its constant, with the cost of these totals moved to what they sum."""
    model, rows = program.linear, program.defined_by[totals]
    if not model.cost[totals].any():
        return model.cost, model.offset
    definitions = model.matrix[rows]
    prices = np.atleast_1d(spsolve(sparse.csc_matrix(definitions[:, totals].T), model.cost[totals]))
    cost = model.cost - prices @ definitions
    cost[totals] = 0
    return cost, model.offset + float(prices @ model.row_upper[rows])


def rows_without(matrix: sparse.csr_array, columns: Bools) -> Bools:
    """Which rows hold none of the marked columns."""
    return np.diff(np.append(0, np.cumsum(columns[matrix.indices]))[matrix.indptr]) == 0


def combined(weights: sparse.csr_array, rows: sparse.csr_array) -> sparse.csr_array:
    """`weights @ rows`, without what rounding leaves of terms that cancel."""
    product, sizes, row_sizes = weights @ rows, abs(weights), abs(rows)
    ceiling = sizes @ (row_sizes @ np.ones(rows.shape[1]))  # spares most models a second product
    if (np.abs(product.data) > SAME * np.repeat(ceiling, np.diff(product.indptr))).all():
        return product
    size = (sizes @ row_sizes)[entry_rows(product), product.indices]
    return _entries(product, np.abs(product.data) > SAME * size)


def _entries(matrix: sparse.csr_array, is_kept: Bools) -> sparse.csr_array:
    starts = np.append(0, np.cumsum(is_kept))[matrix.indptr]
    return sparse.csr_array((matrix.data[is_kept], matrix.indices[is_kept], starts), matrix.shape)


def _merge_parallel(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> tuple[Ints, Floats, Floats]:
    """The first row parallel to each, and limits in which that row has the range of them all."""
    first, multiple = proportional_groups(matrix, np.zeros(len(lower), np.int64))
    low, high = scaled_range(lower, upper, 1 / multiple)
    np.maximum.at(low, first, low)
    np.minimum.at(high, first, high)
    return first, low, high


def _find_parents(totals: sparse.csr_array, previous: Ints) -> tuple[Ints, Floats]:
    """For each row, one with the same totals a period earlier (or -1), and the multiple of it."""
    size = totals.shape[0]
    earlier = _entries(totals, previous[totals.indices] >= 0)
    earlier.indices = previous[earlier.indices]
    both = sparse.vstack([totals, earlier], format="csr")
    first, multiple = proportional_groups(both, np.zeros(2 * size, np.int64))
    # Where several constraints hold the same totals, a period's k-th row follows the k-th before it.
    order = np.argsort(first[:size], kind="stable")
    rank = np.empty(size, np.int64)
    rank[order] = np.arange(size) - np.searchsorted(first[order], first[order])
    if rank[np.diff(totals.indptr) > 0].any():
        first, multiple = proportional_groups(both, np.tile(rank, 2))
    has_parent = (first[size:] < size) & (np.diff(earlier.indptr) > 0)
    return np.where(has_parent, first[size:], -1), multiple[size:]
