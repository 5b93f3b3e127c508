"""A solution as the routes of its demands, and the cheapest way to add a route.

A link always has the lowest level that holds its load. An amount that finds no route, and a rule that is
broken, cost a penalty, so that the search can start anywhere.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._decomposition.design.commodities import Commodities
from flowcuts._decomposition.design.problem import Design
from flowcuts._jit import record, step
from flowcuts._pipes.heap import new_heap, pop, push
from flowcuts._sparse import entry_rows, starts_of
from flowcuts._types import Floats, Ints, Record, Records

_INT = np.int32
# An arc's `price` is what a relaxation adds to its cost. `uses` lists its channels from `first` to `end`.
_ARC = record(tail=_INT, link=_INT, first=_INT, end=_INT, cost=float, price=float, capacity=float, flow=float)
_USE = record(channel=_INT, link=_INT, weight=float)
_CHANNEL = record(base=float, load=float, unit=float)  # the unit is a typical demand's load
_LEVEL = record(capacity=float, cost=float)
_LINK = record(
    first_channel=_INT,
    end_channel=_INT,
    first_term=_INT,
    end_term=_INT,
    bottom=_INT,  # its levels are from this to `top`
    top=_INT,
    level=_INT,
    limit=_INT,  # the highest level that the move allows
    prepaid=_INT,  # routes take the levels up to this for free
    settled=_INT,  # its level before the move
    best=_INT,  # its level in the best solution
    is_promising=np.bool_,
    usage=float,  # how far a relaxation has it open
    dust=float,
)
_TERM = record(rule=np.int64, shift=np.int64)  # a link adds `rule_amounts[shift + level]` to a rule
# `estimate` is the least cost from the origin. A search labels a node with its next arc towards the sink.
_NODE = record(
    first=_INT, end=_INT, arc=_INT, onward=_INT, visit=np.int64, estimate=float, distance=float, room=float
)
_DEMAND = record(
    origin=_INT,
    sink=_INT,
    first=np.int64,  # its place in `legs`
    slots=_INT,
    count=_INT,
    old_count=_INT,
    best_count=_INT,
    amount=float,
    left=float,  # still to be routed
    old_left=float,
    expected_change=float,
    size=float,  # its amount, as a share of a typical link
    rank=float,
    is_removed=np.bool_,
)
_LEG = record(arc=_INT, link=_INT, amount=float)
_WALK = record(
    cost=float,  # with the penalties
    faults=float,  # the penalties, in units of `penalty`
    penalty=float,
    old_cost=float,
    old_faults=float,
    best_cost=float,
    price_share=float,
    charge_share=float,  # of the cost of a new level, which a route has to bear
    return_share=float,  # the same, for a level that the link had before the move
    splits=np.bool_,  # whether a route fills what is left of a level, before it buys another
    is_narrow=np.bool_,  # whether only promising links may be opened
    removed=np.int64,
    visit=np.int64,
    work=np.int64,
)
DUST = 1e-10  # of a demand, or of a link's first level
_PENALTY = 20  # for a whole demand that has no route, in the costs of a dear arc and its link
_SLOTS = 3  # legs for each node of its commodity that a demand has room for


class Routing(NamedTuple):
    """Arcs are in order of their heads. A commodity's origin is its source, or a node that feeds them all."""

    arcs: Records
    uses: Records
    nodes: Records
    channels: Records
    links: Records
    levels: Records
    terms: Records
    rule_amounts: Floats
    excess: Floats  # by how much each rule is broken, in typical terms; negative if it holds
    demands: Records
    legs: Records
    old_legs: Records
    heap: Records
    walk: Records  # one record


