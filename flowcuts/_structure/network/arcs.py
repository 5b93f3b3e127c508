"""Arcs from the nodes' columns: each measured from a bound, and bundled where one switch serves several."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._jit import EPSILON
from flowcuts._sparse import entry_rows
from flowcuts._structure.network.system import System
from flowcuts._structure.presolve.rounding import SAME, sums
from flowcuts._structure.presolve.rows import proportional_groups
from flowcuts._types import Bools, Floats, Ints


@dataclass(frozen=True)
class Columns:
    """For each column z of the system: its flow is `direction * (z - origin)`, from 0 to `capacity`."""

    direction: Floats
    origin: Floats
    capacity: Floats
    closing: Ints
    has_charge: Bools
    switch_row: Ints


@dataclass(frozen=True)
class Arcs:
    incidence: sparse.csr_array
    demand: Floats
    error: Floats  # in each node's demand
    capacity: Floats
    members: sparse.csr_array  # the columns of each arc
    flow_terms: sparse.csr_array
    flow_offset: Floats
    lead: Ints  # the first column of each arc


def build_arcs(system: System, rows: Ints, scale: Floats, columns: Columns) -> Arcs:
    nodes = system.matrix[rows]
    nodes.data *= scale[entry_rows(nodes)]
    right = system.row_upper[rows] * scale
    origin = np.where(np.isfinite(columns.origin), columns.origin, 0)
    size = np.abs(right) + abs(nodes) @ np.abs(origin)

    used = np.flatnonzero((np.bincount(nodes.indices, minlength=len(origin)) > 0) & (columns.capacity > 0))
    ends = nodes.T.tocsr()[used]
    ends.data *= columns.direction[used][entry_rows(ends)]
    arc, weight, leads = _bundle(ends, columns.closing[used, 0])
    members = sparse.csr_array((weight, (arc, used)), (len(leads), len(origin)))
    capacity = np.bincount(arc, weight * columns.capacity[used], len(leads)).astype(np.float64, copy=False)
    if len(bundles := np.flatnonzero(np.diff(members.indptr) > 1)):
        joint = _joint_capacities(system, columns, members[bundles])
        capacity[bundles] = np.minimum(capacity[bundles], joint) * (1 + SAME)
    members.data *= columns.direction[members.indices]
    return Arcs(
        incidence=ends[leads].T.tocsr(),
        demand=right - nodes @ origin,
        error=(4 + np.diff(nodes.indptr)) * EPSILON * size
        + np.abs(scale) * (system.error + system.noise)[rows],
        capacity=capacity,
        members=members,
        flow_terms=members @ system.definition,
        flow_offset=-(members @ origin),
        lead=used[leads],
    )


def _bundle(ends: sparse.csr_array, switch: Ints) -> tuple[Ints, Floats, Ints]:
    """Parallel columns under one switch are one arc, whose cuts are stronger than those of its parts.

    Returns each column's arc and weight in it, and each arc's first column.
    """
    own = np.arange(len(switch))
    first, multiple = proportional_groups(ends, np.where(switch >= 0, switch, -1 - own))
    first, multiple = np.where(multiple > 0, first, own), np.where(multiple > 0, multiple, 1.0)
    is_lead = first == own
    return (np.cumsum(is_lead) - 1)[first], multiple, np.flatnonzero(is_lead)


def _joint_capacities(system: System, columns: Columns, members: sparse.csr_array) -> Floats:
    """The limit that the first member's switch row puts on each bundle, if it holds them all."""
    matrix, firsts, bundle = system.matrix, members.indptr[:-1], entry_rows(members)
    row = columns.switch_row[members.indices[firsts]]
    rates = matrix[row[bundle], members.indices] * columns.direction[members.indices] / members.data
    is_lower = (rates[firsts] < 0).astype(np.int64)
    slowest = np.minimum.reduceat(rates * (1 - 2 * is_lower[bundle]), firsts)

    owner, sizes = entry_rows(matrix), np.diff(matrix.indptr)
    room = system.limits + system.noise[:, None]
    for side, values in enumerate((matrix.data, -matrix.data)):
        least = values * np.where(values > 0, system.lower[matrix.indices], system.upper[matrix.indices])
        size = np.abs(room[:, side]) + sums(owner, np.abs(least), len(sizes))
        room[:, side] += np.maximum(sizes, 1) * SAME * size - sums(owner, least, len(sizes))
    limit = np.full(len(row), np.inf)
    return np.divide(np.maximum(room[row, is_lower], 0), slowest, out=limit, where=(row >= 0) & (slowest > 0))
