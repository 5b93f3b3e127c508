"""An M so large that a binary which a solver takes for 0 still lets flow through.

Solvers call 1e-6 whole, so under `flow <= 1e8 * is_open` they can move 100 units without paying for it.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from flowcuts._paths.found import in_columns
from flowcuts._sparse import Segments, entry_rows
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.network import Network

TOO_LARGE = 1e5  # typical flows; a tenth of one then passes within a solver's tolerance
_WHOLE_FLOW = 10  # an integer flow cannot leak by less than 1


@dataclass(frozen=True)
class BigM:
    """`capacities` state the true capacity, for those arcs where detection could find one."""

    remark: str = ""
    capacities: Cuts = field(default_factory=Cuts)
    leaking_rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # those of the other arcs


def find_big_m(network: Network) -> BigM:
    model, details = network.model, network.details
    ratio, entry = _ratios(network)
    is_large = (abs(network.flow_terms) @ (ratio >= TOO_LARGE) > 0) & (details.switches[:, 0] >= 0)
    arcs = np.flatnonzero(is_large)
    if not len(arcs):
        return BigM()
    is_mended = network.capacity[arcs] < TOO_LARGE * details.arc_unit[arcs]
    columns, rows = network.flow_terms[arcs].indices, entry_rows(model.matrix)
    worst = entry[columns[np.argmax(ratio[columns])]]
    size, row = abs(model.matrix.data[worst]), model.row_name(rows[worst])
    leaking = network.flow_terms[arcs[~is_mended]].indices
    return BigM(
        f"M = {size:g} in row {row} is too large, so lower it: solvers let flow through closed arcs",
        _capacity_cuts(network, arcs[is_mended]),
        np.unique(rows[entry[leaking[ratio[leaking] > 0]]]),
    )


def _ratios(network: Network) -> tuple[Floats, Ints]:
    """For each column, the largest M beside it in typical flows, and the matrix entry that holds that M."""
    model, matrix = network.model, network.model.matrix
    rows, is_integer = entry_rows(matrix), model.integer[matrix.indices]
    # A general integer can be a flow too, so only what lies within 0 and 1 counts as a switch.
    is_switch = is_integer & (network.details.upper - network.details.lower <= 1)[matrix.indices]
    unit = np.where(is_integer, _WHOLE_FLOW, network.details.column_unit[matrix.indices])
    sizes = np.abs(matrix.data) * np.where(is_switch, 1, unit)
    flow, big = np.zeros(model.num_rows), np.zeros(model.num_rows)
    np.maximum.at(flow, rows[~is_switch], sizes[~is_switch])
    np.maximum.at(big, rows[is_switch], sizes[is_switch])
    holder = np.zeros(model.num_rows, np.int64)
    is_biggest = is_switch & (sizes == big[rows])
    holder[rows[is_biggest]] = np.flatnonzero(is_biggest)

    beside = np.flatnonzero(
        ~is_switch & ((big >= TOO_LARGE * flow) & (model.row_lower < model.row_upper))[rows]
    )
    ratio, entry = np.zeros(model.num_columns), np.zeros(model.num_columns, np.int64)
    columns = network.details.stand_in[matrix.indices[beside]]
    beside, columns = beside[columns >= 0], columns[columns >= 0]
    ratio[columns] = big[rows[beside]] / flow[rows[beside]]
    entry[columns] = holder[rows[beside]]
    return ratio, entry


def _capacity_cuts(network: Network, arcs: Ints) -> Cuts:
    if not len(arcs):
        return Cuts()
    rows = np.column_stack([arcs, network.details.switches[arcs, 0]]).ravel()
    values = np.column_stack([np.ones(len(arcs)), -network.capacity[arcs]]).ravel()
    starts, family = 2 * np.arange(len(arcs) + 1), np.full(len(arcs), "capacity", object)
    return in_columns(network, starts, rows, values, np.zeros(len(arcs)), family, Segments.empty(len(arcs)))