def new_routing(design: Design) -> tuple[Routing, Ints]:
    """With no demand routed; and for each of its arcs the design's, where those from an origin come last."""
    commodities = design.commodities
    origins, sources = _origins(commodities)
    heads = np.concatenate([commodities.head, sources])
    order = np.argsort(heads, kind="stable")

    def by_arc(of_design: np.ndarray, of_sources: np.ndarray | float = 0.0) -> np.ndarray:
        return np.concatenate([of_design, np.broadcast_to(of_sources, len(sources))])[order]

    arcs = np.zeros(len(heads), _ARC)
    arcs["tail"] = by_arc(commodities.tail, origins[sources])
    arcs["cost"] = by_arc(design.model.cost[commodities.columns] / commodities.flow_per_column)
    arcs["capacity"] = by_arc(design.links.arc_capacity, -commodities.demand[sources] * (1 + DUST))
    nodes = np.zeros(len(origins) + len(commodities.totals), _NODE)
    starts = starts_of(np.bincount(heads, minlength=len(nodes)))
    nodes["first"] = starts[:-1]
    nodes["end"] = starts[1:]
    uses = _uses(design, arcs, order)
    channels = np.zeros(len(design.links.base), _CHANNEL)
    channels["base"] = design.links.base
    loads = design.links.weights @ commodities.totals[commodities.of_arc]
    channels["unit"] = np.where(loads > 0, loads, 1.0) / np.diff(design.links.weights.indptr)
    links, levels = _links(design)
    demands = _demands(design, origins, links, levels)
    legs, old_legs = np.zeros((2, demands["slots"].sum()), _LEG)
    heap = new_heap(int(np.bincount(commodities.of_node[heads]).max()))
    rules = _rules(design, links)
    walk = np.zeros(1, _WALK)
    dearest = arcs["cost"].max() * demands["amount"].max() + levels["cost"][first_levels(links)].max()
    walk["penalty"] = _PENALTY * dearest or 1.0
    walk["faults"] = len(demands) + np.maximum(rules[-1], 0).sum()
    walk["cost"] = walk["penalty"] * walk["faults"]
    return Routing(
        arcs, uses, nodes, channels, links, levels, *rules, demands, legs, old_legs, heap, walk
    ), order


def first_levels(links: Records) -> Ints:
    """Each link's lowest level that buys anything, if it has one."""
    return np.minimum(links["bottom"] + 1, links["top"])


def _origins(commodities: Commodities) -> tuple[Ints, Ints]:
    """The origin of each node's commodity, and the sources that are not origins themselves."""
    sources = np.flatnonzero(commodities.demand < 0)
    owner = commodities.of_node[sources]
    is_alone = np.bincount(owner)[owner] == 1
    origins = len(commodities.demand) + np.arange(len(commodities.totals))
    origins[owner[is_alone]] = sources[is_alone]
    return origins[commodities.of_node], sources[~is_alone]


def per_flow(design: Design, links: Records, levels: Records, amounts: Floats) -> Floats:
    """For each arc of the design: its links' amounts, each spread over the flow that a first level holds."""
    capacity = levels["capacity"][first_levels(links)]
    return (amounts / np.where(capacity > 0, capacity, np.inf))[
        design.links.of_channel
    ] @ design.links.weights


def _uses(design: Design, arcs: Records, order: Ints) -> Records:
    weights = design.links.weights
    by_arc = sparse.csr_array(weights.T)
    by_arc.resize(len(arcs), weights.shape[0])
    by_arc = by_arc[order]
    arcs["first"] = by_arc.indptr[:-1]
    arcs["end"] = by_arc.indptr[1:]
    uses = np.zeros(by_arc.nnz, _USE)
    uses["channel"] = by_arc.indices
    uses["link"] = design.links.of_channel[by_arc.indices]
    uses["weight"] = by_arc.data
    last = design.links.count - 1
    arcs["link"] = np.where(arcs["end"] > arcs["first"], np.append(uses["link"], last)[arcs["first"]], last)
    return uses


def _links(design: Design) -> tuple[Records, Records]:
    found = design.links
    levels = np.zeros(len(found.level_capacity), _LEVEL)
    levels["capacity"] = found.level_capacity
    levels["cost"] = found.level_modules @ np.maximum(design.model.cost, 0)
    links = np.zeros(found.count, _LINK)
    starts = starts_of(np.bincount(found.of_channel, minlength=found.count))
    links["first_channel"] = starts[:-1]
    links["end_channel"] = starts[1:]
    links["top"] = links["limit"] = found.level_starts[1:] - 1
    for field in ("bottom", "level", "prepaid", "settled"):
        links[field] = found.level_starts[:-1]
    links["dust"] = DUST * levels["capacity"][first_levels(links)]
    return links, levels


