"""One node for each period, in order, in a graph that repeats the same thing in every period.

Two stores on a bus make a ladder. A walk along one of its sides is the only shortest way between its ends,
and a walk that also takes a rung is not, since it could take that rung earlier:

    tank     o---o---o---o
             |   |   |   |
    battery  o---o---o---o

So a timeline is a long path of unique shortest ways. It is followed a stretch at a time, which also closes
the ring of a cyclic store.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np
from scipy import sparse

from flowcuts._jit import kernel, record, step
from flowcuts._sparse import Segments, flat
from flowcuts._types import Bools, Ints, Records

_SIGHT = 32  # steps that one search looks ahead
_NONE = cast(int, np.int64(-1))  # for a plain -1, numba would compile the search a second time
_NODE = record(depth=np.int64, parent=np.int64, is_unique=np.bool_, is_taken=np.bool_, branch=np.int64)


class Timelines(NamedTuple):
    paths: Segments
    is_ring: Bools


class _Walk(NamedTuple):
    starts: Ints
    neighbours: Ints
    nodes: Records
    queue: Ints


def timelines(graph: sparse.csr_array, seeds: Ints) -> Timelines:
    """One from near each seed. No two seeds may be in the same connected part."""
    size = graph.shape[0]
    walk = _Walk(*flat(graph)[:2], np.zeros(size, _NODE), np.zeros(size, np.int64))
    walk.nodes["depth"] = -1
    starts, members = np.zeros(len(seeds) + 1, np.int64), np.zeros(size, np.int64)
    is_ring = np.zeros(len(seeds), bool)
    _follow(walk, seeds, starts, members, is_ring)
    return Timelines(Segments(starts, members[: starts[-1]]), is_ring)


@kernel
def _follow(walk: _Walk, seeds: Ints, starts: Ints, members: Ints, is_ring: Bools) -> None:
    for at in range(len(seeds)):
        # The seed may lie on a rung. Halfway to the furthest node is on a side.
        tip, reached = _search(walk, seeds[at], _NONE)
        middle = _ancestor(walk, tip, walk.nodes[tip].depth // 2)
        _forget(walk, reached)
        path, behind = members[starts[at] :], walk.nodes[middle].parent
        path[0], walk.nodes[middle].is_taken, length = middle, True, abs(_NONE)
        for _ in range(2):
            length, is_ring[at] = _extend(walk, path, length, behind)
            if is_ring[at]:
                break
            for turn in range(length // 2):
                path[turn], path[length - 1 - turn] = path[length - 1 - turn], path[turn]
            behind = path[length - 2] if length > 1 else -1
        starts[at + 1] = starts[at] + length


@step
def _extend(walk: _Walk, path: Ints, length: int, behind: int) -> tuple[int, bool]:
    """Go half of the way that can be seen, until no more comes into sight. The new length; is it a ring?"""
    left = 0
    while True:
        tip, reached = _search(walk, path[length - 1], behind)
        depth = walk.nodes[tip].depth
        is_end = depth <= left
        ahead = depth - _side_branch(walk, tip, reached) if is_end else (depth + 1) // 2
        _forget(walk, reached)
        for turn in range(1, ahead + 1):
            node = _ancestor(walk, tip, depth - turn)
            if walk.nodes[node].is_taken:
                return length, node == path[0]
            path[length], walk.nodes[node].is_taken, length = node, True, length + 1
        if is_end:
            return length, False
        left, behind = depth - ahead, path[length - 2]


@step
def _search(walk: _Walk, source: int, behind: int) -> tuple[int, int]:
    """Breadth first. The furthest node with a unique shortest way, not by `behind`; and how many it met."""
    nodes, queue, tip, at, reached = walk.nodes, walk.queue, source, 0, 1
    queue[0], nodes[source].depth, nodes[source].parent, nodes[source].is_unique = source, 0, -1, True
    while at < reached and nodes[queue[at]].depth <= nodes[tip].depth + 1:
        here, at = queue[at], at + 1
        node = nodes[here]
        if node.is_unique and node.depth > nodes[tip].depth:
            tip = here
        if node.depth == _SIGHT:
            continue
        for there in walk.neighbours[walk.starts[here] : walk.starts[here + 1]]:
            other = nodes[there]
            if other.depth < 0:
                other.depth, other.parent = node.depth + 1, here
                other.is_unique = node.is_unique and there != behind
                queue[reached], reached = there, reached + 1
            elif other.depth > node.depth:
                other.is_unique = False
    return tip, reached


@step
def _side_branch(walk: _Walk, tip: int, reached: int) -> int:
    """How far unique ways lead off the path in one period. In the last, the path itself runs on that far."""
    nodes, depth = walk.nodes, walk.nodes[tip].depth
    if depth < 2:
        return 0
    first, second = _ancestor(walk, tip, depth - 1), _ancestor(walk, tip, depth - 2)
    for at in range(reached - 1, 0, -1):
        node = nodes[walk.queue[at]]
        if node.is_unique and walk.queue[at] != second:
            nodes[node.parent].branch = max(nodes[node.parent].branch, node.branch + 1)
    return nodes[first].branch


@step
def _ancestor(walk: _Walk, node: int, steps: int) -> int:
    while steps > 0:
        node, steps = walk.nodes[node].parent, steps - 1
    return node


@step
def _forget(walk: _Walk, reached: int) -> None:
    for node in walk.queue[:reached]:
        walk.nodes[node].depth, walk.nodes[node].branch = -1, 0
