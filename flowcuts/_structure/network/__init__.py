"""Find the flow network in a model, from its matrix alone. Every step is a relaxation.

presolve -> system -> sides -> implied -> switches -> nodes (differencing) -> pipes -> stores -> topology
-> bounds -> arcs -> units -> assemble (typical, reasons)
"""

from __future__ import annotations

import numpy as np

from flowcuts._budget import Budget
from flowcuts._structure.network.arcs import Columns, build_arcs
from flowcuts._structure.network.assemble import Findings, assemble
from flowcuts._structure.network.bounds import propagate
from flowcuts._structure.network.implied import bound_by_cliques, bound_free_flows
from flowcuts._structure.network.nodes import choose_nodes
from flowcuts._structure.network.pipes import fold_pipes
from flowcuts._structure.network.reasons import empty_network, left_out_rows
from flowcuts._structure.network.sides import MAX_LITERALS, Sides, read_sides
from flowcuts._structure.network.stores import fold_buses
from flowcuts._structure.network.switches import Switches, find_switches
from flowcuts._structure.network.system import System
from flowcuts._structure.network.topology import Topology, find_joins, find_topology
from flowcuts._structure.network.units import find_batches, find_capacities
from flowcuts._structure.presolve import presolve
from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel
from flowcuts.network import Network

_TOO_LATE = "the time limit came before the search for a network ended"
_UNBOUNDED = "holds a column with no finite bound"


def detect(model: LinearModel, budget: Budget | None = None) -> Network:
    """The model's network, with a reason for each row that is not one of its nodes.

    It is empty if the time limit of the `budget` passes between two steps.
    """
    budget = budget or Budget()
    if not model.integer.any():
        return empty_network(model, {}, "the model has no binary column")
    if (model.integer & (model.lower >= 0) & (model.upper <= 1)).all():
        return empty_network(model, {}, "only binary columns")
    if budget.is_late:
        return empty_network(model, {}, _TOO_LATE, is_cut_short=True)
    presolved = presolve(model)
    system = System(presolved)
    found = _find(system, budget)
    left_out = left_out_rows(model, presolved, system)
    if isinstance(found, str):
        return empty_network(model, left_out, found, is_cut_short=found == _TOO_LATE)
    return assemble(model, presolved, system, found, left_out)


def _find(system: System, budget: Budget) -> Findings | str:
    """The network, or why the rows that have no reason yet are not one."""
    if not system.is_integer.any():
        return "the rows fix every integer column"
    if system.is_binary.all():
        return "only binary columns"
    sides = read_sides(system, (system.holds(system.is_integer) > 0) & (system.holds(system.is_flow) > 0))
    bound_free_flows(system, sides)
    closes, is_batch = sides.closes(system), find_batches(system)
    bound_by_cliques(system, sides, closes)
    if budget.is_late:
        return _TOO_LATE
    switches = find_switches(system, sides, closes)
    if (switches.row < 0).all() and not is_batch.any():
        return _why_no_switch(system, sides, closes)
    if budget.is_late:
        return _TOO_LATE
    is_inequality, big_m = system.row_lower < system.row_upper, sides.big_m(closes, len(system.lower))
    is_capacity = choose_nodes(system, sides, closes, switches)
    fold_pipes(system, switches)

    closing, switch_row = _padded(switches.closing, system, -1), _padded(switches.row, system, -1)
    is_batch, is_switched = _padded(is_batch, system, False), switch_row >= 0
    has_charge = is_switched & np.append(is_inequality, False)[switch_row]
    direction = _direction(system, switches, is_switched)
    while system.is_node.any() and not budget.is_late:
        topology = _topology(system, is_capacity, has_charge, direction)
        if budget.is_late:
            break
        lower, upper = propagate(system, topology)
        if budget.is_late:
            break
        direction[np.isinf(lower) & np.isfinite(upper)] = -1
        origin, capacity = _measure(system, direction, lower, upper)
        if _leave_out_useless(system, topology, np.isinf(origin), (is_switched | is_batch) & (capacity > 0)):
            continue
        columns = Columns(direction, origin, capacity, closing, has_charge, switch_row)
        arcs = build_arcs(system, topology.rows, topology.scale, columns)
        if budget.is_late:
            break
        has_units = sides.is_count.any() or is_batch.any()
        capacities = find_capacities(system, columns, is_batch, is_capacity) if has_units else None
        return Findings(switches, big_m, topology, is_capacity, lower, upper, columns, arcs, capacities)
    if system.is_node.any():
        return _TOO_LATE
    if _UNBOUNDED in system.reasons:
        return "its balance rows hold columns with no finite bound"
    return "no balance row holds a flow that is switched"


def _why_no_switch(system: System, sides: Sides, closes: Bools) -> str:
    if (closes & (sides.total(sides.is_control) > MAX_LITERALS)).any():
        return f"its switches are sums of more than {MAX_LITERALS} integers, which is the limit"
    has_general = bool((system.is_integer & system.is_flow).any())
    return "no binary switches a flow off" + ", and no general integer counts its capacity" * has_general


def _topology(system: System, is_capacity: Bools, has_charge: Bools, direction: Floats) -> Topology:
    """Buses that go into their stores are added to `is_capacity`: they too stay outside the chains."""
    joins = find_joins(system, is_capacity, has_charge, direction)
    if len(buses := fold_buses(system, joins, has_charge, direction)):
        is_capacity[buses] = True
        joins = find_joins(system, is_capacity, has_charge, direction)
    return find_topology(system, joins, is_capacity, has_charge)


def _padded(by_column: np.ndarray, system: System, value: int) -> np.ndarray:
    """Extend an array over the presolved model's columns to the activities."""
    padding = np.full((len(system.lower) - len(by_column), *by_column.shape[1:]), value)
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
    system.leave_out(system.count(is_free[columns]) > 0, _UNBOUNDED)
    switched = np.bincount(topology.part, system.count(is_switched[columns])[rows], len(rows))
    system.leave_out(rows[switched[topology.part] == 0], "no switched arc in its part of the network")
    return not system.is_node[rows].all()
