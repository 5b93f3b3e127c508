"""Capacity that comes in whole units: `y1 + y2 <= 130 n + 50 m`, also through a size, and batches."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._details import Units
from flowcuts._sparse import entry_rows
from flowcuts._structure.network.arcs import Arcs, Columns
from flowcuts._structure.network.noise import noise_in
from flowcuts._structure.network.sides import MAX_LITERALS, read_sides
from flowcuts._structure.network.system import System
from flowcuts._structure.presolve.rounding import SAME, is_whole
from flowcuts._types import Bools, Floats, Ints

_BINARIES, _BATCHES, _COUNTS = 1, 2, 3  # ranks of a capacity, by what makes room in it
_BATCH = 2  # an integer that weighs this many times another flow of its balance is a number of batches


def find_batches(system: System) -> Bools:
    """The integers that a balance counts in larger steps than its other flows or its demand."""
    matrix = system.matrix
    may_count = (system.is_integer & system.is_flow) | _feeds_a_store(system)
    if not may_count.any():
        return may_count
    owner, weight = entry_rows(matrix), np.abs(matrix.data)
    lightest = np.full(matrix.shape[0], np.inf)
    np.minimum.at(lightest, owner, np.where(system.is_flow[matrix.indices], weight, np.inf))
    has_continuous = system.holds(system.is_flow & ~system.is_integer) > 0
    is_step = (weight >= _BATCH * lightest[owner]) | (
        has_continuous[owner] & ~is_whole(system.row_upper[owner] / weight)
    )
    is_step &= (system.row_lower == system.row_upper)[owner]
    return may_count & (np.bincount(matrix.indices, is_step, len(may_count)) > 0)


def _feeds_a_store(system: System) -> Bools:
    """The binaries that make one batch or none, as in discrete lot sizing.

    Such a binary meets flows in just one row, so it switches none. That row passes a level on to one like it.
    """
    is_equation = system.row_lower == system.row_upper
    is_alone = system.is_binary & (system.held_by(system.holds(system.is_flow) > 0) == 1)
    is_level = system.is_flow & (system.held_by(is_equation & (system.holds(is_alone) > 0)) == 2)
    return is_alone & (system.held_by(is_equation & (system.holds(is_level) > 0)) == 1)


@dataclass(frozen=True)
class Capacities:
    """`shares @ flow <= constant + sizes @ literals`, in the flows of the system's columns."""

    shares: sparse.csr_array
    constant: Floats
    sizes: sparse.csr_array
    rank: Ints  # a flow is held by its row of highest rank, and by none of rank 0


def find_capacities(system: System, columns: Columns, is_batch: Bools, is_capacity: Bools) -> Capacities:
    """From the rows that are no balance, and from the batches."""
    rows, relief = _read_rows(system, columns, ~system.is_node | is_capacity)
    rows = _substitute_sizes(rows, relief)
    start = np.where(columns.direction > 0, system.lower, system.upper)
    batches = np.flatnonzero(is_batch & np.isfinite(start) & is_whole(start))
    literals = 2 * batches + (columns.direction[batches] < 0)
    return Capacities(
        sparse.vstack([rows.shares, _picking(batches, len(start))], format="csr"),
        np.append(rows.constant, np.zeros(len(batches))),
        sparse.vstack([rows.sizes, _picking(literals, 2 * len(start))], format="csr"),
        np.append(rows.rank, np.full(len(batches), _BATCHES)),
    )


def _read_rows(system: System, columns: Columns, rows: Bools) -> tuple[Capacities, sparse.csr_array]:
    """Each side, and apart from that the flows that make room in it."""
    sides, size = read_sides(system, rows), len(system.lower)
    # An inequality that became a node has its limit in the bound of its activity.
    is_flow = ~sides.is_control & (sides.column < system.definition.shape[1])
    terms = np.where(is_flow, sides.value * columns.origin[sides.column], sides.closed_terms(system))
    growth = np.where(is_flow, sides.value * columns.direction[sides.column], 0)
    is_finite = sides.total(np.isinf(terms)) == 0
    terms[np.isinf(terms)] = 0
    error = SAME * sides.total(terms != 0) * (np.abs(sides.limit) + sides.total(np.abs(terms)))
    constant = sides.limit - sides.total(terms) + error
    is_usable = is_finite & (sides.total(sides.is_control) <= MAX_LITERALS)

    def table(entries: Bools, values: Floats, at: Ints, width: int) -> sparse.csr_array:
        return sparse.csr_array((values[entries], (sides.side[entries], at[entries])), (len(error), width))

    found = Capacities(
        table(growth > 0, growth, sides.column, size),
        constant + noise_in(constant),
        table(sides.is_control, np.abs(sides.value) + noise_in(sides.value), sides.literal, 2 * size),
        np.where(sides.total(sides.is_count) > 0, _COUNTS, _BINARIES) * is_usable,
    )
    return found, table(growth < 0, -growth, sides.column, size)


