"""Which integer columns close which flows.

A gate is a sum of integer columns that is never negative, and closes its flows when it is 0. Most are one
switch, as in `x <= M y`. Others are `y + z` in `x <= M y + M z`, and `1 - y` in `x <= M (1 - y)`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._decomposition.commodities.graphs import depths
from flowcuts._decomposition.commodities.sides import Sides, UnsuitedError
from flowcuts._groups import greatest
from flowcuts._jit import record
from flowcuts._sparse import connected_parts
from flowcuts._structure.presolve.rows import proportional_groups
from flowcuts._types import Bools, Floats, Ints, Records
from flowcuts.model import LinearModel

CLOSING = record(
    gate=np.int64,  # or -1
    limit=np.float64,  # the column is at most this times the gate
    weight=np.float64,  # its coefficient in the row that says so
)


class Gates(NamedTuple):
    matrix: sparse.csr_array  # a gate is `constant + matrix @ x`
    constant: Floats
    chain: Ints  # where a gate is open, so are those of its chain with a later `position`
    position: Ints
    of_side: Ints  # -1 for a side that closes nothing
    first: Records  # a `CLOSING` for each column, and a last one that has no gate
    second: Records  # for a column with two gates, such as its lane's and its site's


def find_gates(model: LinearModel, sides: Sides, is_count: Bools, is_flow: Bools) -> Gates:
    """`is_count` marks the integer columns from 0 up that may be in a gate."""
    columns = sides.matrix.indices
    values = sides.matrix.data
    in_gate, is_inverted = _gate_entries(model, sides, is_count)
    closed = np.flatnonzero((sides.number_of(in_gate) > 0)[sides.owner] & (values > 0) & is_flow[columns])
    if not len(closed):
        raise UnsuitedError("no flow has a switch")
    closing = np.unique(sides.owner[closed])
    terms = (-np.sign(values[in_gate]), (sides.owner[in_gate], columns[in_gate]))
    sums = sparse.csr_array(terms, sides.matrix.shape)[closing]
    alike, _ = proportional_groups(sums, is_inverted[closing].astype(np.int64))
    distinct, gate = np.unique(alike, return_inverse=True)
    of_side = np.full(len(sides.limit), -1)
    of_side[closing] = gate
    matrix = sums[distinct]

    big_m = greatest(sides.owner[in_gate], np.abs(values[in_gate]), len(sides.limit), 0.0)
    side = sides.owner[closed]
    closings = np.zeros(len(closed), CLOSING)
    closings["gate"] = gate = of_side[side]
    closings["limit"] = big_m[side] / values[closed]
    closings["weight"] = values[closed]
    # A gate with few columns and flows says most about each of them, so it comes first.
    order = np.lexsort((closings["limit"], gate, np.bincount(gate)[gate], np.diff(matrix.indptr)[gate]))
    closings = closings[order]
    flows = columns[closed][order]
    first = _first_of_each(flows, closings, model.num_columns)
    is_other = closings["gate"] != first["gate"][flows]
    second = _first_of_each(flows[is_other], closings[is_other], model.num_columns)
    _pass_through_sizes(model, sides, first, is_flow)
    constant = is_inverted[closing[distinct]].astype(np.float64)
    return Gates(matrix, constant, *_chains(sides, matrix), of_side, first, second)


def _first_of_each(columns: Ints, closings: Records, count: int) -> Records:
    chosen = np.array([(-1, np.inf, 1.0)], CLOSING).repeat(count + 1)
    distinct, first = np.unique(columns, return_index=True)
    chosen[distinct] = closings[first]
    return chosen


def _pass_through_sizes(model: LinearModel, sides: Sides, closings: Records, is_flow: Bools) -> None:
    """Where `flows <= size` and `size <= M y`, the size's gate closes those flows that have none."""
    columns = sides.matrix.indices
    values = sides.matrix.data
    has_gate = closings["gate"][columns] >= 0
    is_size = (values < 0) & has_gate
    may_be_negative = (values < 0) | (model.lower[columns] < 0)
    limits = (sides.number_of(is_size) == 1) & (sides.number_of(may_be_negative) == 1)
    limits &= ~sides.is_equation & (sides.limit <= 0)
    size_entry = np.zeros(len(limits), np.int64)
    size_entry[sides.owner[is_size]] = np.flatnonzero(is_size)
    closed = np.flatnonzero(limits[sides.owner] & (values > 0) & is_flow[columns] & ~has_gate)
    flows, first = np.unique(columns[closed], return_index=True)
    closed = closed[first]
    sizes = size_entry[sides.owner[closed]]
    ratio = -values[sizes] / values[closed]
    closings[flows] = closings[columns[sizes]]
    closings["limit"][flows] *= ratio
    closings["weight"][flows] = np.minimum(values[closed], closings["weight"][flows] / ratio)


def _gate_entries(model: LinearModel, sides: Sides, is_count: Bools) -> tuple[Bools, Bools]:
    """The entries that make up the gates, and the sides whose gate is `1 - y`."""
    columns = sides.matrix.indices
    values = sides.matrix.data
    limit = sides.limit + sides.error
    opens = (values < 0) & is_count[columns]
    may_be_negative = (values < 0) | (model.lower[columns] < 0)
    is_direct = (sides.number_of(may_be_negative & ~opens) == 0) & (limit <= 0)
    fills = is_count[columns] & (model.upper[columns] == 1) & (values >= limit[sides.owner])
    is_inverted = (sides.number_of(may_be_negative) == 0) & (sides.number_of(fills) == 1) & (limit > 0)
    return (opens & is_direct[sides.owner]) | (fills & is_inverted[sides.owner]), is_inverted


def _chains(sides: Sides, gates: sparse.csr_array) -> tuple[Ints, Ints]:
    """Follow rows `y1 <= y2 <= ...`, which say that a site stays open."""
    count = gates.shape[0]
    is_switch = (np.diff(gates.indptr) == 1) & (gates.data[gates.indptr[:-1]] > 0)
    gate_of = np.full(gates.shape[1], -1)
    gate_of[gates.indices[gates.indptr[:-1][is_switch]]] = np.flatnonzero(is_switch)
    matrix = sides.matrix
    twos = np.flatnonzero((np.diff(matrix.indptr) == 2) & ~sides.is_equation)
    starts = matrix.indptr[twos]
    is_second = matrix.data[starts] < 0
    positive = starts + is_second
    negative = starts + ~is_second
    earlier = gate_of[matrix.indices[positive]]
    later = gate_of[matrix.indices[negative]]
    implies = (matrix.data[negative] < 0) & (np.maximum(sides.limit[twos], 0) < matrix.data[positive] / 2)
    implies &= (earlier >= 0) & (later >= 0)
    earlier = earlier[implies]
    later = later[implies]
    is_alone = (np.bincount(earlier)[earlier] == 1) & (np.bincount(later)[later] == 1)
    earlier = earlier[is_alone]
    later = later[is_alone]
    position = depths(earlier, later, np.ones(len(earlier), np.int64), count)
    is_open = position[earlier] >= 0
    return connected_parts(earlier[is_open], later[is_open], count), position
