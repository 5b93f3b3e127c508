"""A network read as a plant: in each period an item is either made, or carried over from the period before.

The nodes are ranked for a pass backwards in time, with each item before its components, and otherwise the
dearest stock first, as that has the best claim on a full machine.
"""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._decomposition.commodities.formulation import Formulation
from flowcuts._decomposition.commodities.graphs import depths
from flowcuts._groups import first_greatest
from flowcuts._jit import record
from flowcuts._sparse import entry_rows, flat, starts_of
from flowcuts._types import Bools, Floats, Ints, Matrix, Records

_NODE = record(
    make=np.int64,  # the variables of its arcs, or -1
    supply=np.int64,
    rest=np.int64,  # the stock from the period before, or else a shortage
    switch=np.int64,
    earlier=np.int64,  # the same item's nodes, or -1
    later=np.int64,
    machine=np.int64,  # the row that limits what is made, or -1
    use=np.float64,  # of that row, for each unit
    gives_way=np.bool_,  # what a full machine cannot make is made earlier, and not in overtime
    most=np.float64,  # that can be made
    supplied=np.float64,
    demand=np.float64,
)
_MOST = 0.9  # of the integers must be set-ups. The others count as 0 until the end
_DEEPEST = 12  # levels of components that count in an item's cost
_SHORTAGE = 100.0  # of the dearest set-up: the cost of a typical demand that is not met


class Plant(NamedTuple):
    """Its variables are those of the formulation, and then one for each node, as a `rest` that is no arc."""

    nodes: Records
    costs: Floats
    rows: Matrix  # by variable
    tails: Matrix  # by variable: the nodes that it draws on
    limits: Floats  # of the rows
    on_machine: tuple[Ints, Ints]  # the nodes of each row, by rank
    switched: tuple[Ints, Ints]  # the nodes of each variable that is their switch
    relatives: tuple[Ints, Ints]  # the components of node r at 2 r, and what is made of it at 2 r + 1


def plant_of(form: Formulation, prices: Floats) -> Plant | None:
    """None unless the network is a plant with several levels, whose integers are set-ups.

    `prices` are those of the formulation's rows, from the bound.
    """
    network = form.network
    is_equation = np.isinf(form.rows.lowest)
    if network.is_cyclic.any() or network.is_copy.any() or is_equation.sum() > network.is_supply.sum():
        return None
    switch = _switches(form)
    if switch is None or (found := _read_nodes(form, switch)) is None:
        return None
    nodes, tails = found
    rows = sparse.diags_array((~is_equation).astype(float)) @ form.rows.matrix[: form.num_priced_rows]
    _choose_machines(nodes, sparse.csc_array(rows))
    costs = _costs(form, nodes)
    nodes["gives_way"] = _gives_way(nodes, costs, rows, tails, prices, form.rows.highest)
    limits = form.rows.limit[: form.num_priced_rows].copy()
    return _ranked(nodes, costs, sparse.csr_array(rows.T), tails, limits)


