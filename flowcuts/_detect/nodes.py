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
    parent, multiple = find_ladders(system)
    in_ladder = parent >= 0
    in_ladder[parent[in_ladder]] = True
    _leave_out_small_rows(model, system, switches, ~in_ladder)
    is_capacity = _only_limits(system) & ~in_ladder
    _make_equations(system, parent, multiple)
    return is_capacity


def _leave_out_small_rows(model: LinearModel, system: System, switches: Switches, among: Bools) -> None:
    columns = system.matrix.indices
    is_flow = ~system.is_fixed & ~system.is_binary
    flows, binaries = system.count(is_flow[columns]), system.count(system.is_binary[columns])
    is_inequality = system.row_lower < system.row_upper
    is_switch_row = np.zeros(len(among), bool)
    is_switch_row[switches.row[switches.row >= 0]] = True
    pair = among & is_inequality & (flows + binaries == 2)
    # A column that no wider row holds is no flow: it passes a switch on, or counts something.
    in_wide_row = np.zeros(len(is_flow), bool)
    in_wide_row[columns[((flows + binaries > 2) | ~is_inequality)[entry_rows(system.matrix)]]] = True
    is_proxy = is_flow & ~in_wide_row
    at_zero = (system.row_lower == 0) | (system.row_upper == 0)

    system.leave_out(among & (flows + binaries <= 1), "bound on one column")
    system.leave_out(among & (flows == 0), "only binary columns")
    system.leave_out(pair & (binaries == 1) & is_switch_row, "switch of an arc, read as its capacity")
    system.leave_out(pair & (binaries == 1), "ties one flow to a binary without closing it")
    system.leave_out(
        pair & at_zero & (system.count((is_proxy & (switches.literals[:, 0] >= 0))[columns]) > 0),
        "passes a switch on to an arc, read as its capacity",
    )
    system.leave_out(
        pair & at_zero & (system.count((is_proxy & model.integer)[columns]) > 0),
        "limits a flow by a general integer, which is no on/off switch",
    )


def _only_limits(system: System) -> Bools:
    """Inequalities that every flow in them pushes towards their one limit."""
    columns = system.matrix.indices
    is_flow = (~system.is_fixed & ~system.is_binary)[columns]
    growth = system.matrix.data * np.where(np.isinf(system.lower) & np.isfinite(system.upper), -1, 1)[columns]
    raising, lowering = system.count(is_flow & (growth > 0)), system.count(is_flow & (growth < 0))
    return (np.isinf(system.row_lower) & (lowering == 0)) | (np.isinf(system.row_upper) & (raising == 0))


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
