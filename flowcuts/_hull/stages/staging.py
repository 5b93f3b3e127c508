"""Stages from the matrix alone.

A store's levels are the columns that part the graph of rows and continuous columns along its longest path.
Taking them out leaves the stages in order. Parallel columns, such as stock and backlog, count as one.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._groups import first_greatest, greatest
from flowcuts._hull.stages.form import Form
from flowcuts._hull.stages.spine import Spine, spine_of, sweep_order
from flowcuts._sparse import entry_rows, starts_of
from flowcuts._structure.periods.graphs import graph_of
from flowcuts._structure.presolve.rows import proportional_groups
from flowcuts._types import Bools, Floats, Ints

MAX_COLUMNS = 48  # continuous ones, in a stage
_MIN_RING = 4  # stages
_SAME = 1e-14


@dataclass(frozen=True, eq=False)
class Staging:
    """Block 2t has the flows of stage t, and block 2t + 1 the level after it. Block -1 is none."""

    row_block: Ints
    column_block: Ints
    rate: Floats  # each row's coefficient of `s_out - a s_in`
    weight: Floats  # each column's share in the level that it is part of
    keeps: Floats  # each stage's a
    store: Ints  # of each stage, ascending. No continuous column joins two stores
    is_ring: Bools  # the stage's store ends at the level that it starts with


class _Chain(NamedTuple):
    """As a `Staging`, for the nodes of a graph. A ring has an empty stage at each end."""

    block: Ints
    rate: Floats
    keeps: Floats
    store: Ints
    fits: Bools  # the stage's two levels appear only as `s_out - a s_in`


def find_stages(form: Form, is_used: Bools, in_order: bool) -> Staging:
    """Of the rows that are used. `in_order` lines up the stores that binaries tie to each other."""
    flows = continuous_part(form, is_used)
    sizes = np.diff(flows.indptr)
    rows, columns = np.flatnonzero(sizes > 1), np.flatnonzero(np.bincount(flows.indices))
    by_column = flows[rows].T.tocsr()[columns]
    is_alone = np.diff(by_column.indptr) == 0
    leader, share = proportional_groups(by_column, np.where(is_alone, columns, -1))
    leaders, group = np.unique(leader, return_inverse=True)
    matrix, rank = by_column[leaders].T.tocsr(), None
    if in_order:
        used = np.flatnonzero(is_used)
        whole = sweep_order(graph_of(form.matrix[used]))
        rank = np.append(whole[np.searchsorted(used, rows)], whole[len(used) + columns[leaders]])
    chain, rings = _chain_with_rings(matrix, rank)

    is_ring = np.isin(chain.store, rings)
    is_end = (np.diff(chain.store, prepend=-1) != 0) | (np.diff(chain.store, append=-1) != 0)
    is_real = ~(is_ring & is_end)
    block = 2 * (np.cumsum(is_real) - 1)[chain.block // 2] + chain.block % 2
    row_block, column_block = np.full(len(sizes), -1), np.full(flows.shape[1], -1)
    row_block[rows], column_block[columns] = block[: len(rows)], block[len(rows) + group]
    row_block[sizes == 1] = column_block[flows.indices[flows.indptr[:-1][sizes == 1]]]
    rate, weight = np.zeros(len(sizes)), np.zeros(flows.shape[1])
    rate[rows] = chain.rate
    in_flow_row = np.bincount(flows.indices, row_block[entry_rows(flows)] % 2 == 0, len(weight)) > 0
    weight[columns] = share * (in_flow_row & (column_block % 2 == 1))[columns]
    return Staging(
        row_block, column_block, rate, weight, chain.keeps[is_real], chain.store[is_real], is_ring[is_real]
    )


def flow_counts(form: Form) -> Ints:
    """The number of continuous columns in each row."""
    return np.diff(starts_of(~form.is_binary[form.matrix.indices])[form.matrix.indptr])


def continuous_part(form: Form, is_used: Bools) -> sparse.csr_array:
    """The matrix with zeros for the binaries and for the rows that are not used."""
    flows = form.matrix.copy()
    flows.data *= is_used[entry_rows(flows)] & ~form.is_binary[flows.indices]
    flows.eliminate_zeros()
    return flows


def _chain_with_rings(matrix: sparse.csr_array, rank: Ints | None) -> tuple[_Chain, Ints]:
    """The chain, and the stores that are rings. A ring has no cut until one of its levels is split in two."""
    height, width = matrix.shape
    spine = spine_of(matrix, np.zeros((0, 2), np.int64), rank)
    line, count = _trimmed(matrix, spine), spine.part.max() + 1
    largest = greatest(line.store, np.bincount(line.block[:height] // 2, minlength=len(line.store)), count, 0)
    is_knotted = (largest >= _MIN_RING) & (2 * largest > np.bincount(spine.part[:height], minlength=count))
    is_knotted &= (largest > MAX_COLUMNS // 4) | (np.bincount(line.store) <= 3)
    nodes = height + np.flatnonzero((spine.is_on & ~spine.is_cut & is_knotted[spine.part])[height:])
    part, place = spine.part[nodes], spine.place[nodes]
    middle = np.bincount(part, place, count) / np.maximum(np.bincount(part, minlength=count), 1)
    nearest = first_greatest(part, -np.abs(place - middle[part]).astype(np.int64), count)
    splits = nodes[nearest[nearest < len(nodes)]]
    while len(splits):
        twin, row, node = np.full(height + width, -1), entry_rows(matrix), height + matrix.indices
        twin[splits] = width + np.arange(len(splits))
        moves = (twin[node] >= 0) & spine.is_on[row] & (spine.place[row] > spine.place[node])
        columns = np.where(moves, twin[node], matrix.indices)
        opened = sparse.csr_array((matrix.data, columns, matrix.indptr), (height, width + len(splits)))
        ends = np.column_stack([height + twin[splits], splits])
        round_trip = spine_of(opened, ends, None if rank is None else np.append(rank, rank[splits]))
        chain, rings = _chain(opened, round_trip), round_trip.part[splits]
        is_ring = (np.bincount(chain.store, ~chain.fits) == 0) & (np.bincount(chain.store) >= _MIN_RING + 2)
        if is_ring[rings].all():
            return _trimmed(opened, round_trip), rings
        splits = splits[is_ring[rings]]
    return line, splits


def _trimmed(matrix: sparse.csr_array, spine: Spine) -> _Chain:
    """Keep each part's longest run of stages that fit. At both ends the spine runs on into side branches."""
    chain = _chain(matrix, spine)
    if chain.fits.all():
        return chain
    cuts = np.flatnonzero(spine.is_cut)
    stage, part = chain.block[cuts] // 2, spine.part[cuts]
    run = np.cumsum(~chain.fits | (np.diff(chain.store, prepend=-1) != 0))[stage]
    longest = first_greatest(part, np.bincount(run)[run], part.max() + 1)
    is_cut = spine.is_cut.copy()
    is_cut[cuts] = run == run[longest[part]]
    return _chain(matrix, spine._replace(is_cut=is_cut))


