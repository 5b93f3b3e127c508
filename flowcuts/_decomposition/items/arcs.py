"""An item as its programs see it, and the steps that they share.

An item's variables are the flows of its arcs, followed by its switches. All indices here count from the
item's own first variable or node.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._jit import EPSILON, record, step
from flowcuts._types import Bools, Floats, Ints, Record, Records

OPEN = 1
CLOSED = -1

ARC = record(
    tail=np.int32,
    head=np.int32,
    switch=np.int32,  # the variable, or -1
    least=np.float64,  # of a flow whose switch is open
    most=np.float64,
)
ITEM = record(
    first=np.int64,  # variable
    arcs=np.int64,  # sources and sinks come first, in the order of their nodes
    outer=np.int64,  # how many of the arcs are sources or sinks
    first_node=np.int64,
    nodes=np.int64,
    volume=np.float64,  # the sum of its demands and supplies
    error=np.float64,
    tolerance=np.float64,
)
GRAIN = record(
    blur=np.float64,  # a program may have moved each flow by twice this
    smallest=np.float64,  # of the flows that it may choose, but for zero
    largest=np.float64,
)


class Request(NamedTuple):
    """Some items to solve, with their variables end to end. The programs write the last three arrays."""

    which: Ints
    starts: Ints
    cost: Floats
    fixed: Ints  # of each switch: OPEN, CLOSED, or 0 if it is free
    values: Floats  # the last answer is where a search starts
    bounds: Floats  # on each item's cost: inf if it has no solution, and -inf if there is no proof
    keeps_limits: Bools  # whether its solution keeps the sizes of its lots


@step
def own_part(request: Request, place: int) -> tuple[Floats, Ints, Floats]:
    """The cost, the fixed switches and the values of the item at this place."""
    first = request.starts[place]
    stop = request.starts[place + 1]
    return request.cost[first:stop], request.fixed[first:stop], request.values[first:stop]


@step
def charge_of(arc: Record, cost: Floats, fixed: Ints) -> float:
    """What it costs to use the arc at all."""
    if arc.switch < 0 or _is_open_anyway(arc.switch, cost, fixed):
        return 0.0
    return np.inf if fixed[arc.switch] == CLOSED else cost[arc.switch]


@step
def _is_open_anyway(switch: int, cost: Floats, fixed: Ints) -> bool:
    """It is held open, or it pays for itself."""
    return fixed[switch] == OPEN or (fixed[switch] != CLOSED and cost[switch] < 0)


@step
def set_switches(arcs: Records, cost: Floats, fixed: Ints, values: Floats) -> None:
    """Open those that a flow needs, and those that are open anyway."""
    for switch in range(len(arcs), len(values)):
        values[switch] = 1.0 if _is_open_anyway(switch, cost, fixed) else 0.0
    for at in range(len(arcs)):
        if values[at] > 0 and arcs[at].switch >= 0:
            values[arcs[at].switch] = 1.0


@step
def proved_bound(
    item: Record, arcs: Records, cost: Floats, fixed: Ints, least: float, grain: Record
) -> float:
    """A program's `least`, with the switches that are open anyway, less all that may be wrong with it.

    The blur changes no flow that is zero. So it costs a share of the whole, however dear unused arcs are.
    """
    if least == np.inf:
        return least
    slopes = 0.0
    gains = 0.0
    for at in range(len(arcs)):
        slopes += abs(cost[at])
        gains += max(-cost[at], 0.0)
    loss = 2 * grain.blur * slopes
    if 2 * grain.blur < grain.smallest:
        spent = abs(least) + gains * grain.largest  # the most that its arcs of positive cost can come to
        loss = min(loss, 2 * grain.blur * (spent / grain.smallest + gains))
    charges = 0.0
    for switch in range(len(arcs), len(cost)):
        charges += abs(cost[switch])
        if _is_open_anyway(switch, cost, fixed):
            least += cost[switch]
    return least - loss - 4 * EPSILON * (item.outer + item.nodes) * (slopes * grain.largest + charges)


@step
def has_negative_cycle(arcs: Records, cost: Floats, potential: Floats) -> bool:
    """Whether flow gains by going round, also by way of the outside. The programs assume that it does not.

    This is the method of Bellman and Ford. The outside has the last potential.
    """
    for node in range(len(potential)):
        potential[node] = 0.0
    for _ in range(len(potential) + 1):
        has_changed = False
        for at in range(len(arcs)):
            through = potential[arcs[at].tail] + cost[at]
            if through < potential[arcs[at].head]:
                potential[arcs[at].head] = through
                has_changed = True
        if not has_changed:
            return False
    return True
