"""Find the flow network in a model, from its matrix alone. Every step is a relaxation.

system -> switches -> nodes (differencing) -> topology -> bounds -> arcs -> assemble
"""

from __future__ import annotations

from time import perf_counter

import numpy as np

from flowcuts._detect.arcs import Columns, build_arcs
from flowcuts._detect.assemble import assemble, empty_network
from flowcuts._detect.bounds import propagate
from flowcuts._detect.nodes import choose_nodes
from flowcuts._detect.switches import Switches, find_switches
from flowcuts._detect.system import System, merge_parallel_rows, read_system
from flowcuts._detect.topology import Topology, find_topology
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel
from flowcuts.network import Network

_TOO_LATE = "not looked at within the time limit"


def detect(model: LinearModel, deadline: float = np.inf) -> Network:
    """The model's network, with a reason for each row that is not one of its nodes.

    It is empty if `deadline`, a `perf_counter` value, passes between two steps.
    """
    system = read_system(model)
    if not system.is_binary.any():
        return empty_network(model, system, "the model has no binary column")
    if system.is_binary.all():
        return empty_network(model, system, "only binary columns")
    switches = find_switches(system)
    if (switches.row < 0).all():
        return empty_network(model, system, "no binary switches a flow off")
    if perf_counter() >= deadline:
        return empty_network(model, system, _TOO_LATE)
    merge_parallel_rows(system)
    is_capacity = choose_nodes(model, system, switches)

    literals, switch_row = _padded(switches.literals, system), _padded(switches.row, system)
    is_switched = (literals[:, 0] >= 0) & ~system.is_binary
    has_charge = is_switched & (model.row_lower < model.row_upper)[switch_row]
    direction = _direction(system, switches, is_switched)
    while system.is_node.any() and perf_counter() < deadline:
        topology = find_topology(system, is_capacity, has_charge, direction)
        if perf_counter() >= deadline:
            break
        lower, upper = propagate(system, topology)
        if perf_counter() >= deadline:
            break
        direction[np.isinf(lower) & np.isfinite(upper)] = -1
        origin, capacity = _measure(system, direction, lower, upper)
        if _leave_out_useless(system, topology, np.isinf(origin), is_switched & (capacity > 0)):
            continue
        columns = Columns(direction, origin, capacity, literals, has_charge, switch_row)
        arcs = build_arcs(system, topology.rows, topology.scale, columns)
        if perf_counter() >= deadline:
            break
        return assemble(model, system, topology, columns, arcs, is_capacity, (lower, upper))
    return empty_network(model, system, _TOO_LATE)


def _padded(by_column: Ints, system: System) -> Ints:
    """Extend an array over the model's columns to the activities, which nothing switches."""
    padding = np.full((len(system.lower) - len(by_column), *by_column.shape[1:]), -1)
    return np.concatenate([by_column, padding])


def _direction(system: System, switches: Switches, is_switched: Bools) -> Floats:
    """+1 for a flow measured up from the lower bound, -1 for one measured down from the upper."""
    downwards = np.isinf(system.lower) & np.isfinite(system.upper)
    switched = np.flatnonzero(is_switched)
    downwards[switched] = switches.at_upper[switched]
    return np.where(downwards, -1.0, 1.0)


def _measure(system: System, direction: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Each flow's origin and capacity. A declared bound stays the origin: switches close to it."""
    declared = np.where(direction > 0, system.lower, system.upper)
    origin = np.where(np.isfinite(declared), declared, np.where(direction > 0, lower, upper))
    start = np.where(np.isfinite(origin), origin, 0)
    capacity = np.maximum(np.where(direction > 0, upper - start, start - lower), 0)
    is_exact = (
        (origin == 0) | (capacity == 0) | ((np.floor(origin) == origin) & (np.floor(capacity) == capacity))
    )
    return origin, np.where(is_exact, capacity, np.nextafter(capacity, np.inf))


def _leave_out_useless(system: System, topology: Topology, is_free: Bools, is_switched: Bools) -> bool:
    """Leave out the nodes that can give no cut, and say whether there were any."""
    columns, rows = system.matrix.indices, topology.rows
    system.leave_out(system.count(is_free[columns]) > 0, "holds a column with no finite bound")
    switched = np.bincount(topology.part, system.count(is_switched[columns])[rows], len(rows))
    system.leave_out(rows[switched[topology.part] == 0], "no switched arc in its part of the network")
    return not system.is_node[rows].all()
