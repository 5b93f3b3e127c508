"""A period for each column: that of the nearest node on a timeline.

The way to a node's own period is shorter than to any other, which takes a link as well. Long rows and
columns, such as a yearly cap or a size, would be short cuts, so they count only if they lie in one period.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._groups import first_greatest, greatest, least
from flowcuts._sparse import entry_rows
from flowcuts._structure.periods.graphs import MIN_LONG, graph_of, narrow, nearest, parts_of, through
from flowcuts._structure.periods.system import System
from flowcuts._structure.periods.timeline import Timelines, timelines
from flowcuts._types import Bools, Floats, Ints

MIN_PERIODS = 3
_MAX_CLIQUE = 8  # the rows of one column, or the columns of one row, that become each other's neighbours
_EVEN, _MAX_UNEVEN = 0.05, 0.25  # periods this even end the search, and ones this uneven are none


class Periods(NamedTuple):
    period: Ints  # of each column; -1 for one that is in none
    is_ring: bool


def find_periods(system: System) -> Periods | None:
    """Along a store's balances if there is one, or else along columns that rows tie from period to period."""
    is_long = np.append(_is_long(np.diff(system.matrix.indptr)), _is_long(np.diff(system.by_column.indptr)))
    best, least_uneven = None, _MAX_UNEVEN
    for nodes, graph in _graphs(system, is_long):
        if best is not None and nodes[0] >= system.matrix.shape[0]:
            break
        _, part = parts_of(graph)
        seeds = first_greatest(part, np.diff(graph.indptr), part.max() + 1)
        lines = timelines(graph, seeds[np.bincount(part) >= MIN_PERIODS])
        if np.diff(lines.paths.starts).max(initial=0) >= MIN_PERIODS:
            lines = lines._replace(paths=lines.paths._replace(members=nodes[lines.paths.members]))
            found = _spread(system, is_long, lines)
            if (uneven := _unevenness(found.period)) < least_uneven:
                best, least_uneven = found, uneven
        if least_uneven <= _EVEN:
            break
    return best


def _is_long(sizes: Ints) -> Bools:
    """Those with few of their size beside them: a row or column of each period would have many."""
    at_least = np.cumsum(np.bincount(sizes)[::-1])[::-1]
    return (sizes >= MIN_LONG) & (4 * at_least[sizes // 2] <= sizes)


def _graphs(system: System, is_long: Bools) -> Iterator[tuple[Ints, sparse.csr_array]]:
    """Graphs to look for a timeline in, the likeliest first, each with its nodes.

    Equations are neighbours by a flow between just two of them; by one that no switch holds, as in a plant
    of several levels; or by any. Failing those, columns are neighbours by a short row.
    """
    height, matrix = system.matrix.shape[0], system.matrix
    rows = np.flatnonzero(system.is_equation & ~is_long[:height])
    flows = abs(system.by_column[:, rows])
    sizes = np.diff(flows.indptr) * (~system.is_discrete & ~is_long[height:])
    is_switched = abs(system.by_column) @ (abs(matrix) @ system.is_discrete > 0) > 0
    tried: set[int] = {0}
    for is_edge in (sizes == 2, (sizes == 2) & ~is_switched, (sizes >= 2) & (sizes <= _MAX_CLIQUE)):
        if (count := int(is_edge.sum())) not in tried:
            tried.add(count)
            yield rows, _neighbours(flows[np.flatnonzero(is_edge)], _MAX_CLIQUE)
    columns = np.flatnonzero(~is_long[height:])
    if len(columns):
        yield height + columns, _neighbours(matrix[:, columns], _MAX_CLIQUE // 2)


def _neighbours(groups: sparse.csr_array, most: int) -> sparse.csr_array:
    small = abs(groups[np.flatnonzero(np.diff(groups.indptr) <= most)])
    return narrow((small.T @ small).tocsr())


def _spread(system: System, is_long: Bools, lines: Timelines) -> Periods:
    """From the longest timeline of each connected part. The nodes are the rows, then the columns."""
    height = system.matrix.shape[0]
    graph = graph_of(system.matrix)
    period, is_open = np.full(len(is_long), -1), np.ones(len(is_long), bool)
    lengths, owner = np.diff(lines.paths.starts), entry_rows(graph)
    heads = lines.paths.members[lines.paths.starts[:-1]]
    for _ in range(2):  # the second turn is for parts that only a spanning row joined to the first
        is_left = (period[heads] < 0) & (lengths >= MIN_PERIODS) & (2 * lengths > lengths.max())
        if not is_left.any():
            break
        count, part = parts_of(through(graph, is_open))
        chosen = first_greatest(part[heads], np.where(is_left, lengths, 0), count)
        chosen = chosen[np.append(is_left, False)[chosen]]
        sources, places = _in_time(system, lines, chosen)
        near = nearest(through(graph, ~is_long), sources, places)
        if is_long.any():
            is_seen = is_long[owner] & (near[graph.indices] >= 0)
            seen = owner[is_seen], near[graph.indices[is_seen]], len(is_long)
            is_open &= greatest(*seen, -1) <= least(*seen, lengths.max()) + 1
            if (is_open & is_long).any():
                near = nearest(through(graph, is_open), sources, places)
        period = np.where(period < 0, near, period)
    period[is_long & ~is_open] = -1
    return Periods(_with_levels_early(system, period[:height], period[height:]), bool(lines.is_ring.any()))


def _in_time(system: System, lines: Timelines, chosen: Ints) -> tuple[Ints, Ints]:
    """These timelines' nodes, and the place of each when time runs forwards."""
    paths = lines.paths.take(chosen)
    lengths = np.diff(paths.starts)
    line = np.repeat(np.arange(len(lengths)), lengths)
    places, is_step = np.arange(len(line)) - paths.starts[line], np.diff(line) == 0
    before, after, owner = paths.members[:-1][is_step], paths.members[1:][is_step], line[1:][is_step]
    # The model's own order is mostly that of time. If it has none, the signs tell.
    votes = np.bincount(owner, np.sign(after - before))
    if (2 * np.abs(votes) < lengths).any() and paths.members.max() < system.matrix.shape[0]:
        by_signs = np.bincount(owner, _carries_forward(system, before, after))
        votes = np.where(2 * np.abs(votes) < lengths, by_signs, votes)
    return paths.members, np.where(votes[line] < 0, lengths[line] - 1 - places, places)


def _carries_forward(system: System, before: Ints, after: Ints) -> Floats:
    """Positive for two balances in the order of time: the later gets less, or meets its demand from stock."""
    first, second = system.matrix[before], system.matrix[after]
    given, taken = (one.multiply(other != 0).tocsr() for one, other in ((first, second), (second, first)))
    loss = np.sign(np.round(abs(given).sum(axis=1) / abs(taken).sum(axis=1) - 1, 9))
    return 2 * loss + np.sign(taken.sum(axis=1) * system.right[after])


def _with_levels_early(system: System, row_period: Ints, period: Ints) -> Ints:
    """A level lies between two balances. It goes with the first, at whose end it stands."""
    row, column = entry_rows(system.matrix), system.matrix.indices
    is_level = system.is_equation[row] & ~system.is_discrete[column] & (row_period[row] >= 0)
    is_level &= period[column] == row_period[row] + 1
    result = period.copy()
    result[column[is_level]] = row_period[row[is_level]]
    return result


def _unevenness(period: Ints) -> float:
    """The share of the columns by which the periods differ from the median one."""
    sizes = np.bincount(period[period >= 0])
    return np.abs(sizes - np.median(sizes)).sum() / sizes.sum() if len(sizes) >= MIN_PERIODS else np.inf
