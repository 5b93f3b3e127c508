"""`flow <= capacity * is_open`, where detection found a smaller capacity or a further switch.

Also `is_open >= 1`, for an arc with a least flow, and the bounds that presolve found for integers.
"""

from __future__ import annotations

import numpy as np

from flowcuts._paths.found import MIN_VIOLATION, in_columns
from flowcuts._sparse import Segments
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.network import Network, Point


def capacity_cuts(point: Point) -> Cuts:
    network = point.network
    arcs = np.flatnonzero((point.reading.switch >= 0) & np.isfinite(network.capacity))
    capacity = network.capacity[arcs]
    arcs = arcs[point.flow[arcs] - capacity * point.reading.is_open[arcs] > MIN_VIOLATION * capacity]
    cuts = _on_arcs(
        network, arcs, [arcs, point.reading.switch[arcs]], [np.ones(len(arcs)), -network.capacity[arcs]], 0
    )
    forced = np.flatnonzero(network.details.is_forced)
    forced = forced[point.reading.is_open[forced] < 1 - MIN_VIOLATION]
    switches = network.details.switches[forced, 0]
    return Cuts.join(
        [cuts, _on_arcs(network, forced, [switches], [-np.ones(len(forced))], -1), _bounds(point)]
    )


def _bounds(point: Point) -> Cuts:
    """The network takes these for granted, and has no arc left that would ask for them."""
    details = point.network.details
    columns, values = details.rounded, point.values[details.rounded]
    low = columns[values < details.lower[columns] - MIN_VIOLATION].tolist()
    high = columns[values > details.upper[columns] + MIN_VIOLATION].tolist()
    cuts = Cuts.of(
        [*(({at: -1}, -details.lower[at]) for at in low), *(({at: 1}, details.upper[at]) for at in high)]
    )
    cuts.family[:] = "capacity"
    return cuts


def _on_arcs(network: Network, arcs: Ints, rows: list[Ints], values: list[Floats], upper: float) -> Cuts:
    """A cut for each arc, with a term from each pair of `rows` of the term table and `values`."""
    if not len(arcs):
        return Cuts()
    starts, nodes, _ = network.details.by_arc
    steps, family = np.arange(len(arcs) + 1), np.full(len(arcs), "capacity", object)
    terms = (len(rows) * steps, np.column_stack(rows).ravel(), np.column_stack(values).ravel())
    return in_columns(
        network, *terms, np.full(len(arcs), float(upper)), family, Segments(steps, nodes[starts[arcs]])
    )
