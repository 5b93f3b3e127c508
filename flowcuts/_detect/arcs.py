"""Arcs from the nodes' columns: each measured from a bound, and bundled where one switch serves several."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._detect.system import System
from flowcuts._jit import EPSILON
from flowcuts._presolve.rounding import SAME
from flowcuts._presolve.rows import proportional_groups
from flowcuts._sparse import entry_rows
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
    for bundle in np.flatnonzero(np.diff(members.indptr) > 1).tolist():
        span = slice(members.indptr[bundle], members.indptr[bundle + 1])
        joint = _joint_capacity(system, columns, members.indices[span], members.data[span])
        capacity[bundle] = min(capacity[bundle], joint) * (1 + SAME)
    members.data *= columns.direction[members.indices]
    return Arcs(
        incidence=ends[leads].T.tocsr(),
        demand=right - nodes @ origin,
        error=(4 + np.diff(nodes.indptr)) * EPSILON * size + np.abs(scale) * system.error[rows],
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


def _joint_capacity(system: System, columns: Columns, members: Ints, weights: Floats) -> float:
    """The limit that the first member's switch row puts on the whole bundle, if it holds them all."""
    row = columns.switch_row[members[0]]
    if row < 0:
        return np.inf
    span = slice(system.matrix.indptr[row], system.matrix.indptr[row + 1])
    present, values = system.matrix.indices[span], system.matrix.data[span]
    is_member = np.isin(present, members)
    if is_member.sum() < len(members):
        return np.inf
    growth = dict(zip(present.tolist(), values * columns.direction[present], strict=True))
    rates = np.array([growth[member] for member in members.tolist()]) / weights
    sign = np.sign(rates[0])
    if (sign * rates).min() <= 0:
        return np.inf
    at = np.where(sign * values > 0, system.lower[present], system.upper[present])
    least = sign * values * np.where(is_member, columns.origin[present], at)
    limit = (system.row_upper[row] if sign > 0 else -system.row_lower[row]) + system.error[row]
    room = limit - least.sum() + len(least) * SAME * (abs(limit) + np.abs(least).sum())
    return max(float(room / (sign * rates).min()), 0.0)