def _read_nodes(form: Formulation, switch: Ints) -> tuple[Records, sparse.csr_array] | None:
    """The nodes, and what each variable draws on them. None if the arcs into one have no clear roles."""
    network = form.network
    sizes = np.diff(network.tails.indptr)
    is_carry = (switch < 0) & (sizes == 1)
    is_make = (switch >= 0) | (sizes > 1)
    # An open source is how an item is got, unless it has a set-up too: then it is a lost sale, and ignored.
    is_make |= ~is_carry & ~network.is_supply & (np.bincount(network.head, is_make) == 0)[network.head]
    makes = np.bincount(network.head, is_make, len(network.demand))
    carries = np.bincount(network.head, is_carry, len(network.demand))
    if (makes + carries > 2).any() or (carries > 1).any() or not (sizes[is_make] > 0).any():
        return None

    # The presolve merges a first period that has no demand into the second. Here it gets its node back.
    merged = np.flatnonzero(makes == 2)
    dearest = np.flatnonzero(is_make & (makes == 2)[network.head])
    dearest = dearest[np.lexsort((form.variables["cost"][dearest], network.head[dearest]))][1::2]
    count = len(makes) + len(merged)
    head = network.head.copy()
    head[dearest] = np.arange(len(makes), count)

    nodes = np.full(count, -1).astype(_NODE)
    nodes["use"] = 1.0
    nodes["rest"] = len(form.variables) + np.arange(count)
    for field, arcs in (("make", is_make), ("supply", network.is_supply), ("rest", is_carry)):
        nodes[field][head[arcs]] = np.flatnonzero(arcs)
    nodes["switch"][head[is_make]] = switch[is_make]
    nodes["most"] = np.append(_most_made(form), 0.0)[nodes["make"]]
    nodes["supplied"] = np.append(network.upper, 0.0)[nodes["supply"]]
    nodes["demand"] = np.pad(_demands(form), (0, len(merged)))
    variables = np.concatenate([entry_rows(network.tails), nodes["rest"][merged]])
    ends = (variables, np.concatenate([network.tails.indices, head[dearest]]))
    ratios = np.concatenate([network.tails.data, np.ones(len(merged))])
    tails = sparse.csr_array((ratios, ends), (len(form.variables) + count, count))
    carried = tails[nodes["rest"]].tocoo()
    nodes["earlier"][carried.row] = carried.col
    is_stock = ~np.pad(network.is_outlet, (0, len(merged)))[carried.row]
    nodes["later"][carried.col[is_stock]] = carried.row[is_stock]
    return nodes, tails


def _switches(form: Formulation) -> Ints | None:
    """The variable of each arc's switch, or -1. None unless the integers are such plain switches."""
    network = form.network
    gates = -form.rows.matrix[form.num_priced_rows :]
    switch = np.append(gates.indices[gates.indptr[:-1]], -1)[network.closing["gate"]]
    is_plain = (np.diff(gates.indptr) == 1).all() and (gates.data == 1).all()
    used = np.unique(switch[switch >= 0])
    is_binary = (form.variables["upper"][used] == 1).all()
    return (
        switch if is_plain and is_binary and len(used) >= _MOST * form.reduced.model.integer.sum() else None
    )


def _most_made(form: Formulation) -> Floats:
    network = form.network
    return np.minimum(network.upper, network.closing["limit"] * network.unit)


def _demands(form: Formulation) -> Floats:
    """A limited sale that earns something counts as a demand. The LP at the end drops it if it should."""
    network = form.network
    arcs = form.variables[: network.num_arcs]
    is_sale = network.is_outlet[network.head] & (arcs["cost"] < 0) & np.isfinite(arcs["upper"])
    demands = network.demand.copy()
    demands[network.head[is_sale]] = arcs["upper"][is_sale]
    return demands


def _choose_machines(nodes: Records, rows: sparse.csc_array) -> None:
    """Of the rows that limit what a node makes, the one that most nodes share. Others charge a penalty."""
    makers = np.flatnonzero(nodes["make"] >= 0)
    uses = sparse.csr_array(rows[:, nodes["make"][makers]].T.maximum(0))
    uses.eliminate_zeros()
    sharing = np.bincount(uses.indices)[uses.indices]
    best = first_greatest(entry_rows(uses), sharing, len(makers))
    best[np.append(sharing, 0)[best] < 2] = uses.nnz
    nodes["machine"][makers] = np.append(uses.indices, -1)[best]
    nodes["use"][makers] = np.append(uses.data, 1.0)[best]


def _costs(form: Formulation, nodes: Records) -> Floats:
    """A unit of supply that is used need not be held to the end, so it has that saving as its cost."""
    costs = form.variables["cost"]
    sizes = form.variables["size"]
    dearest_unit = sizes.max() / np.median(form.commodities["amount"]) + sizes[: form.network.num_arcs].max()
    costs = np.append(costs, _SHORTAGE * dearest_unit * (nodes["earlier"] < 0))
    for node in nodes[nodes["supply"] >= 0]:
        later = node["later"]
        while later >= 0:
            costs[node["supply"]] -= costs[nodes["rest"][later]]
            later = nodes["later"][later]
    return costs