def _rules(design: Design, links: Records) -> tuple[Records, Floats, Floats]:
    found = design.links
    typical = found.rules.sum(axis=1) / np.diff(found.rules.indptr)
    amounts = sparse.csr_array(found.level_modules @ found.rules.T)
    pairs = np.unique(found.of_column[found.rules.indices] * len(typical) + entry_rows(found.rules))
    link, rule = np.divmod(pairs, max(len(typical), 1))
    term_starts = starts_of(np.bincount(link, minlength=found.count))
    links["first_term"] = term_starts[:-1]
    links["end_term"] = term_starts[1:]
    starts = starts_of(np.diff(found.level_starts)[link])
    terms = np.zeros(len(pairs), _TERM)
    terms["rule"] = rule
    terms["shift"] = starts[:-1] - found.level_starts[link]
    term = np.repeat(np.arange(len(pairs)), np.diff(starts))
    table = np.zeros(len(term))
    if len(term):
        table[:] = amounts[np.arange(len(term)) - terms["shift"][term], rule[term]] / typical[rule[term]]
    excess = np.bincount(rule, table[starts[:-1]], len(typical)) - found.rule_limits / typical
    return terms, table, excess - DUST


def _demands(design: Design, origins: Ints, links: Records, levels: Records) -> Records:
    commodities = design.commodities
    sinks = np.flatnonzero(commodities.demand > 0)
    commodity = commodities.of_node[sinks]
    demands = np.zeros(len(sinks), _DEMAND)
    demands["origin"] = origins[sinks]
    demands["sink"] = sinks
    demands["amount"] = demands["left"] = commodities.demand[sinks]
    demands["slots"] = _SLOTS * np.bincount(commodities.of_node)[commodity]
    demands["first"] = starts_of(demands["slots"])[:-1]
    shares = per_flow(design, links, levels, np.ones(len(links)))
    arcs_on_links = np.maximum(np.bincount(commodities.of_arc, shares > 0), 1)
    demands["size"] = demands["amount"] * (np.bincount(commodities.of_arc, shares) / arcs_on_links)[commodity]
    return demands


@step
def add_faults(walk: Record, faults: float) -> None:
    walk.faults += faults
    walk.cost += walk.penalty * faults


@step
def _new_faults(routing: Routing, link: Record, level: int, is_real: bool) -> float:
    """By how much more the rules are broken if the link goes to this level. They note it if it `is_real`."""
    faults = 0.0
    for term in routing.terms[link.first_term : link.end_term]:
        before = routing.excess[term.rule]
        after = (
            before + routing.rule_amounts[term.shift + level] - routing.rule_amounts[term.shift + link.level]
        )
        faults += max(after, 0.0) - max(before, 0.0)
        if is_real:
            routing.excess[term.rule] = after
    return faults


@step
def _level_for(levels: Records, link: Record, need: float, top: int) -> int:
    level = link.level
    while level > link.bottom and levels[level - 1].capacity >= need - link.dust:
        level -= 1
    while level < top and levels[level].capacity < need - link.dust:
        level += 1
    return level


@step
def carry(routing: Routing, at: int, amount: float) -> None:
    """Put an amount on an arc, or take a negative one off it."""
    walk = routing.walk[0]
    arc = routing.arcs[at]
    arc.flow += amount
    walk.cost += arc.cost * amount
    walk.work += 4
    for use in routing.uses[arc.first : arc.end]:
        link = routing.links[use.link]
        channel = routing.channels[use.channel]
        # A route may pass a channel twice, as it does a limit on the sum of many arcs, and so overfill it.
        limit = channel.base + routing.levels[link.top].capacity + DUST * channel.unit
        before = max(channel.load - limit, 0.0)
        channel.load += use.weight * amount
        if before > 0 or channel.load > limit:
            add_faults(walk, (max(channel.load - limit, 0.0) - before) / channel.unit)
        if link.bottom == link.top:
            continue
        need = -math.inf
        for channel in routing.channels[link.first_channel : link.end_channel]:
            need = max(need, channel.load - channel.base)
        level = _level_for(routing.levels, link, need, link.top)
        if level != link.level:
            walk.cost += routing.levels[level].cost - routing.levels[link.level].cost
            add_faults(walk, _new_faults(routing, link, level, True))
            link.level = level


