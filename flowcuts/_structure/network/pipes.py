"""Pipes that lose some of what they carry.

`out = 0.98 in - 3 built` is no node but one arc, with a gain and a fixed loss. Adding the row to the balance
that holds `out` leaves `in` running from one junction to the next, and `built` as a small load there.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._sparse import entry_rows
from flowcuts._structure.network.switches import Switches
from flowcuts._structure.network.system import System
from flowcuts._types import Ints

_JUNCTION = 2  # pipes that meet there; a converter between two buses stays a node


def fold_pipes(system: System, switches: Switches) -> None:
    """Add each pipe's row to the junction at the end that has no switch row of its own."""
    pipes, ends = _pipe_rows(system, switches)
    if not len(pipes):
        return
    # Each end is in two nodes, so the sum of their numbers gives the one that is not the pipe.
    owner = entry_rows(system.matrix)
    both = np.bincount(system.matrix.indices, owner * system.is_node[owner]).astype(np.int64)
    junctions = both[ends] - pipes[:, None]
    meeting = np.bincount(junctions.ravel(), minlength=len(system.is_node))
    is_folded = meeting[junctions].max(axis=1) > _JUNCTION
    is_folded &= ~np.isin(junctions[:, 1], pipes[is_folded])
    pipes, gone, junctions = pipes[is_folded], ends[is_folded, 1], junctions[is_folded, 1]
    if len(pipes):
        ratio = system.matrix[junctions, gone] / system.matrix[pipes, gone]
        system.subtract(sparse.csr_array((ratio, (junctions, pipes)), (len(meeting),) * 2))
        system.combined_with[junctions] = pipes
        system.leave_out(pipes, "loss in a pipe, read as part of its arc")


def _pipe_rows(system: System, switches: Switches) -> tuple[Ints, Ints]:
    """Equations in two flows between nodes and at most their switch; and those flows, the switched first."""
    size = len(switches.row)  # activities come after
    is_inner = system.is_flow & ~system.is_integer & (system.held_by(system.is_node) == 2)
    is_inner[size:] = False
    binaries, sizes = system.holds(system.is_binary), np.diff(system.matrix.indptr)
    is_pipe = system.is_node & (system.row_upper == 0) & (system.holds(is_inner) == 2)
    pipes = np.flatnonzero(is_pipe & (binaries <= 1) & (sizes == 2 + binaries))
    rows = system.matrix[pipes]
    ends = rows.indices[is_inner[rows.indices]].reshape(-1, 2).astype(np.int64)
    has_switch_row = (switches.row[ends] >= 0) & (switches.row[ends] != pipes[:, None])
    ends = np.where(has_switch_row[:, :1], ends, ends[:, ::-1])
    # The first switches are the two literals of each binary in turn.
    binary = np.full(len(pipes), -1)
    is_binary = system.is_binary[rows.indices]
    binary[entry_rows(rows)[is_binary]] = (np.cumsum(system.is_binary) - 1)[rows.indices[is_binary]]
    is_its_own = (binary < 0) | (switches.closing[ends[:, 0]] // 2 == binary[:, None]).any(axis=1)
    is_kept = has_switch_row.any(axis=1) & is_its_own
    return pipes[is_kept], ends[is_kept]
