"""Directed cuts. If a set of nodes holds a consumer with demand d and level z, then over the edges into it

    sum (is_open  or  flow / d)  >=  z

since either one of those switches is open, or the other edges bring all that the consumer takes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowcuts._jit import EPSILON, step
from flowcuts._paths.found import in_columns
from flowcuts._pipes.graph import Graph
from flowcuts._sparse import Segments, starts_of
from flowcuts._types import Ints
from flowcuts.cuts import Cuts

_ROOM, _SMALL = 30, 2000  # edges in a batch of cuts for each of the graph's, which count as at least so many


@dataclass(frozen=True)
class Borders:
    """Where kernels write the edges into each set. `stops[0]` is the number of sets."""

    stops: Ints
    consumers: Ints
    edges: Ints

    @classmethod
    def room_for(cls, graph: Graph) -> Borders:
        size = _ROOM * max(len(graph.edges), _SMALL)
        return cls(np.zeros(size // 2, np.int64), np.empty(size // 2, np.int64), np.empty(size, np.int64))

    @property
    def arrays(self) -> tuple[Ints, Ints, Ints]:
        return self.stops, self.consumers, self.edges

    def written(self) -> tuple[Ints, Ints, Ints]:
        """Where each set's edges start, each set's consumer, and the edges."""
        starts = np.append(0, self.stops[1 : self.stops[0] + 1])
        return starts, self.consumers[: len(starts) - 1], self.edges[: starts[-1]]


@step
def write_border(borders: tuple[Ints, Ints, Ints], consumer: int, border: Ints, size: int) -> bool:
    """Append the first `size` edges of `border`, and say whether there was room."""
    stops, consumers, edges = borders
    count = stops[0]
    start = stops[count] if count else 0
    if count + 1 == len(stops) or start + size > len(edges):
        return False
    for at in range(size):
        edges[start + at] = border[at]
    stops[0], stops[count + 1], consumers[count] = count + 1, start + size, consumer
    return True


def directed_cuts(graph: Graph, borders: Borders, switch: Ints) -> Cuts:
    """`switch` is the table row by which each edge counts, or -1 where it counts by its flow."""
    starts, chosen, numbers = borders.written()
    if not (count := len(chosen)):
        return Cuts()
    consumers, each = graph.consumers[chosen], np.arange(count)
    owner, edges, switch = np.repeat(each, np.diff(starts)), graph.edges[numbers], switch[numbers]
    doubt = consumers["doubt"]
    share = edges["weight"] / (consumers["demand"] * (1 - doubt * consumers["is_whole"]))[owner]

    # Edges that share a switch count it once.
    width = graph.network.details.terms.shape[0]
    cut, switches = np.divmod(np.unique((owner * width + switch)[switch >= 0]), width)
    by_flow, is_supply, is_optional = (
        (switch < 0) & (edges["arc"] >= 0),
        edges["arc"] < 0,
        consumers["arc"] >= 0,
    )
    cut = np.concatenate([cut, owner[by_flow], each[is_optional]])
    rows = np.concatenate([switches, edges["arc"][by_flow], consumers["arc"][is_optional]])
    values = np.concatenate([-np.ones(len(switches)), -share[by_flow], consumers["slope"][is_optional]])
    upper = np.bincount(owner, share * is_supply, count) - consumers["offset"]
    upper += np.where(consumers["is_whole"], 0, doubt + 4 * EPSILON)
    order, family = np.argsort(cut, kind="stable"), np.full(count, "directed", object)
    terms = starts_of(np.bincount(cut, minlength=count)), rows[order], values[order]
    return in_columns(graph.network, *terms, upper, family, Segments(np.arange(count + 1), consumers["node"]))
