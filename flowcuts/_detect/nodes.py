"""Which rows become nodes, each as an equation."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._detect.differencing import find_ladders, subtract_parents
from flowcuts._detect.switches import Switches
from flowcuts._detect.system import System
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel


def choose_nodes(model: LinearModel, system: System, switches: Switches) -> Bools:
    """Leave out the rows that are no nodes, and turn the others into equations.

    Returns which rows only cap a sum of flows: nodes too, but no part of a chain or mesh.
    """
    _leave_out_switch_rows(model, system, switches)
    parent, multiple = find_ladders(system)
    in_ladder = parent >= 0
    in_ladder[parent[in_ladder]] = True
    system.leave_out(~in_ladder & (_count(system, ~system.is_fixed) <= 1), "bound on one column")
    is_capacity = _only_limits(system) & ~in_ladder
    _make_equations(system, parent, multiple)
    return is_capacity


def _count(system: System, columns: Bools) -> Ints:
    """How many of the marked columns each row holds."""
    return system.count(columns[system.matrix.indices])


def _held_by(system: System, rows: Bools) -> Ints:
    """How many of the marked rows hold each column."""
    return np.bincount(system.matrix.indices[rows[entry_rows(system.matrix)]], minlength=len(system.lower))


def _leave_out_switch_rows(model: LinearModel, system: System, switches: Switches) -> None:
    is_flow = ~system.is_fixed & ~system.is_binary
    flows, binaries = _count(system, is_flow), _count(system, system.is_binary)
    is_inequality = system.row_lower < system.row_upper
    is_switch_row = np.zeros(len(flows), bool)
    is_switch_row[switches.row[switches.row >= 0]] = True
    pair = is_inequality & (flows + binaries == 2)
    system.leave_out((flows == 0) & (binaries > 1), "only binary columns")
    system.leave_out(pair & (binaries == 1) & is_switch_row, "switch of an arc, read as its capacity")
    system.leave_out(pair & (binaries == 1), "ties one flow to a binary without closing it")

    # A column that no wider row holds is no flow: it only passes a switch on.
    is_proxy = is_flow & (_held_by(system, (flows + binaries > 2) | ~is_inequality) == 0)
    tie = pair & ((system.row_lower == 0) | (system.row_upper == 0))
    passes_on = tie & (_count(system, is_proxy & (switches.literals[:, 0] >= 0)) > 0)
    system.leave_out(passes_on, "passes a switch on to an arc, read as its capacity")

    is_general = is_flow & model.integer
    limits_flow = tie & (flows == 2) & (_count(system, is_general) == 1) & ~passes_on
    system.leave_out(limits_flow, "limits a flow by a general integer, which is no on/off switch")
    is_mixed = is_inequality & (_count(system, is_general) > 0) & (_count(system, is_flow & ~is_general) > 0)
    system.leave_out(is_mixed, "sets continuous flows against a general integer, which counts units")


def _only_limits(system: System) -> Bools:
    """Inequalities that every flow in them pushes towards their one limit, but for overtime of their own."""
    columns = system.matrix.indices
    is_flow = ~system.is_fixed & ~system.is_binary
    is_shared = is_flow & (_held_by(system, system.is_node) > 1)
    is_downwards = np.isinf(system.lower) & np.isfinite(system.upper)
    pushes = system.matrix.data * np.where(is_downwards, -1, 1)[columns]
    pushes *= np.where(np.isinf(system.row_lower), 1, -1)[entry_rows(system.matrix)]
    relieving = system.count(is_flow[columns] & (pushes < 0))
    shared_relieving = system.count(is_shared[columns] & (pushes < 0))
    has_overtime = (shared_relieving == 0) & (_count(system, is_shared) > 2)
    return (np.isinf(system.row_lower) | np.isinf(system.row_upper)) & ((relieving == 0) | has_overtime)


def _make_equations(system: System, parent: Ints, multiple: Floats) -> None:
    """Give inequalities and ladder rows a column for their activity: `row - activity = 0`."""
    children = np.flatnonzero(parent >= 0)
    needs_column = system.is_node & (system.row_lower != system.row_upper)
    needs_column[children] = needs_column[parent[children]] = True
    rows = np.flatnonzero(needs_column)
    column_of = np.cumsum(needs_column) - 1
    activities = sparse.csr_array(
        (
            np.concatenate([-np.ones(len(rows)), multiple[children]]),
            (np.concatenate([rows, children]), column_of[np.concatenate([rows, parent[children]])]),
        ),
        (len(parent), len(rows)),
    )
    system.definition = sparse.vstack([system.definition, system.matrix[rows]], format="csr")
    system.matrix = sparse.hstack(
        [subtract_parents(system.matrix, parent, multiple), activities], format="csr"
    )
    system.lower = np.concatenate([system.lower, system.row_lower[rows]])
    system.upper = np.concatenate([system.upper, system.row_upper[rows]])
    system.is_binary = np.concatenate([system.is_binary, np.zeros(len(rows), bool)])
    system.row_lower[rows] = system.row_upper[rows] = 0
    system.differenced_from = parent