@step
def _room_and_charge(routing: Routing, arc: Record, amount: float, dust: float) -> tuple[float, float]:
    """How much of an amount fits on an arc, and what each unit would then pay for higher levels."""
    walk = routing.walk[0]
    levels = routing.levels
    room = min(amount, arc.capacity - arc.flow)
    charge = 0.0
    for at in range(arc.first, arc.end):
        use = routing.uses[at]
        link = routing.links[use.link]
        need = routing.channels[use.channel].load - routing.channels[use.channel].base
        spare = levels[link.level].capacity - need
        if spare >= room * use.weight:
            continue
        may_grow = link.level < link.limit and (link.is_promising or not walk.is_narrow)
        if not may_grow or (walk.splits and spare > dust * use.weight):
            room = spare / use.weight
            continue
        room = min(room, (levels[link.limit].capacity - need) / use.weight)
        level = _level_for(levels, link, need + room * use.weight, link.limit)
        cost = max(levels[level].cost - levels[max(link.level, link.prepaid)].cost, 0.0)
        cost *= walk.return_share if level <= link.settled else walk.charge_share
        if link.first_term < link.end_term:
            cost += walk.penalty * _new_faults(routing, link, level, False)
        charge += cost / room
    return room, charge


@step
def _find_route(routing: Routing, demand: Record) -> float:
    """Search by A* from the sink back to the origin. It returns what the route takes; 0 if there is none."""
    walk = routing.walk[0]
    nodes = routing.nodes
    dust = DUST * demand.amount
    walk.visit += 2  # a node has this mark once it is labelled, and the next once its label is final
    sink = nodes[demand.sink]
    sink.visit = walk.visit
    sink.distance = 0.0
    sink.room = demand.left
    shortest = math.inf
    routing.heap[0].item = 0
    push(routing.heap, sink.estimate, demand.sink)
    while routing.heap[0].item > 0:
        _, at = pop(routing.heap)
        node = nodes[at]
        if at == demand.origin:
            return node.room
        if node.visit > walk.visit:
            continue
        node.visit = walk.visit + 1
        walk.work += 4 + node.end - node.first
        for entering in range(node.first, node.end):
            arc = routing.arcs[entering]
            tail = nodes[arc.tail]
            distance = node.distance + arc.cost + walk.price_share * arc.price
            to_beat = min(tail.distance if tail.visit >= walk.visit else math.inf, shortest - tail.estimate)
            if not distance < to_beat or tail.visit > walk.visit or tail.estimate == math.inf:
                continue
            room, charge = _room_and_charge(routing, arc, demand.left, dust)
            if room > dust and distance + charge < to_beat:
                tail.visit = walk.visit
                tail.distance = distance + charge
                tail.room = min(room, node.room)
                tail.arc = entering
                tail.onward = at
                push(routing.heap, tail.distance + tail.estimate, arc.tail)
                shortest = tail.distance if arc.tail == demand.origin else shortest
    return 0.0


@step
def route(routing: Routing, demand: Record) -> None:
    """Route what is left of a demand, in several parts if need be."""
    walk = routing.walk[0]
    while demand.left > 0:
        amount = _find_route(routing, demand)
        if amount == 0 or demand.count + _length(routing, demand) > demand.slots:
            return
        node = demand.origin
        while node != demand.sink:
            _add_leg(routing, demand, routing.nodes[node].arc, amount)
            node = routing.nodes[node].onward
        left = demand.left - amount if demand.left - amount > DUST * demand.amount else 0.0
        add_faults(walk, (left - demand.left) / demand.amount)
        demand.left = left


@step
def _length(routing: Routing, demand: Record) -> int:
    length = 0
    node = demand.origin
    while node != demand.sink:
        length += 1
        node = routing.nodes[node].onward
    return length


@step
def _add_leg(routing: Routing, demand: Record, arc: int, amount: float) -> None:
    carry(routing, arc, amount)
    for leg in routing.legs[demand.first : demand.first + demand.count]:
        if leg.arc == arc:
            leg.amount += amount
            return
    leg = routing.legs[demand.first + demand.count]
    leg.arc = arc
    leg.link = routing.arcs[arc].link
    leg.amount = amount
    demand.count += 1
