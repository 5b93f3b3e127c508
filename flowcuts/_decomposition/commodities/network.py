"""The balances as a network in which each arc has one head, and every cycle keeps its flow.

A unit of flow into an arc's head takes `ratio` units from each of its tails. A source has no tail, and a
recipe has several. An entry that does not fit, such as a second product or a gain on a cycle, moves to an arc
of its own, a copy, whose equality with the first is priced. An arc that leads nowhere, such as a sale, gets a
head of its own, an outlet, where the demand is optional. An arc with two gates is cut in halves.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._decomposition.commodities.balances import Balances
from flowcuts._decomposition.commodities.gates import Gates
from flowcuts._decomposition.commodities.graphs import depths, matching_factors
from flowcuts._decomposition.commodities.sides import UnsuitedError
from flowcuts._groups import least
from flowcuts._jit import EPSILON, kernel
from flowcuts._sparse import adjacency, connected_parts, entry_rows, flat, starts_of, strong_components
from flowcuts._structure.presolve.rounding import sums
from flowcuts._types import Bools, Floats, Ints, Matrix, Records

_NO_GAIN = 1e-11  # a ratio this near 1 is 1, but for the rounding of scaled rows
_WIDEST = 1e30  # the most by which a node may be scaled
_NETTING_ROUNDS = 30  # periods over which an opening stock is set against the demand
_ROOM = 1 + 1e-12  # for the rounding of a limit


class Network(NamedTuple):
    """A component is a node on no cycle, or the nodes of cycles that meet. Components are numbered upstream
    first. Arcs are sorted by their head's component, with those on its cycles last."""

    # By arc:
    column: Ints  # its flow is `unit * (x[column] - shift[column])`; -1 for a supply or a surplus
    unit: Floats
    closing: Records  # its gate, for its column
    is_copy: Bools  # another arc stands for its column
    is_tied: Bools  # to that arc, by a priced equation
    is_supply: Bools  # its flow is exactly `upper`
    is_cyclic: Bools
    upper: Floats
    head: Ints
    tails: sparse.csr_array  # the ratios, by arc and node
    # By node:
    demand: Floats
    is_outlet: Bools
    scale: Floats  # of its row
    error: Floats  # of its demand
    component: Ints
    part: Ints  # no arc joins two parts
    # Others:
    first_arc: Ints  # of each component
    shift: Floats  # by column

    @property
    def num_arcs(self) -> int:
        return len(self.head)

    @property
    def num_components(self) -> int:
        return len(self.first_arc) - 1


class _Entries(NamedTuple):
    """Of the balances. Those with the same `arc` belong together."""

    arc: Ints
    node: Ints
    value: Floats


def build_network(balances: Balances, gates: Gates, lower: Floats, upper: Floats) -> Network:
    shift, demand, error = _shifted(balances, lower, gates.first["gate"] >= 0)
    matrix = balances.matrix
    columns, arc = np.unique(matrix.indices, return_inverse=True)
    entries = _Entries(arc, entry_rows(matrix), matrix.data)
    moves, scale = _misfits(entries, len(demand))
    # The arcs are the columns, the copies, the supplies and the surpluses, in that order.
    supplied = np.flatnonzero(demand < 0)
    spilling = np.flatnonzero(balances.has_surplus)
    sizes = [len(columns), int(moves.sum()), len(supplied), len(spilling)]
    first = starts_of(sizes)
    arc[moves] = np.arange(first[1], first[2])
    entries = _Entries(
        np.concatenate([arc, np.arange(first[2], first[4])]),
        np.concatenate([entries.node, supplied, spilling]),
        np.concatenate([matrix.data * scale[entries.node], np.ones(sizes[2]), -np.ones(sizes[3])]),
    )
    head, unit, tails = _ends(entries, first[4], len(demand))
    span = _ROOM * (upper - shift + EPSILON * np.abs(shift))
    column = np.concatenate([columns, matrix.indices[moves], np.full(sizes[2] + sizes[3], -1)])
    most = np.where(column >= 0, unit * np.maximum(span[column], 0), np.inf)
    most[first[2] : first[3]] = -(scale * demand)[supplied]
    kind = np.repeat(np.arange(4), sizes)
    ends = tails.shape[1]

    whole, closing, head, tails = _halved(head, tails, gates.first[column], gates.second[column])
    component, is_cyclic, order = _sweeping_order(head, tails)
    tails.data[is_cyclic[entry_rows(tails)]] = 1.0
    is_half = order >= len(column)
    whole = whole[order]
    nodes = np.arange(tails.shape[1])
    added = (0, len(nodes) - len(demand))
    network = Network(
        column=column[whole],
        unit=unit[whole],
        closing=closing[order],
        is_copy=(kind[whole] == 1) | is_half,
        is_tied=(kind[whole] == 1) & ~is_half,
        is_supply=kind[whole] == 2,
        is_cyclic=is_cyclic[order],
        upper=most[whole],
        head=head[order],
        tails=tails[order],
        demand=np.pad(scale * np.maximum(demand, 0), added),
        is_outlet=(nodes >= len(demand)) & (nodes < ends),
        scale=np.pad(scale, added, constant_values=1.0),
        error=np.pad(scale * error, added),
        component=component,
        part=connected_parts(head[entry_rows(tails)], tails.indices, tails.shape[1]),
        first_arc=starts_of(np.bincount(component[head], minlength=component.max() + 1)),
        shift=shift,
    )
    _propagate_limits(network)
    return network


