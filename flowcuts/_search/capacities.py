"""`flow <= capacity * is_open`, where detection found a smaller capacity or a further switch."""

from __future__ import annotations

import numpy as np

from flowcuts._search.found import MIN_VIOLATION, in_columns
from flowcuts.cuts import Cuts
from flowcuts.network import Point


def capacity_cuts(point: Point) -> Cuts:
    network = point.network
    arcs = np.flatnonzero((point._switch >= 0) & np.isfinite(network.capacity))
    capacity = network.capacity[arcs]
    arcs = arcs[point.flow[arcs] - capacity * point.is_open[arcs] > MIN_VIOLATION * capacity]
    if not len(arcs):
        return Cuts()
    rows = np.column_stack([arcs, point._switch[arcs]]).ravel()
    values = np.column_stack([np.ones(len(arcs)), -network.capacity[arcs]]).ravel()
    starts, nodes, _ = network._flat_by_arc
    steps, family = np.arange(len(arcs) + 1), np.full(len(arcs), "capacity", object)
    return in_columns(
        network, 2 * steps, rows, values, np.zeros(len(arcs)), family, steps, nodes[starts[arcs]]
    )