def _gives_way(
    nodes: Records,
    costs: Floats,
    rows: sparse.csr_array,
    tails: sparse.csr_array,
    prices: Floats,
    overtime: Floats,
) -> Bools:
    """Where a unit made a period earlier, with all its components, costs less than one made in overtime."""
    priced = costs + np.pad(prices @ rows, (0, len(nodes)))
    makers = np.flatnonzero(nodes["make"] >= 0)
    recipes = tails[nodes["make"][makers]]
    unit_cost = np.zeros(len(nodes))
    for _ in range(_DEEPEST):
        unit_cost[makers] = priced[nodes["make"][makers]] + recipes @ unit_cost
    earlier = priced[nodes["rest"]] + unit_cost[nodes["earlier"]]
    in_overtime = unit_cost + nodes["use"] * np.append(overtime - prices, 0.0)[nodes["machine"]]
    return (nodes["machine"] >= 0) & (nodes["earlier"] >= 0) & (earlier < in_overtime)


def _order(nodes: Records, costs: Floats, draws: sparse.csr_array) -> Ints:
    """The nodes by rank: a topological order that takes the latest period and the best claim first."""
    count = len(nodes)
    carried = np.flatnonzero(nodes["earlier"] >= 0)
    to_end = depths(carried, nodes["earlier"][carried], np.ones_like(carried), count)
    holding = np.zeros(count)
    holding[carried] = costs[nodes["rest"][carried]]
    makers = np.flatnonzero(nodes["make"] >= 0)
    added = holding.copy()
    added[makers] -= draws[nodes["make"][makers]] @ holding
    keys = list(zip(to_end.tolist(), (-added / nodes["use"]).tolist(), range(count), strict=True))
    upstream = draws[np.where(nodes["make"] >= 0, nodes["make"], nodes["rest"])] + draws[nodes["rest"]]
    starts = upstream.indptr.tolist()
    tails = upstream.indices.tolist()
    waiting = np.bincount(upstream.indices, minlength=count).tolist()
    ready = sorted(key for key in keys if not waiting[key[2]])
    order = []
    while ready:
        node = heapq.heappop(ready)[2]
        order.append(node)
        for tail in tails[starts[node] : starts[node + 1]]:
            waiting[tail] -= 1
            if not waiting[tail]:
                heapq.heappush(ready, keys[tail])
    return np.array(order)


def _ranked(
    nodes: Records, costs: Floats, rows: sparse.csr_array, tails: sparse.csr_array, limits: Floats
) -> Plant:
    """The plant with its nodes in the order of their ranks."""
    order = _order(nodes, costs, tails)
    rank = np.append(np.argsort(order), -1)
    nodes = nodes[order]
    for field in ("earlier", "later"):
        nodes[field] = rank[nodes[field]]

    def nodes_by(field: str, size: int) -> tuple[Ints, Ints]:
        members = np.flatnonzero(nodes[field] >= 0)
        return _listed(nodes[field][members], members, size)

    rows.resize(len(costs), len(limits))
    starts, sources, ratios = flat(tails)
    lists = (nodes_by("machine", len(limits)), nodes_by("switch", len(costs)))
    makers = np.flatnonzero(nodes["make"] >= 0)
    recipes = tails[nodes["make"][makers]].tocoo()
    parents = makers[recipes.row]
    components = rank[recipes.col]
    relatives = _listed(
        np.concatenate([2 * parents, 2 * components + 1]),
        np.concatenate([components, parents]),
        2 * len(nodes),
    )
    return Plant(nodes, costs, flat(rows), (starts, rank[sources], ratios), limits, *lists, relatives)


def _listed(keys: Ints, members: Ints, size: int) -> tuple[Ints, Ints]:
    return starts_of(np.bincount(keys, minlength=size)), members[np.argsort(keys, kind="stable")]