def _substitute_sizes(rows: Capacities, relief: sparse.csr_array) -> Capacities:
    """Replace each flow that makes room, as u in `y1 + y2 <= u`, by the most that `u <= 130 n` allows it."""
    is_direct = (np.diff(relief.indptr) == 0) & (np.diff(rows.sizes.indptr) > 0)
    own, share = _best_rows(rows.shares, rows.rank * is_direct)
    side, column = entry_rows(relief), relief.indices
    is_lost = np.bincount(side, own[column] < 0, len(is_direct)) > 0
    usable = ~is_lost[side]
    multiples = sparse.csr_array(
        ((relief.data / share[column])[usable], (side[usable], own[column[usable]])), (len(is_direct),) * 2
    )
    slack = SAME * np.diff(relief.indptr)
    error = slack * (np.abs(rows.constant) + multiples @ np.abs(rows.constant))
    sizes = rows.sizes + multiples @ rows.sizes
    sizes.data *= 1 + slack[entry_rows(sizes)]
    has_count = (rows.rank == _COUNTS) | (multiples @ (rows.rank == _COUNTS) > 0)
    rank = np.where(has_count, _COUNTS + np.diff(rows.shares.indptr), _BINARIES)  # the widest row says most
    is_usable = (rows.rank > 0) & ~is_lost & (np.diff(sizes.indptr) > 0)
    return Capacities(rows.shares, rows.constant + multiples @ rows.constant + error, sizes, rank * is_usable)


def find_units(capacities: Capacities, arcs: Arcs, first_row: int) -> tuple[Units, sparse.csr_array] | None:
    """The arcs' capacities and their literals, which go into the term table at `first_row`."""
    row, share = _best_rows(capacities.shares, capacities.rank)
    members, arc, arc_row = arcs.members, entry_rows(arcs.members), row[arcs.lead]
    arc_row[arc[row[members.indices] != arc_row[arc]]] = -1  # a bundle must be in one row, whole
    used = np.unique(arc_row[arc_row >= 0])
    if not (capacities.rank[used] > _BINARIES).any():
        return None
    arc_share = np.full(len(arc_row), np.inf)
    np.minimum.at(arc_share, arc, share[members.indices] / np.abs(members.data))
    sizes = capacities.sizes[used]
    literals, place = np.unique(sizes.indices, return_inverse=True)
    units = Units(
        group=np.where(arc_row >= 0, np.searchsorted(used, arc_row), -1),
        share=arc_share,
        constant=capacities.constant[used],
        sizes=sparse.csr_array(
            (sizes.data, first_row + place, sizes.indptr), (len(used), first_row + len(literals))
        ),
    )
    return units, _picking(literals, sizes.shape[1])


def _picking(columns: Ints, width: int) -> sparse.csr_array:
    """A row for each of the columns, with a 1 there."""
    return sparse.csr_array(
        (np.ones(len(columns)), columns, np.arange(len(columns) + 1)), (len(columns), width)
    )


def _best_rows(shares: sparse.csr_array, rank: Ints) -> tuple[Ints, Floats]:
    """For each column, its row of highest positive rank (or -1) and its share there."""
    owner = entry_rows(shares)
    entries = np.flatnonzero(rank[owner] > 0)
    entries = entries[np.argsort(-rank[owner[entries]], kind="stable")]
    columns, first = np.unique(shares.indices[entries], return_index=True)
    row, share = np.full(shares.shape[1], -1), np.ones(shares.shape[1])
    row[columns], share[columns] = owner[entries[first]], shares.data[entries[first]]
    return row, share