def _shifted(balances: Balances, lower: Floats, is_switched: Bools) -> tuple[Floats, Floats, Floats]:
    """The least value of each flow; the demand that is left with all flows there; and its error.

    A supply with one way out, such as an opening stock, is sent on until demands have used it up. Otherwise
    the bound would spread it thinly over all periods, to save a part of every set-up.
    """
    matrix = balances.matrix
    owner = entry_rows(matrix)
    size = abs(matrix)
    rounding = (np.diff(matrix.indptr) + 2) * EPSILON
    shift = np.zeros(len(lower))
    shift[matrix.indices] = lower[matrix.indices]
    is_exit = matrix.data < 0
    has_one_exit = (np.bincount(owner, is_exit, len(rounding)) == 1) & ~balances.has_surplus
    exits = np.flatnonzero(is_exit & has_one_exit[owner] & ~is_switched[matrix.indices])
    for rounds in range(_NETTING_ROUNDS + 1):
        demand = balances.demand - matrix @ shift
        moved = size @ np.abs(shift)
        error = balances.error + rounding * (moved + np.abs(balances.demand)) * (moved > 0)
        is_noise = np.abs(demand) <= 4 * error
        sent = exits[((demand < 0) & ~is_noise)[owner[exits]]]
        if not len(sent) or rounds == _NETTING_ROUNDS:
            break
        amounts = demand[owner[sent]] / matrix.data[sent]
        np.maximum.at(shift, matrix.indices[sent], shift[matrix.indices[sent]] + amounts)
    return shift, np.where(is_noise, 0, demand), error + np.abs(demand) * is_noise


def _misfits(entries: _Entries, nodes: int) -> tuple[Bools, Floats]:
    """The entries that must move to copies, and scales of the nodes under which the cycles have no gains."""
    arc, node, value = entries
    index = np.arange(len(arc))
    head = least(arc[value > 0], index[value > 0], arc.max() + 1, len(arc))[arc]
    moves = (value > 0) & (head != index)
    tail = np.flatnonzero((value < 0) & (head < len(arc)))
    component = strong_components(node[tail], node[head[tail]], nodes)
    is_cyclic = component[node[tail]] == component[node[head[tail]]]
    is_recipe = np.bincount(arc[tail])[arc[tail]] > 1
    moves[tail[is_cyclic & is_recipe]] = True
    plain = tail[is_cyclic & ~is_recipe]
    ratios = -value[head[plain]] / value[plain]
    _, scale = matching_factors(node[plain], node[head[plain]], ratios, nodes)
    if not ((scale < _WIDEST) & (scale > 1 / _WIDEST)).all():
        raise UnsuitedError("the gains along its cycles are too large")
    moves[plain] = np.abs(ratios * scale[node[head[plain]]] / scale[node[plain]] - 1) > _NO_GAIN
    return moves, scale


def _ends(entries: _Entries, arcs: int, nodes: int) -> tuple[Ints, Floats, sparse.csr_array]:
    """Each arc's head, its flow for each unit of its column, and its tails. Outlets are the last nodes."""
    arc, node, value = entries
    is_head = value > 0
    head = np.full(arcs, -1)
    head[arc[is_head]] = node[is_head]
    unit = least(arc, np.abs(value), arcs, np.inf)
    unit[arc[is_head]] = value[is_head]
    headless = np.flatnonzero(head < 0)
    head[headless] = nodes + np.arange(len(headless))
    ratios = (-value / unit[arc])[~is_head]
    return (
        head,
        unit,
        sparse.csr_array((ratios, (arc[~is_head], node[~is_head])), (arcs, nodes + len(headless))),
    )


