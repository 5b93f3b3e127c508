"""Small searches of graphs that are given as lists of edges."""

from __future__ import annotations

import numpy as np

from flowcuts._jit import kernel, step
from flowcuts._sparse import starts_of
from flowcuts._types import Bools, Floats, Ints


def depths(tails: Ints, heads: Ints, lengths: Ints | Bools, size: int) -> Ints:
    """The length of the longest path into each node. It is -1 on a cycle, and behind one."""
    order = np.argsort(tails, kind="stable")
    starts = starts_of(np.bincount(tails, minlength=size))
    waiting = np.bincount(heads, minlength=size)
    depth = np.zeros(size, np.int64)
    queue = np.zeros(size, np.int64)
    _deepen(starts, heads[order].astype(np.int64), lengths[order].astype(np.int64), waiting, depth, queue)
    return np.where(waiting > 0, -1, depth)


@kernel
def _deepen(starts: Ints, heads: Ints, lengths: Ints, waiting: Ints, depth: Ints, queue: Ints) -> None:
    end = 0
    for node in range(len(waiting)):
        if waiting[node] == 0:
            queue[end] = node
            end += 1
    at = 0
    while at < end:
        node = queue[at]
        at += 1
        for edge in range(starts[node], starts[node + 1]):
            head = heads[edge]
            depth[head] = max(depth[head], depth[node] + lengths[edge])
            waiting[head] -= 1
            if waiting[head] == 0:
                queue[end] = head
                end += 1


def matching_factors(left: Ints, right: Ints, ratios: Floats, size: int) -> tuple[Ints, Floats]:
    """Each node's tree in a spanning forest, and factors with `factor[left] = ratio * factor[right]` on it.

    The forest takes the edges in their order.
    """
    parent = np.arange(size)
    factor = np.ones(size)
    _span(left.astype(np.int64), right.astype(np.int64), ratios, parent, factor, np.ones(size, np.int64))
    return parent, factor


@kernel
def _span(left: Ints, right: Ints, ratios: Floats, parent: Ints, factor: Floats, size: Ints) -> None:
    for edge in range(len(left)):
        one, to_one = _root(left[edge], parent, factor)
        other, to_other = _root(right[edge], parent, factor)
        if one == other:
            continue
        if size[one] <= size[other]:
            parent[one] = other
            factor[one] = ratios[edge] * to_other / to_one
            size[other] += size[one]
        else:
            parent[other] = one
            factor[other] = to_one / (ratios[edge] * to_other)
            size[one] += size[other]
    for node in range(len(parent)):
        parent[node], factor[node] = _root(node, parent, factor)


@step
def _root(node: int, parent: Ints, factor: Floats) -> tuple[int, float]:
    product = 1.0
    while parent[node] != node:
        product *= factor[node]
        node = parent[node]
    return node, product
