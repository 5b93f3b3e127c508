"""The one move that builds and improves a tree of pipes.

It cuts off a node with all that hangs on it, removes the pipes that served only those, and joins them
to the tree again by the cheapest path, at whichever of their nodes that is. If they are worth less than that
path, they stay out. For a consumer that is not in the tree, it is the shortest path heuristic's step.
"""

from __future__ import annotations

import numpy as np

from flowcuts._jit import kernel, step
from flowcuts._pipes.heap import pop, push
from flowcuts._types import Ints, Record, Records


@kernel
def move_each(
    lists: tuple[Ints, Ints, Ints],
    pipes: Records,
    nodes: Records,
    chosen: Ints,
    may_drop: bool,
    heap: Records,
    members: Ints,
    marks: Ints,
) -> None:
    for top in chosen:
        if nodes[top].prize == 0 and nodes[top].children == 1:
            continue  # inside a path, which moves with the node at its end
        if nodes[top].parent >= 0:
            _cut_off(pipes, nodes, top)
        elif nodes[top].prize > 0:
            nodes[top].load = nodes[top].demand
        else:
            continue
        marks[0] += 1
        size = _survey(lists, pipes, nodes, top, marks[0], members, heap)
        load, most = nodes[top].load, _worth(pipes, nodes, members, size) if may_drop else np.inf
        edge = _cheapest_way(lists[0], pipes, nodes, load, most, may_drop, marks[0], heap)
        if edge >= 0:
            _join(pipes, nodes, top, edge)
        else:
            for at in range(size):
                nodes[members[at]].parent, nodes[members[at]].children = -1, 0


@step
def pipe_cost(pipe: Record, load: float) -> float:
    return float(pipe.fixed + pipe.unit * load + pipe.over * max(load - pipe.room, 0.0))


@step
def _carry(pipes: Records, nodes: Records, node: int, load: float) -> None:
    """Add a load to the way from the root to a node."""
    while nodes[node].parent >= 0:
        nodes[node].load += load
        node = pipes[nodes[node].parent].tail


@step
def _cut_off(pipes: Records, nodes: Records, top: int) -> None:
    nodes[top].load -= pipes[nodes[top].parent].loss
    node, load = top, nodes[top].load
    while node == top or (nodes[node].parent >= 0 and nodes[node].children == 0 and nodes[node].prize == 0):
        pipe, nodes[node].parent = pipes[nodes[node].parent], -1
        node, load = pipe.tail, load + pipe.loss
        nodes[node].children -= 1
    _carry(pipes, nodes, node, -load)


@step
def _survey(
    lists: tuple[Ints, Ints, Ints],
    pipes: Records,
    nodes: Records,
    top: int,
    mark: int,
    members: Ints,
    heap: Records,
) -> int:
    """List what hangs on `top`, and queue each at the cost of turning the pipes between them around."""
    _, starts, leaving = lists
    members[0], nodes[top].label, heap[0].item, at, size = top, 0.0, 0, 0, 1
    while at < size:
        number, at = members[at], at + 1
        node = nodes[number]
        node.mark, node.is_done, node.onward, node.worth = mark, True, -1, node.prize
        if node.label < np.inf:
            push(heap, node.label, number)
        for place in range(starts[number], starts[number + 1]):
            pipe = pipes[leaving[place]]
            child = nodes[pipe.head]
            if child.parent == leaving[place]:
                turned = (
                    pipe_cost(pipes[pipe.opposite], nodes[top].load - child.load)
                    if pipe.opposite >= 0
                    else np.inf
                )
                child.label = node.label + turned - pipe_cost(pipe, child.load)
                members[size], size = pipe.head, size + 1
    return size


@step
def _worth(pipes: Records, nodes: Records, members: Ints, size: int) -> float:
    """The members' prizes less their pipes, without the branches that do not pay."""
    for at in range(size - 1, 0, -1):
        node = nodes[members[at]]
        nodes[pipes[node.parent].tail].worth += max(
            node.worth - pipe_cost(pipes[node.parent], node.load), 0.0
        )
    return float(nodes[members[0]].worth)


@step
def _cheapest_way(
    entering: Ints,
    pipes: Records,
    nodes: Records,
    load: float,
    most: float,
    may_gain: bool,
    mark: int,
    heap: Records,
) -> int:
    """Dijkstra's method back from the queued nodes. The edge on which the way leaves the tree, or -1."""
    best = -1
    while heap[0].item and heap[1].key < most:
        label, number = pop(heap)
        if label > nodes[number].label:
            continue
        nodes[number].is_done = True
        for edge in range(entering[number], entering[number + 1]):
            pipe = pipes[edge]
            tail, cost = nodes[pipe.tail], pipe_cost(pipe, load)
            if label + cost >= most or (tail.mark == mark and tail.is_done):
                continue
            if tail.parent >= 0 or pipe.tail == len(nodes) - 1:
                cost += label + _cost_to_carry(pipes, nodes, pipe.tail, load)
                best, most = (edge, cost) if cost < most else (best, most)
                continue
            cost += label - (tail.prize if may_gain and tail.prize < np.inf else 0.0)
            if tail.mark != mark or cost < tail.label:
                tail.mark, tail.is_done, tail.label, tail.onward = mark, False, cost, edge
                push(heap, cost, pipe.tail)
    return best


@step
def _cost_to_carry(pipes: Records, nodes: Records, node: int, load: float) -> float:
    total = 0.0
    while nodes[node].parent >= 0:
        pipe = pipes[nodes[node].parent]
        total += pipe_cost(pipe, nodes[node].load + load) - pipe_cost(pipe, nodes[node].load)
        node = pipe.tail
    return total


@step
def _join(pipes: Records, nodes: Records, top: int, edge: int) -> None:
    """Lay the way that starts with `edge`, and turn the pipes between its end and `top` around."""
    start, hanging = pipes[edge].tail, nodes[top].load
    load, way = hanging, edge
    while way >= 0:
        load += pipes[way].loss + (
            nodes[pipes[way].head].demand if nodes[pipes[way].head].onward >= 0 else 0.0
        )
        way = nodes[pipes[way].head].onward
    _carry(pipes, nodes, start, load)
    while edge >= 0:
        pipe = pipes[edge]
        node = nodes[pipe.head]
        former, below, node.parent, node.load = node.parent, node.load, edge, load
        nodes[pipe.tail].children += 1
        if node.onward >= 0:
            edge, load = node.onward, load - pipe.loss - node.demand
        elif former >= 0:  # all that did not hang on this node now does
            nodes[pipes[former].tail].children -= 1
            edge, load = pipes[former].opposite, hanging - below + pipes[former].loss
        else:
            edge = -1