def _halved(
    head: Ints, tails: sparse.csr_array, first: Records, second: Records
) -> tuple[Ints, Records, Ints, sparse.csr_array]:
    """Put a new node into each arc that has two gates. The halves behind those nodes are the last arcs.

    The second gate has more arcs, and takes the half at the end that they share. It returns, for each arc,
    the whole one that it comes from, its gate, its head and its tails.
    """
    cut = np.flatnonzero(second["gate"] >= 0)
    nodes = tails.shape[1]
    tail = np.append(tails.indices, 0)[tails.indptr[cut]]
    gate = second["gate"][cut]
    heads = np.bincount(np.unique(gate * nodes + head[cut]) // nodes)[gate]
    shares_tail = np.bincount(np.unique(gate * nodes + tail) // nodes)[gate] < heads
    shares_tail &= np.diff(tails.indptr)[cut] == 1
    closing = np.concatenate([first, np.where(shares_tail, first[cut], second[cut])])
    closing[cut[shares_tail]] = second[cut[shares_tail]]
    whole = np.concatenate([np.arange(len(head)), cut])
    head = head[whole]
    head[cut] = nodes + np.arange(len(cut))
    return whole, closing, head, sparse.csr_array(sparse.block_diag([tails, sparse.eye_array(len(cut))]))


def _sweeping_order(head: Ints, tails: sparse.csr_array) -> tuple[Ints, Bools, Ints]:
    """Each node's component, which arcs are on cycles, and the arcs in the order in which to relax them.

    The nodes of a cycle are ranked so that neighbours are near. Its arcs up the ranks come first and then
    those down, as in Yen's form of the Bellman-Ford method, so a chain with backlog takes one round.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee  # slow to import

    nodes = tails.shape[1]
    arc = entry_rows(tails)
    tail = tails.indices
    label = strong_components(tail, head[arc], nodes)
    is_inner = label[tail] == label[head[arc]]
    outer = np.flatnonzero(~is_inner)
    depth = depths(label[tail[outer]], label[head[arc[outer]]], np.ones_like(outer), label.max() + 1)
    component = np.argsort(np.argsort(depth, kind="stable"))[label]
    cyclic = arc[is_inner]
    rank = np.argsort(reverse_cuthill_mckee(adjacency(tail[is_inner], head[cyclic], nodes)))
    start = rank[tail[is_inner]]
    turn = np.zeros(len(head), np.int64)
    turn[cyclic] = np.where(start < rank[head[cyclic]], 1 + start, 2 * nodes - start)
    return component, turn > 0, np.lexsort((turn, component[head]))


def _propagate_limits(network: Network) -> None:
    """No more can leave a component than enters it, and no more can enter than its demand and outflow."""
    count = network.num_components
    doubt = sums(network.component, network.error, count)
    wanted = sums(network.component, np.where(network.is_outlet, np.inf, network.demand), count)
    starts, nodes, ratios = flat(network.tails)
    tails = (starts, network.component[nodes], ratios)
    is_free = ~network.is_cyclic & ~network.is_supply
    _limit_by_inflow(network.first_arc, tails, network.is_cyclic, network.upper, doubt.copy())
    _limit_by_outflow(network.first_arc, tails, is_free, network.upper, wanted + doubt)


@kernel
def _limit_by_inflow(first_arc: Ints, tails: Matrix, is_cyclic: Bools, upper: Floats, inflow: Floats) -> None:
    starts, sources, ratios = tails
    for component in range(len(inflow)):
        for arc in range(first_arc[component], first_arc[component + 1]):
            if not is_cyclic[arc]:
                for at in range(starts[arc], starts[arc + 1]):
                    upper[arc] = min(upper[arc], _ROOM * inflow[sources[at]] / ratios[at])
                inflow[component] += upper[arc]


@kernel
def _limit_by_outflow(first_arc: Ints, tails: Matrix, is_free: Bools, upper: Floats, outflow: Floats) -> None:
    starts, sources, ratios = tails
    for component in range(len(outflow) - 1, -1, -1):
        for arc in range(first_arc[component], first_arc[component + 1]):
            if is_free[arc]:
                upper[arc] = min(upper[arc], _ROOM * outflow[component])
                for at in range(starts[arc], starts[arc + 1]):
                    outflow[sources[at]] += ratios[at] * upper[arc]
