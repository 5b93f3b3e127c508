"""Bound propagation, which tightens big-M capacities and gives signed stock a floor. It rounds outwards."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._jit import EPSILON, kernel, step
from flowcuts._sparse import flat
from flowcuts._structure.network.noise import noise_in
from flowcuts._structure.network.system import System
from flowcuts._structure.network.topology import Topology
from flowcuts._structure.presolve.rounding import SAME
from flowcuts._types import Bools, Floats, Ints

_MAX_SWEEPS = 12
_WORTHWHILE = 1e-7  # a smaller relative gain is not taken


def propagate(system: System, topology: Topology) -> tuple[Floats, Floats]:
    """Bounds that hold at every feasible point, noise allowed for. Those of binaries stay as they are."""
    totals, low, high = _chain_totals(system, topology)
    matrix = sparse.vstack([system.matrix, totals], format="csr")
    limits = np.vstack([system.limits + system.noise[:, None], np.column_stack([high, -low])])
    # Sweeping the nodes in order, there and back, carries a bound along a whole chain at once.
    is_other = np.append(~system.is_node, np.ones(len(low), bool))
    order = np.concatenate([np.flatnonzero(is_other), topology.rows[topology.order]])
    lower = system.lower - noise_in(system.lower) * system.is_flow
    upper = system.upper + noise_in(system.upper) * system.is_flow
    arrays = flat(matrix)
    for sweep in range(_MAX_SWEEPS):
        rows = order[::-1].copy() if sweep % 2 else order
        if not _sweep(*arrays, limits, rows, system.is_binary, lower, upper):
            break
    return lower, upper


def _chain_totals(system: System, topology: Topology) -> tuple[sparse.csr_array, Floats, Floats]:
    """The sum of each chain's rows. With backlog no single row shows that output ends at total demand."""
    nodes = np.concatenate([np.zeros(0, np.int64), *topology.chains])
    starts = np.cumsum([0, *map(len, topology.chains)])
    adding = sparse.csr_array(
        (topology.scale[nodes], topology.rows[nodes], starts), (len(topology.chains), len(system.is_node))
    )
    totals, sizes = adding @ system.matrix, abs(adding) @ abs(system.matrix)
    totals = totals.multiply(abs(totals) > SAME * sizes).tocsr()
    totals.eliminate_zeros()
    right = np.where(system.is_node, system.row_upper, 0)
    is_exact = (right % 1 == 0).all() and (np.abs(adding.data) == 1).all()
    error = 0 if is_exact else SAME * np.diff(starts) * (abs(adding) @ np.abs(right))
    error += abs(adding) @ (system.error + system.noise)
    return totals, adding @ right - error, adding @ right + error


@kernel
def _sweep(
    starts: Ints,
    columns: Ints,
    values: Floats,
    limits: Floats,
    rows: Ints,
    is_binary: Bools,
    lower: Floats,
    upper: Floats,
) -> bool:
    changed = False
    for row in rows:
        first, stop = starts[row], starts[row + 1]
        for side in range(2):
            sign, limit = 1.0 - 2 * side, limits[row, side]
            room, unbounded = _room(columns, values, first, stop, sign, limit, lower, upper)
            if unbounded > 1 or room == np.inf:
                continue
            for entry in range(first, stop):
                column, value = columns[entry], sign * values[entry]
                least = value * (lower[column] if value > 0 else upper[column])
                if not is_binary[column] and (unbounded == 0 or least == -np.inf):
                    changed |= _tighten(column, value, room + (0.0 if unbounded else least), lower, upper)
    return changed


@step
def _room(
    columns: Ints,
    values: Floats,
    first: int,
    stop: int,
    sign: float,
    limit: float,
    lower: Floats,
    upper: Floats,
) -> tuple[float, int]:
    """The limit less the row's least finite terms, rounded up, and how many terms have no least value."""
    room, size, unbounded, all_whole = limit, abs(limit), 0, limit % 1 == 0
    for entry in range(first, stop):
        value = sign * values[entry]
        at = lower[columns[entry]] if value > 0 else upper[columns[entry]]
        if abs(at) == np.inf:
            unbounded += 1
        elif at != 0:
            room -= value * at
            size += abs(value * at)
            all_whole &= np.floor(value) == value and np.floor(at) == at
    if not (all_whole and size < 2.0**53):
        room += (stop - first + 3) * EPSILON * size
    return room, unbounded


@step
def _tighten(column: int, value: float, most: float, lower: Floats, upper: Floats) -> bool:
    """Apply `value * z <= most`. Bounds never cross: the relaxation is left to find infeasibility."""
    bound = most / abs(value)
    if abs(value) != 1 and not (np.floor(bound) == bound and np.floor(value) == value):
        bound += EPSILON * abs(bound)
    if value > 0 and bound + _WORTHWHILE * abs(bound) < upper[column] and lower[column] < upper[column]:
        upper[column] = max(bound, lower[column])
        return True
    if value < 0 and bound + _WORTHWHILE * abs(bound) < -lower[column] and lower[column] < upper[column]:
        lower[column] = min(-bound, upper[column])
        return True
    return False