def _chain(matrix: sparse.csr_array, spine: Spine) -> _Chain:
    height, places = matrix.shape[0], np.sort(spine.place[spine.is_cut])
    before = np.searchsorted(places, spine.place)
    block = 2 * (before + spine.part) + (np.append(places, -1)[before] == spine.place)
    sizes = np.bincount(spine.part, spine.is_cut).astype(np.int64) + 1
    store = np.repeat(np.arange(len(sizes)), sizes)

    row, node = entry_rows(matrix), height + matrix.indices
    entering, leaving = (
        np.bincount(row, matrix.data * (spine.is_cut[node] & (block[node] == block[row] + side)), height)
        * (block[:height] % 2 == 0)
        for side in (-1, 1)
    )
    stage = block[:height] // 2
    is_first, is_last = np.diff(store, prepend=-1) != 0, np.diff(store, append=-1) != 0
    keeps, both = np.where(is_last & ~is_first, -1.0, 1.0), np.flatnonzero(entering * leaving)
    keeps[stage[both]] = -entering[both] / leaving[both]
    rate = np.where(is_last[stage], entering, leaving)
    misfits = ~is_first[stage] & (np.abs(entering + keeps[stage] * rate) > _SAME * np.abs(entering))
    return _Chain(block, rate, keeps, store, np.bincount(stage, misfits, len(store)) == 0)
