"""Which of millions of pairs are worth a sweep in every pass.

For each link we keep the best path through it, unless that path would lose by far even with the link free.
A pair stays for some rounds after it was last wanted. Sweeps over the kept pairs only steer the prices.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from flowcuts._decomposition.commodities.pairs import Pairs
from flowcuts._decomposition.commodities.paths import Graph, clear, cost_through, sweep
from flowcuts._jit import inlined_step, kernel, record
from flowcuts._sparse import starts_of
from flowcuts._types import Floats, Ints, Records

Lives = NDArray[np.uint8]  # for how many more rounds each pair is kept

_LIFE = 6
_ONWARD = record(
    regret=np.float64,  # what the commodity loses if it passes this node
    amount=np.float64,  # how much then passes
    via=np.int64,  # the pair by which it goes on; -1 at the root
    kept_up=np.int64,  # the last commodity whose way to this node was kept
    kept_down=np.int64,  # and whose way on from it
)
_BEST = record(regret=np.float64, pair=np.int64)


def prune(
    whole: Pairs, commodities: Records, graph: Graph, tolls: Floats, margin: float, lives: Lives, ages: bool
) -> tuple[Pairs, Ints]:
    """The pairs to keep at the graph's costs, and the links that they have. It updates `lives`."""
    onward = np.full(len(graph.nodes), -1).astype(_ONWARD)
    onward["regret"] = np.inf
    best = np.zeros(len(tolls), _BEST)
    best["regret"] = np.inf
    sizes = np.zeros(len(commodities), np.int64)
    if ages:
        lives -= lives > 0
    _renew(whole, commodities, graph, tolls, margin, onward, best, lives, sizes)
    starts = starts_of(sizes)
    pairs = np.zeros(starts[-1], whole.pairs.dtype)
    numbers = np.full(len(tolls), -1)
    links = np.zeros(len(tolls), np.int64)
    count = _gather(whole.pairs, lives, pairs, numbers, links)
    return Pairs(starts, pairs, whole.gates[links[:count]]), links[:count].copy()


@kernel
def _renew(
    whole: Pairs,
    commodities: Records,
    graph: Graph,
    tolls: Floats,
    margin: float,
    onward: Records,
    best: Records,
    lives: Lives,
    sizes: Ints,
) -> None:
    pairs = whole.pairs
    for k in range(len(commodities)):
        first = whole.starts[k]
        end = whole.starts[k + 1]
        root = commodities[k].root
        sweep(pairs, first, end, graph, tolls)
        if graph.nodes[root].value < np.inf:
            worth = commodities[k].amount * graph.nodes[root].value
            onward[root].regret = max(worth, 0.0) if commodities[k].is_optional else 0.0
            onward[root].amount = commodities[k].amount
            onward[root].via = -1
            _sweep_back(pairs, first, end, graph, tolls, onward, best)
            _keep_way_to(root, k, pairs, graph, onward, lives)
            for at in range(first, end):
                link = pairs[at].link
                if best[link].pair == at and best[link].regret < tolls[link] + margin:
                    _keep_path(at, k, pairs, graph, onward, lives)
        for at in range(first, end):
            onward[graph.arcs[pairs[at].arc].head].regret = np.inf
            sizes[k] += lives[at] > 0
        clear(pairs, first, end, graph)


@inlined_step
def _sweep_back(
    pairs: Records, first: int, end: int, graph: Graph, tolls: Floats, onward: Records, best: Records
) -> None:
    """Find each node's regret, and each link's best pair."""
    start = end
    while start > first:
        stop = start
        cycle = graph.arcs[pairs[stop - 1].arc].cycle
        while start > first and graph.arcs[pairs[start - 1].arc].cycle == cycle:
            start -= 1
        while True:
            has_gained = False
            for at in range(stop - 1, start - 1, -1):
                has_gained |= _relax_back(at, pairs, graph, tolls, onward, best)
            if cycle < 0 or not has_gained:
                break


@inlined_step
def _relax_back(at: int, pairs: Records, graph: Graph, tolls: Floats, onward: Records, best: Records) -> bool:
    pair = pairs[at]
    arc = graph.arcs[pair.arc]
    head = onward[arc.head]
    loss = cost_through(pair, graph, tolls) - graph.nodes[arc.head].value
    if not (loss < np.inf and head.regret < np.inf):
        return False
    regret = head.regret + head.amount * max(loss, 0.0)
    if pair.weight > 0 and regret < best[pair.link].regret:
        best[pair.link].regret = regret
        best[pair.link].pair = at
    has_gained = False
    if arc.tail != len(onward) - 1:
        for entry in range(arc.more - 1, arc.end):
            tail = onward[graph.tails[entry].node]
            if regret < tail.regret:
                tail.regret = regret
                tail.amount = head.amount * graph.tails[entry].ratio
                tail.via = at
                has_gained = True
    return has_gained


@inlined_step
def _keep_path(at: int, k: int, pairs: Records, graph: Graph, onward: Records, lives: Lives) -> None:
    """Keep a pair, the way from it to the root, and whatever feeds that way."""
    while at >= 0:
        lives[at] = _LIFE
        arc = graph.arcs[pairs[at].arc]
        if arc.tail != len(onward) - 1:
            for entry in range(arc.more - 1, arc.end):
                _keep_way_to(graph.tails[entry].node, k, pairs, graph, onward, lives)
        head = onward[arc.head]
        at = head.via if head.kept_down != k else -1
        head.kept_down = k


@inlined_step
def _keep_way_to(node: int, k: int, pairs: Records, graph: Graph, onward: Records, lives: Lives) -> None:
    graph.queue[0] = node
    size = int(onward[node].kept_up != k)
    onward[node].kept_up = k
    while size:
        size -= 1
        at = graph.nodes[graph.queue[size]].chosen
        lives[at] = _LIFE
        arc = graph.arcs[pairs[at].arc]
        if arc.tail != len(onward) - 1:
            for entry in range(arc.more - 1, arc.end):
                tail = graph.tails[entry].node
                if onward[tail].kept_up != k:
                    onward[tail].kept_up = k
                    graph.queue[size] = tail
                    size += 1


@kernel
def _gather(whole: Records, lives: Lives, pairs: Records, numbers: Ints, links: Ints) -> int:
    """Copy the living pairs, and number their links anew. Link 0 stays, for the pairs that have none."""
    numbers[0] = 0
    count = 1
    size = 0
    for at in range(len(whole)):
        if lives[at]:
            link = whole[at].link
            if numbers[link] < 0:
                numbers[link] = count
                links[count] = link
                count += 1
            pairs[size].arc = whole[at].arc
            pairs[size].link = numbers[link]
            pairs[size].weight = whole[at].weight
            size += 1
    return count
