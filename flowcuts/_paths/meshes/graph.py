"""The meshed part of a network as a directed graph, for the searches that choose paths and node sets."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from flowcuts._jit import record
from flowcuts._sparse import starts_of
from flowcuts._types import Floats, Ints, Records
from flowcuts.network import Network, Point

# An edge that carries flow, as seen from one of its nodes. Its two links share the number `edge`.
LINK = record(other=np.int64, edge=np.int64, flow=float, is_open=float, ratio=float, inward=bool)


@dataclass(frozen=True)
class Graph:
    """Node `len(demand)` is the outside. An arc with more than two ends has several edges."""

    demand: Floats
    arc: Ints
    tail: Ints
    head: Ints
    weight: Floats  # flow at the head, or else at the tail, for one unit of the arc's
    ratio: Floats  # what to multiply the head by, over the tail, for the arc to cancel
    _latest: dict[bool, tuple[Point, tuple[Ints, Records]]] = field(default_factory=dict)

    @property
    def outside(self) -> int:
        return len(self.demand)

    def support(self, point: Point, by_switches: bool) -> tuple[Ints, Records]:
        """Each node's links, the heaviest first. `by_switches` takes an open arc's flow as unlimited."""
        if by_switches not in self._latest or self._latest[by_switches][0] is not point:
            self._latest[by_switches] = point, self._links(point, by_switches)
        return self._latest[by_switches][1]

    def _links(self, point: Point, by_switches: bool) -> tuple[Ints, Records]:
        flow, is_open = self.weight * point.flow[self.arc], point.reading.is_open[self.arc]
        if by_switches:
            flow = np.where(point.reading.switch[self.arc] < 0, flow, np.where(is_open > 0, np.inf, 0))
        edge = np.flatnonzero(flow > 0)
        edge = np.repeat(edge[np.argsort(-flow[edge], kind="stable")], 2)
        inward = np.arange(len(edge)) % 2 == 0
        node = np.where(inward, self.head[edge], self.tail[edge])
        order = np.argsort(node, kind="stable")
        edge, inward = edge[order], inward[order]
        links = np.zeros(len(edge), LINK)
        links["edge"], links["inward"] = order // 2, inward
        links["flow"], links["is_open"] = flow[edge], is_open[edge]
        links["other"] = np.where(inward, self.tail[edge], self.head[edge])
        links["ratio"] = np.where(inward, 1 / self.ratio[edge], self.ratio[edge])
        return starts_of(np.bincount(node, minlength=self.outside + 1)), links

    @classmethod
    def of(cls, network: Network, mirrored: bool) -> Graph:
        starts, nodes, weights = network.details.by_arc
        arcs = np.repeat(np.arange(network.num_arcs), np.diff(starts))
        sign, in_mesh, outside = -1 if mirrored else 1, network.details.in_mesh, network.num_nodes
        heads = np.flatnonzero(in_mesh[nodes] & (sign * weights > 0))
        tails = np.flatnonzero(in_mesh[nodes] & (sign * weights < 0))
        # Each head is paired with its arc's first tail, and each further tail with the arc's first head.
        first_tail, first_head = np.full(network.num_arcs, -1), np.full(network.num_arcs, -1)
        first_tail[arcs[tails[::-1]]], first_head[arcs[heads[::-1]]] = tails[::-1], heads[::-1]
        tails = tails[(first_tail[arcs[tails]] != tails) | (first_head[arcs[tails]] < 0)]
        tail = np.concatenate([first_tail[arcs[heads]], tails])
        head = np.concatenate([heads, first_head[arcs[tails]]])
        either, nodes = np.where(head >= 0, head, tail), np.append(nodes, outside)
        return cls(
            demand=np.where(in_mesh, sign * network.demand, 0),
            arc=arcs[either],
            tail=nodes[tail],
            head=nodes[head],
            weight=np.abs(weights[either]),
            ratio=np.abs(weights[tail] / weights[head]),
        )
