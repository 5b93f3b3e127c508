"""Which rows are the balances of a network, and which way the flow runs through them.

Any choice gives a valid bound. A good one has demands on the right, and one positive entry in each column.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._decomposition.commodities.graphs import matching_factors
from flowcuts._decomposition.commodities.sides import Sides, UnsuitedError
from flowcuts._groups import least
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints

_WAVES = 40  # each settles the direction of one more level of a bill of material, at the least


class Balances(NamedTuple):
    """`matrix @ x = demand`, or `>=` where there may be a surplus. Inflows are positive."""

    matrix: sparse.csr_array
    demand: Floats
    error: Floats
    has_surplus: Bools
    rows: Ints  # the model's


def find_balances(sides: Sides, is_flow: Bools, is_switched: Bools) -> Balances:
    only_flows = (sides.number_of(~is_flow[sides.matrix.indices]) == 0) & (np.diff(sides.matrix.indptr) > 0)
    is_equation = only_flows & sides.is_equation & ~sides.is_mirror
    is_inequality = _balancing_inequalities(sides, only_flows, is_equation)
    chosen = np.flatnonzero(is_equation | is_inequality)
    if not len(chosen):
        raise UnsuitedError("no row balances flows")
    has_surplus = is_inequality[chosen]
    matrix = -sides.matrix[chosen]
    demand = -sides.limit[chosen]
    sign = _signs(matrix, demand, has_surplus, is_switched)
    owner = entry_rows(matrix)
    matrix.data *= sign[owner]
    stays = ~_repeats_heads(matrix, has_surplus)
    if not stays.any():
        raise UnsuitedError("no row balances flows")
    kept = chosen[stays]
    return Balances(
        matrix[stays], (sign * demand)[stays], sides.error[kept], has_surplus[stays], sides.row[kept]
    )


def _repeats_heads(matrix: sparse.csr_array, is_inequality: Bools) -> Bools:
    """The rows that are better priced, as their inflows lead into other rows already.

    Such are a total of flows, and a least output. A flow's first head is its shortest equation.
    """
    count = matrix.shape[0]
    inflows = np.flatnonzero(matrix.data > 0)
    row = entry_rows(matrix)[inflows]
    column = matrix.indices[inflows]
    rank = np.argsort(np.lexsort((np.diff(matrix.indptr), is_inequality)))[row]
    is_second = rank > least(column, rank, matrix.shape[1], count)[column]
    seconds = np.bincount(row, is_second, count)
    return (seconds > 0) & (is_inequality | (seconds == np.bincount(row, minlength=count)))


def _balancing_inequalities(sides: Sides, only_flows: Bools, is_equation: Bools) -> Bools:
    """Rows `inflow - outflow >= demand`, whose flows have one other end at most."""
    columns = sides.matrix.indices
    is_inflow = sides.matrix.data < 0
    is_candidate = only_flows & ~sides.is_equation & ~sides.is_range & (sides.number_of(is_inflow) > 0)
    ends = sides.appearances(is_equation | is_candidate)[columns]
    passes_on = (sides.number_of(is_inflow & (ends == 2)) > 0) & (sides.number_of(~is_inflow) > 0)
    return is_candidate & (sides.number_of(ends > 2) == 0) & ((sides.limit < 0) | passes_on)


def _signs(matrix: sparse.csr_array, demand: Floats, is_settled: Bools, is_switched: Bools) -> Floats:
    """1 or -1 for each row.

    Columns with two entries tie the rows into blocks, such as an item's periods. The blocks with the most
    evidence choose first: demands are commoner than supplies, and a switched flow with one end is a source.
    They pass their choice on through the recipes, each of which should have one head.
    """
    block, sign = _blocks(matrix, is_settled, is_switched)
    size = len(block)
    column = matrix.indices
    owner = block[entry_rows(matrix)]
    entry_sign = np.sign(matrix.data) * sign[entry_rows(matrix)]
    ends = np.bincount(column, minlength=matrix.shape[1])
    is_source = (is_switched & (ends == 1))[column]
    evidence = np.bincount(block, np.sign(demand) * sign, size) + np.bincount(
        owner, entry_sign * is_source, size
    )
    rows = np.maximum(np.bincount(block, minlength=size), 1)
    turn = np.where(is_settled | (block != np.arange(size)), 1.0, 0.0)
    for wave in range(_WAVES):
        is_open = turn == 0
        if not is_open.any():
            break
        has_head = (np.bincount(column, entry_sign * turn[owner] > 0, len(ends)) > 0)[column]
        is_last = ((np.bincount(column, is_open[owner], len(ends)) == 1) & (ends > 1))[column]
        wishes = np.where(has_head, -entry_sign, entry_sign * is_last)
        votes = (evidence + np.bincount(owner, wishes, size)) / rows
        strongest = np.abs(votes[is_open]).max() if wave < _WAVES - 1 else 0.0
        chooses = is_open & (np.abs(votes) >= min(strongest / 2, 0.5))
        turn[chooses] = np.where(votes[chooses] < 0, -1.0, 1.0)
    return sign * turn[block]


def _blocks(matrix: sparse.csr_array, is_settled: Bools, is_switched: Bools) -> tuple[Ints, Floats]:
    """Each row's block, named by one of its rows, and signs under which a column's two entries differ."""
    by_column = matrix.tocsc()
    twos = np.flatnonzero(np.diff(by_column.indptr) == 2)
    first = by_column.indptr[twos[np.argsort(is_switched[twos], kind="stable")]]
    first = first[~is_settled[by_column.indices[first]] & ~is_settled[by_column.indices[first + 1]]]
    ratios = -np.sign(by_column.data[first]) * np.sign(by_column.data[first + 1])
    return matching_factors(by_column.indices[first], by_column.indices[first + 1], ratios, matrix.shape[0])
