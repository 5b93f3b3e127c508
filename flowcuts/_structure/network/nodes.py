"""Which rows become nodes, each as an equation."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._sparse import entry_rows
from flowcuts._structure.network.sides import Sides
from flowcuts._structure.network.switches import Switches
from flowcuts._structure.network.system import System
from flowcuts._structure.totals import find_running_totals
from flowcuts._types import Bools, Floats, Ints

_NESTED = 8  # levels of totals, as in costs by period, by kind and in all
_LONG = 100  # entries; a shorter equation may be a node even if its flows have their ends elsewhere
_SIZED = 3  # flows that a column must limit, each in a row of its own, to be a size


def choose_nodes(system: System, sides: Sides, closes: Bools, switches: Switches) -> Bools:
    """Leave out the rows that are no nodes, and turn the others into equations.

    Returns which rows only cap a sum of flows: nodes too, but no part of a chain or mesh.
    """
    is_switched = switches.row >= 0
    _leave_out_switch_rows(system, sides, closes, is_switched)
    _leave_out_definitions(system, is_switched)
    _leave_out_totals(system)
    _leave_out_sizes(system, is_switched)
    _leave_out_proxies(system, switches)
    parent, multiple = find_running_totals(system.matrix, system.is_node)
    is_total = parent >= 0
    is_total[parent[is_total]] = True
    system.leave_out(~is_total & (system.holds(~system.is_fixed) <= 1), "bound on one column")
    is_capacity = _only_limits(system) & ~is_total
    _make_equations(system, parent, multiple)
    return is_capacity


def _leave_out_switch_rows(system: System, sides: Sides, closes: Bools, is_switched: Bools) -> None:
    flows, binaries = system.holds(system.is_flow), system.holds(system.is_binary)
    is_inequality = system.row_lower < system.row_upper
    system.leave_out((flows == 0) & (binaries > 1), "only binary columns")

    is_general = system.is_flow & system.is_integer
    in_units = closes & (sides.total(sides.is_count) > 0) & (is_inequality[sides.row] | (sides.flows == 1))
    in_units &= is_inequality[sides.row] | (sides.limit == 0)
    system.leave_out(sides.row[in_units], "capacity in whole units, which a general integer counts")
    is_mixed = (system.holds(is_general) > 0) & (system.holds(system.is_flow & ~is_general) > 0)
    system.leave_out(is_inequality & is_mixed, "sets continuous flows against a general integer")

    has_one_flow, is_switch = is_inequality & (flows == 1), np.zeros(len(flows), bool)
    is_switch[sides.row[closes]] = True
    has_switched = system.holds(is_switched) > 0
    system.leave_out(has_one_flow & is_switch & has_switched, "switch of an arc, read as its capacity")
    is_tie = has_one_flow & ((binaries == 1) | ((binaries > 1) & has_switched))
    system.leave_out(is_tie, "ties one flow to a binary without closing it")


def _leave_out_definitions(system: System, is_switched: Bools) -> None:
    """Equations such as `fuel = 2.5 power + 0.4 running_size` or a sum of costs, which hold nothing back.

    A source with no limit holds nothing back either, but it is a node that the searches start from. So the
    defined column must be free, or the row must hold what leaves no source: a binary, a flow that has two
    ends already, or a switched flow that no other equation holds. Once a total is out, its parts may follow.
    """
    matrix, is_equation = system.matrix, system.is_node & (system.row_lower == system.row_upper)
    columns, values, owner = matrix.indices, matrix.data, entry_rows(matrix)
    lower, upper = system.lower[columns], system.upper[columns]
    equations = system.held_by(is_equation)
    is_no_source = system.holds(system.is_binary | (equations > 2) | (is_switched & (equations == 1))) > 0
    may_be_defined = np.isinf(lower) & np.isinf(upper)
    for sign in (1, -1):  # the column's term has no upper limit, and the others never ask it to be negative
        most = sign * values * np.where(sign * values > 0, upper, lower)
        least = sign * values * np.where(sign * values > 0, lower, upper)
        is_implied = is_no_source & (system.count(most > 0) == 1) & (sign * system.row_upper >= 0)
        may_be_defined |= (most == np.inf) & (least <= 0) & is_implied[owner]
    may_be_defined &= ~system.is_integer[columns] & (is_equation & (np.diff(matrix.indptr) > 2))[owner]
    rows, columns = owner[may_be_defined], columns[may_be_defined]
    is_definition = np.zeros(len(is_equation), bool)
    for _ in range(_NESTED):
        found = rows[(system.held_by(~is_definition)[columns] == 1) & ~is_definition[rows]]
        if not len(found):
            break
        is_definition[found] = True
    system.leave_out(is_definition, "only defines a column")


def _leave_out_totals(system: System) -> None:
    """Long equations over flows that short ones hold already, such as a balance of the whole network.

    As a node it would be a neighbour of all others, and every set of nodes would be one step from it.
    """
    is_equation, sizes = (
        system.is_node & (system.row_lower == system.row_upper),
        np.diff(system.matrix.indptr),
    )
    is_long = is_equation & (sizes > max(_LONG, np.sqrt(system.matrix.nnz)))
    if is_long.any():
        has_ends = system.held_by(is_equation & ~is_long) >= 2
        system.leave_out(is_long & (2 * system.holds(has_ends) > sizes), "sums up flows between other nodes")


def _is_pair(system: System) -> Bools:
    """Inequalities between two flows."""
    is_inequality = system.row_lower < system.row_upper
    return is_inequality & (system.holds(~system.is_fixed) == 2) & (system.holds(system.is_flow) == 2)


def _leave_out_sizes(system: System, is_switched: Bools) -> None:
    """Rows that limit a flow by a column which is no flow itself."""
    is_inequality = system.row_lower < system.row_upper
    columns, owner, is_pair = system.matrix.indices, entry_rows(system.matrix), _is_pair(system)
    makes_room, is_wide = is_pair[owner] & (_pushes(system) < 0), np.diff(system.matrix.indptr) > 2
    is_size = np.bincount(columns, makes_room, len(system.lower)) >= _SIZED
    is_size &= system.held_by(system.is_node & ~is_inequality & is_wide) == 0
    # A pipe's size may limit just one flow, which has both its ends elsewhere.
    ends = system.held_by(system.is_node & ~is_pair)
    sizes_pipe = columns[makes_room & (system.holds(is_switched & (ends >= 2)) > 0)[owner]]
    is_size[sizes_pipe] |= (ends == 0)[sizes_pipe] & ~is_switched[sizes_pipe]
    system.leave_out(is_inequality & (system.holds(is_size) > 0), "limits flows by a size that is a decision")


def _leave_out_proxies(system: System, switches: Switches) -> None:
    """A switched column that no wider row holds is no flow: it only passes its switch on."""
    is_pair = _is_pair(system)
    is_proxy = (switches.row >= 0) & (system.held_by(system.is_node & ~is_pair) == 0)
    is_tie = is_pair & ((system.row_lower == 0) | (system.row_upper == 0)) & (system.holds(is_proxy) > 0)
    closes = np.isin(np.arange(len(is_tie)), switches.row)
    system.leave_out(is_tie & closes, "passes a switch on to an arc, read as its capacity")
    system.leave_out(is_tie, "ties one flow to a column that passes a switch on")


def _pushes(system: System) -> Floats:
    """For each entry of a one-sided row, how its flow moves the row towards the limit."""
    is_downwards = np.isinf(system.lower) & np.isfinite(system.upper)
    pushes = system.matrix.data * np.where(is_downwards, -1, 1)[system.matrix.indices]
    return pushes * np.where(np.isinf(system.row_lower), 1, -1)[entry_rows(system.matrix)]


def _only_limits(system: System) -> Bools:
    """Inequalities that every flow in them pushes towards their one limit, but for overtime of their own."""
    columns, is_flow, relieves = system.matrix.indices, system.is_flow, _pushes(system) < 0
    is_shared = is_flow & (system.held_by(system.is_node) > 1)
    relieving = system.count(is_flow[columns] & relieves)
    has_overtime = (system.count(is_shared[columns] & relieves) == 0) & (system.holds(is_shared) > 2)
    return (np.isinf(system.row_lower) | np.isinf(system.row_upper)) & ((relieving == 0) | has_overtime)


def _make_equations(system: System, parent: Ints, multiple: Floats) -> None:
    """Give inequalities and running totals a column for their activity: `row - activity = 0`."""
    children = np.flatnonzero(parent >= 0)
    needs_column = system.is_node & (system.row_lower != system.row_upper)
    needs_column[children] = needs_column[parent[children]] = True
    rows = np.flatnonzero(needs_column)
    if not len(rows):
        return
    column_of = np.cumsum(needs_column) - 1
    activities = sparse.csr_array(
        (
            np.concatenate([-np.ones(len(rows)), multiple[children]]),
            (np.concatenate([rows, children]), column_of[np.concatenate([rows, parent[children]])]),
        ),
        (len(parent), len(rows)),
    )
    system.definition = sparse.vstack([system.definition, system.matrix[rows]], format="csr")
    if len(children):
        taken = sparse.csr_array((multiple[children], (children, parent[children])), (len(parent),) * 2)
        system.subtract(taken)
    system.matrix = sparse.hstack([system.matrix, activities], format="csr")
    system.lower = np.concatenate([system.lower, system.row_lower[rows]])
    system.upper = np.concatenate([system.upper, system.row_upper[rows]])
    system.is_binary = np.concatenate([system.is_binary, np.zeros(len(rows), bool)])
    system.is_integer = np.concatenate([system.is_integer, np.zeros(len(rows), bool)])
    system.row_lower[rows] = system.row_upper[rows] = 0
    system.combined_with = parent
