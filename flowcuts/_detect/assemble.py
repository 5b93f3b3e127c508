"""Put the findings of detection together as a Network."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._details import Details
from flowcuts._detect.arcs import Arcs, Columns
from flowcuts._detect.system import System
from flowcuts._detect.topology import Topology
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel
from flowcuts.network import Network

_CLEARLY = 1e-6  # relative; a row broken by less might pass a solver's tolerance
_NEARBY = 9  # nodes of a chain over which demand is averaged to give a unit of flow


def assemble(
    model: LinearModel,
    system: System,
    topology: Topology,
    columns: Columns,
    arcs: Arcs,
    is_capacity: Bools,
    bounds: tuple[Floats, Floats],
) -> Network:
    literals = columns.literals[arcs.lead]
    is_bundle = np.diff(arcs.flow_terms.indptr) > 1
    literals[is_bundle, 1:] = -1  # only the first switch is known to close every member
    literals = literals[:, : max(1, int((literals >= 0).any(axis=0).sum()))]
    distinct = np.unique(literals[literals >= 0])
    switch_terms = sparse.csr_array(
        (1.0 - 2 * (distinct % 2), distinct // 2, np.arange(len(distinct) + 1)),
        (len(distinct), model.num_columns),
    )
    unit = _node_units(arcs, topology)
    details = Details(
        terms=sparse.vstack([arcs.flow_terms, switch_terms], format="csr"),
        offsets=np.concatenate([arcs.flow_offset, distinct % 2]),
        switches=np.where(literals >= 0, len(literals) + np.searchsorted(distinct, literals), -1),
        has_charge=columns.has_charge[arcs.lead],
        is_tightened=_is_tightened(model, columns, arcs),
        is_forced=_is_forced(model, columns, arcs),
        unit=unit,
        error=arcs.error,
        is_balance=~is_capacity[topology.rows],
        in_mesh=topology.in_mesh,
        differenced_from=system.differenced_from[topology.rows],
        lower=bounds[0][: model.num_columns],
        upper=bounds[1][: model.num_columns],
        column_unit=_column_units(arcs, unit, system.is_binary[: model.num_columns]),
        incidence=arcs.incidence,
    )
    return Network(
        model=model,
        incidence=arcs.incidence,
        demand=arcs.demand,
        capacity=arcs.capacity,
        flow_terms=arcs.flow_terms,
        flow_offset=arcs.flow_offset,
        switch=literals[:, 0] // 2,
        inverted=(literals[:, 0] >= 0) & (literals[:, 0] % 2 == 1),
        rows=topology.rows,
        chains=topology.chains,
        left_out=_left_out(system),
        details=details,
    )


def empty_network(model: LinearModel, system: System, reason: str) -> Network:
    system.leave_out(system.is_node, reason)
    floats, ints, bools = np.zeros(0), np.zeros(0, np.int64), np.zeros(0, bool)
    terms, incidence, left_out = (
        sparse.csr_array((0, model.num_columns)),
        sparse.csr_array((0, 0)),
        _left_out(system),
    )
    details = Details(
        *(terms, floats, ints.reshape(0, 1), bools, bools, bools, floats, floats, bools, bools, ints),
        *(*model.relaxed_bounds(), np.ones(model.num_columns), incidence),
        why_empty=max(left_out, key=lambda why: len(left_out[why]), default="the model has no rows"),
    )
    return Network(model, incidence, floats, floats, terms, floats, ints, bools, ints, [], left_out, details)


def _left_out(system: System) -> dict[str, Ints]:
    return {reason: np.flatnonzero(system.reason == reason) for reason in sorted(set(system.reason) - {""})}


def _is_tightened(model: LinearModel, columns: Columns, arcs: Arcs) -> Bools:
    """Whether an arc's capacity is below the M of its `flow <= M * is_open` row."""
    charged = np.flatnonzero(columns.has_charge[arcs.lead])
    is_tightened = np.zeros(len(arcs.lead), bool)
    if len(charged):
        lead = arcs.lead[charged]
        row, switch = columns.switch_row[lead], columns.literals[lead, 0] // 2
        big_m = np.abs(model.matrix[row, switch] / model.matrix[row, lead])
        is_tightened[charged] = arcs.capacity[charged] < big_m * (1 - 1e-9)
    return is_tightened


def _is_forced(model: LinearModel, columns: Columns, arcs: Arcs) -> Bools:
    """Whether an arc has a least flow, as in `5 <= flow <= M * is_open`, that keeps its switch open."""
    row, is_forced = columns.switch_row[arcs.lead], np.zeros(len(arcs.lead), bool)
    is_pair = (row >= 0) & (np.diff(model.matrix.indptr)[row] == 2)
    chosen = np.flatnonzero(is_pair & (columns.origin[arcs.lead] != 0))
    if len(chosen):
        row, lead = row[chosen], arcs.lead[chosen]
        switch, closed = np.divmod(columns.literals[lead, 0], 2)
        on_switch, on_flow = model.matrix[row, switch], model.matrix[row, lead]
        way = np.sign(on_flow) * columns.direction[lead]  # in which more flow moves the row
        limit = np.where(way > 0, model.row_upper[row], model.row_lower[row])
        least = on_flow * columns.origin[lead]
        margin = _CLEARLY * (np.abs(on_flow) + np.abs(least) + np.abs(limit))
        is_forced[chosen] = (on_switch != 0) & (way * (least + on_switch * closed - limit) > margin)
    return is_forced


def _node_units(arcs: Arcs, topology: Topology) -> Floats:
    """A typical flow at each node: the demand near it, else in its part, else its smallest capacity."""
    demand, part, owner = np.abs(arcs.demand), topology.part, entry_rows(arcs.incidence)
    demand[demand <= 4 * arcs.error] = 0
    capacity = np.abs(arcs.incidence.data) * arcs.capacity[arcs.incidence.indices]
    smallest = np.full(len(demand), np.inf)
    np.minimum.at(smallest, owner, np.where(capacity > 0, capacity, np.inf))
    unit = np.where(np.isfinite(smallest), smallest, np.abs(topology.scale))

    count = np.bincount(part, demand > 0, len(part))[part]
    logs = np.bincount(part, np.log(demand, out=np.zeros(len(part)), where=demand > 0), len(part))[part]
    unit = np.where(count > 0, np.exp(logs / np.maximum(count, 1)), unit)
    for chain in topology.chains:
        width = np.ones(min(_NEARBY, len(chain)))
        total, number = (
            np.convolve(demand[chain], width, "same"),
            np.convolve(demand[chain] > 0, width, "same"),
        )
        unit[chain] = np.where(number > 0, total / np.maximum(number, 1), unit[chain])
    return unit


def _column_units(arcs: Arcs, node_unit: Floats, is_binary: Bools) -> Floats:
    """The value at which each column carries one unit of flow."""
    arc_unit = arcs.capacity.copy()
    ends = arcs.incidence
    np.minimum.at(arc_unit, ends.indices, node_unit[entry_rows(ends)] / np.abs(ends.data))
    terms = arcs.flow_terms
    column_unit = np.zeros(len(is_binary))
    np.maximum.at(column_unit, terms.indices, arc_unit[entry_rows(terms)] / np.abs(terms.data))
    return np.where(is_binary | (column_unit == 0), 1.0, column_unit)
