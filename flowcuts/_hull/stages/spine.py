"""Longest paths in the graph of rows and columns, and the columns that every such path must pass.

All connected parts are searched at once. Nodes are the rows, then the columns.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from flowcuts._groups import first_greatest, greatest, least
from flowcuts._sparse import entry_rows, starts_of
from flowcuts._structure.periods.graphs import graph_of, parts_of
from flowcuts._types import Bools, Ints


class Spine(NamedTuple):
    """The parts are laid along one line, each from one of its ends to the other."""

    part: Ints  # of each node
    place: Ints  # on the line, in half steps. A side branch lies where it is attached
    is_on: Bools  # the node is on a shortest path between its part's ends
    is_cut: Bools  # it is a column on all paths between them, or an end that was asked for


def distances(graph: sparse.csr_array, sources: Ints) -> Ints:
    """From the one source in each node's part."""
    return csgraph.dijkstra(graph, indices=sources, min_only=True).astype(np.int64)


def sweep_order(graph: sparse.csr_array) -> Ints:
    """A rank for each node that grows from one end of its part to the other, part after part."""
    count, part = parts_of(graph)
    anywhere = first_greatest(part, part, count)
    return part * len(part) + distances(graph, first_greatest(part, distances(graph, anywhere), count))


def spine_of(matrix: sparse.csr_array, ends: Ints, rank: Ints | None) -> Spine:
    """`ends` has pairs of nodes to use as their parts' ends. With a `rank`, the parts lie in its order."""
    graph = graph_of(matrix)
    count, part = parts_of(graph)
    if rank is not None:
        part = np.argsort(np.argsort(least(part, rank, count, rank.max()), kind="stable"))[part]
    head = first_greatest(part, distances(graph, first_greatest(part, part, count)), count)
    head[part[ends[:, 0]]] = ends[:, 0]
    from_head = distances(graph, head)
    tail = first_greatest(part, from_head, count)
    tail[part[ends[:, 1]]] = ends[:, 1]
    from_tail, length = distances(graph, tail), from_head[tail]
    # Where nothing else decides, follow the model's own order, which is mostly that of time.
    is_reversed = head > tail if rank is None else rank[head] > rank[tail]
    is_reversed[part[ends[:, 0]]] = False
    offsets = starts_of(length + 1)
    is_on = from_head + from_tail == length[part]
    position = offsets[part] + np.where(is_reversed[part], from_tail, from_head)

    low, high = _attachments(graph, is_on, position)
    spans = high > low + 1
    bypasses = np.bincount(low[spans] + 1, minlength=offsets[-1]) - np.bincount(
        high[spans], minlength=offsets[-1]
    )
    is_narrow = (np.cumsum(bypasses) == 0) & (np.bincount(position[is_on], minlength=offsets[-1]) == 1)
    is_cut = is_on & is_narrow[low] & (from_head > 0) & (from_tail > 0)
    is_cut[: matrix.shape[0]] = False
    is_cut[ends] = True
    return Spine(part, low + high, is_on, is_cut)


def _attachments(graph: sparse.csr_array, is_on: Bools, position: Ints) -> tuple[Ints, Ints]:
    """The first and the last position at which each node's side branch meets the spine."""
    node, neighbour = entry_rows(graph), graph.indices
    is_off, meets = ~is_on[node] & ~is_on[neighbour], ~is_on[node] & is_on[neighbour]
    starts = starts_of(np.bincount(node[is_off], minlength=len(is_on))).astype(np.int32)
    count, branch = parts_of(sparse.csr_array((graph.data[is_off], neighbour[is_off], starts), graph.shape))
    owners = np.append(branch[node[meets]], branch[is_on])
    positions = np.append(position[neighbour[meets]], position[is_on])
    return least(owners, positions, count, position.max())[branch], greatest(owners, positions, count, 0)[
        branch
    ]
