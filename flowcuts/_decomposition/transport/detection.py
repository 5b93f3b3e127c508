"""Find a fixed-charge transport problem in a model, whatever the order and scale of its rows and columns.

An arc is a column with a binary of its own, in a row `flow <= M * is_open`. A node is a row that sums arcs.
All other rows are left out, and all other columns take their cheaper bound, so the result is a relaxation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.incidence import incidence_of
from flowcuts._decomposition.light_presolve import light_presolve
from flowcuts._decomposition.transport.problem import Transport, in_whole_units
from flowcuts._groups import greatest
from flowcuts._jit import EPSILON
from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve.definitions import Projected
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

_MOST = 0.75  # share of the integer columns that must switch an arc from a source to a sink
_MISMATCH = 1e-10  # a larger difference between an arc's two coefficients is a gain or a loss
_PEELS = 20  # rounds of dropping side rows

_FEW_SWITCHES = "too few of the integer columns are binaries that each open one flow"
_FEW_ARCS = "too few of the switched flows lead straight from a source to a sink"


class _NoTransportError(Exception):
    """It says why."""


class _Switches(NamedTuple):
    """For each column, the binary that only it has, or -1, and its largest size while that is open."""

    binary: Ints
    limit: Floats


class _Graph(NamedTuple):
    """The nodes are `rows`, and then one more for each arc that is in a single row."""

    rows: Ints
    scales: Floats  # with which each row sums its flows
    is_source: Bools
    columns: Ints
    flow_per_column: Floats  # in size
    ends: Ints  # two nodes for each arc
    mismatch: float


def find_transport(model: LinearModel, budget: Budget) -> Transport | str:
    """The transport problem in the model, or else the reason why there is none."""
    pairs = model.matrix[np.diff(model.matrix.indptr) == 2]
    is_free = model.lower < model.upper
    # An arc and its switch are two columns and one such row, and they should be half of the model at least.
    if 4 * np.sum((model.integer & is_free)[pairs.indices]) <= is_free.sum():
        return "most columns are neither switches nor the flows that they open"
    if model.semicontinuous.any():
        return "it has semi-continuous columns"
    try:
        return in_whole_units(_transport_in(light_presolve(model, budget)))
    except _NoTransportError as reason:
        return str(reason)


def _transport_in(presolved: Projected) -> Transport:
    model = presolved.model
    direction = np.where((model.upper <= 0) & (model.lower < 0), -1.0, 1.0)
    is_signed = (model.lower >= 0) | (direction < 0)
    switches = _switches(model, direction, is_signed)
    is_switch = np.isin(np.arange(model.num_columns), switches.binary)
    needed = max(_MOST * np.sum(model.integer & (switches.binary < 0)), 1)
    if is_switch.sum() < needed:
        raise _NoTransportError(_FEW_SWITCHES)
    graph = _graph(model, direction, is_signed & ~is_switch)
    is_direct = graph.ends[:, 1] < len(graph.rows)
    if np.sum(is_direct & (switches.binary[graph.columns] >= 0)) < needed:
        raise _NoTransportError(_FEW_ARCS)
    return _assemble(presolved, graph, switches, direction)


def _switches(model: LinearModel, direction: Floats, is_signed: Bools) -> _Switches:
    rows = np.flatnonzero(np.diff(model.matrix.indptr) == 2)
    pairs = model.matrix[rows]
    columns = pairs.indices.reshape(-1, 2)
    values = pairs.data.reshape(-1, 2) * direction[columns]
    is_binary = model.integer & (model.lower == 0) & (model.upper == 1)
    # Turn each row so that it has an upper limit, and then put its positive term first.
    is_turned = np.isinf(model.row_upper[rows])
    values[is_turned] *= -1
    limit = np.where(is_turned, -model.row_lower[rows], model.row_upper[rows])
    order = np.argsort(-values, axis=1)
    flow, binary = np.take_along_axis(columns, order, 1).T
    on_flow, on_binary = np.take_along_axis(values, order, 1).T
    fits = (limit == 0) & (on_flow > 0) & (on_binary < 0) & is_binary[binary] & is_signed[flow]
    flow = flow[fits]
    binary = binary[fits]
    size = -on_binary[fits] / on_flow[fits]
    is_own = (np.bincount(binary)[binary] == 1) & ~np.isin(flow, binary)
    flow, first = np.unique(flow[is_own], return_index=True)
    switches = _Switches(np.full(model.num_columns, -1), np.full(model.num_columns, np.inf))
    switches.binary[flow] = binary[is_own][first]
    switches.limit[flow] = size[is_own][first]
    return switches


def _graph(model: LinearModel, direction: Floats, is_flow: Bools) -> _Graph:
    matrix = model.matrix
    owner = entry_rows(matrix)
    signs = np.sign(matrix.data) * direction[matrix.indices] * is_flow[matrix.indices]
    row_signs = np.bincount(owner, signs, model.num_rows) / np.maximum(np.diff(matrix.indptr), 1)
    rows = _without_side_rows(model, np.flatnonzero(np.abs(row_signs) == 1))
    if not len(rows):
        raise _NoTransportError(_FEW_ARCS)
    found = incidence_of(abs(matrix[rows]))
    if found.mismatch > _MISMATCH:
        raise _NoTransportError("arcs gain or lose flow, or their ends do not divide into sources and sinks")
    ends = found.ends.copy()
    ends[found.is_loose, 1] = len(rows) + np.arange(found.is_loose.sum())
    is_source = np.concatenate([found.scales > 0, found.scales[ends[found.is_loose, 0]] < 0])
    scales = row_signs[rows] * np.abs(found.scales)
    mismatch = found.mismatch + 8 * EPSILON
    return _Graph(rows, scales, is_source, found.columns, np.abs(found.entries[:, 0]), ends, mismatch)


def _without_side_rows(model: LinearModel, rows: Ints) -> Ints:
    """Drop sums until no column is in more than two.

    Every column of a side row is also at two nodes, whereas most columns of a node are in no side row.
    """
    for _ in range(_PEELS):
        sums = model.matrix[rows]
        owner = entry_rows(sums)
        sizes = np.diff(sums.indptr)
        count = np.bincount(sums.indices, minlength=model.num_columns)[sums.indices]
        is_crowded = count > 2
        if not is_crowded.any():
            return rows
        crowding = np.bincount(owner, count, len(rows)) / sizes
        is_inequality = model.row_lower[rows] < model.row_upper[rows]
        share = np.bincount(owner, is_crowded, len(rows)) / sizes
        oddness = np.abs(np.log(sizes / np.median(sizes)))
        rank = np.argsort(np.lexsort((oddness, crowding, is_inequality, share)))
        worst = greatest(sums.indices, rank[owner], model.num_columns, -1)[sums.indices]
        is_excused = np.bincount(owner, is_crowded & (worst > rank[owner]), len(rows)) > 0
        rows = rows[(share == 0) | is_excused]
    raise _NoTransportError("the flows are in too many sums to tell the sources and sinks from side rows")


def _node_limits(presolved: Projected, graph: _Graph) -> tuple[Floats, Floats]:
    model = presolved.model
    rows = graph.rows
    play = presolved.row_error[rows]
    limits = np.array([model.row_lower[rows] - play, model.row_upper[rows] + play])
    limits *= graph.scales
    least = np.zeros(len(graph.is_source))
    most = np.full(len(graph.is_source), np.inf)
    least[: len(rows)] = np.maximum(np.where(graph.scales > 0, limits[0], limits[1]), 0)
    most[: len(rows)] = np.where(graph.scales > 0, limits[1], limits[0])
    return least, most


def _assemble(presolved: Projected, graph: _Graph, switches: _Switches, direction: Floats) -> Transport:
    model = presolved.model
    columns = graph.columns
    source, sink = np.where(graph.is_source[graph.ends[:, :1]], graph.ends, graph.ends[:, ::-1]).T.copy()
    column_per_flow = direction[columns] / graph.flow_per_column
    largest = np.minimum(np.maximum(model.upper, -model.lower), switches.limit)
    capacity = largest[columns] * graph.flow_per_column

    sign = -1.0 if model.maximize else 1.0
    cost = sign * model.cost
    resting = np.where(cost == 0, np.clip(0, model.lower, model.upper), model.lower)
    resting = np.where(cost < 0, model.upper, resting)
    resting[columns] = 0.0
    if np.isinf(resting).any():
        raise _NoTransportError("a column outside the network has no bound in the direction that pays")
    binary = switches.binary[columns]
    unit_cost = cost[columns] * column_per_flow

    least, most = _node_limits(presolved, graph)
    smallest = np.maximum(model.lower, -model.upper)[columns] * graph.flow_per_column
    is_loose = graph.ends[:, 1] >= len(graph.rows)
    least[len(graph.rows) :] = smallest[is_loose]
    side_rows = np.count_nonzero(np.diff(model.matrix.indptr)) - len(graph.rows) - np.sum(binary >= 0)
    capacity, most = _tightened(source, sink, capacity, unit_cost, least, most)
    if np.isinf(most).any():
        raise _NoTransportError("some flows have no finite limit")
    if (least > most * (1 + _MISMATCH)).any() or (capacity < 0).any():
        raise _NoTransportError("a node's arcs cannot carry its amount")
    if not least.any() and (unit_cost >= 0).all():
        raise _NoTransportError("no source or sink calls for any flow")
    return Transport(
        source=source,
        sink=sink,
        capacity=capacity,
        unit_cost=unit_cost,
        fixed_cost=np.where(binary >= 0, np.maximum(cost[binary], 0), 0.0),
        least=least,
        most=np.maximum(most, least),
        is_source=graph.is_source,
        offset=sign * model.objective(resting),
        presolved=presolved,
        flow_columns=columns,
        switch_columns=binary,
        column_per_flow=column_per_flow,
        resting=resting,
        side_rows=int(side_rows + np.count_nonzero(smallest[~is_loose])),
        mismatch=graph.mismatch,
    )


def _tightened(
    source: Ints, sink: Ints, capacity: Floats, unit_cost: Floats, least: Floats, most: Floats
) -> tuple[Floats, Floats]:
    """Smaller capacities, and smaller limits for the nodes, that keep an optimal solution."""

    def at_nodes(at_source: Floats | Bools, at_sink: Floats | Bools) -> Floats:
        ends = np.concatenate([source, sink])
        return np.bincount(ends, np.concatenate([at_source, at_sink]), len(least)).astype(float)

    # A node takes no more than it must, unless that earns something or relieves a node at the other end.
    earns = unit_cost < 0
    has_motive = at_nodes(earns | (least[sink] > 0), earns | (least[source] > 0)) > 0
    most = np.where(has_motive, most, np.minimum(most, least))
    capacity = np.where(earns, capacity, np.minimum(capacity, np.maximum(least[source], least[sink])))
    capacity = np.minimum(capacity, np.minimum(most[source], most[sink]))
    return capacity, np.minimum(most, at_nodes(capacity, capacity))
