"""Annealing by ruin and recreate. A move bans a link or offers some, and routes again the demands concerned.

Opening one link seldom pays for a single demand, and closing one needs all its users to leave. So a move
removes all of them together, and while they return it charges them only a random share of any new level.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from flowcuts._decomposition.design.routing import Routing, add_faults, carry, route
from flowcuts._decomposition.draws import below, uniform
from flowcuts._jit import kernel, step
from flowcuts._sparse import Segments
from flowcuts._types import Ints, Record, Records

# The kinds of move, by where a uniform number falls: ban, ban and offer, offer, and only reroute.
_BAN = 0.15
_SWAP = 0.65
_OFFER = 0.8
_MOST_OFFERS = 2
_NEIGHBOUR = 0.3  # the chance that the users of one more link are removed
_MOST_GUESTS = 20  # demands that are removed for an offered link, on average
_DRAWS = 50  # before a search for a suitable link gives up
_HABIT = 0.6  # a demand's new routes are expected to cost this share of its old ones' detour
_FAULTLESS = 1e-9


class Wants(NamedTuple):
    """The links that each demand would use if they were free, and the same pairs by link."""

    links: Segments
    demands: Segments


class Memory(NamedTuple):
    removed: Ints  # the demands of this move
    changed: Ints  # the links that it bans or offers
    best_legs: Records

    @classmethod
    def of(cls, routing: Routing) -> Memory:
        removed = np.zeros(len(routing.demands), np.int64)
        return cls(
            removed, np.zeros(1 + _MOST_OFFERS, np.int64), np.zeros(len(routing.legs), routing.legs.dtype)
        )


@step
def _unload(routing: Routing, demand: Record) -> None:
    for leg in routing.legs[demand.first : demand.first + demand.count]:
        carry(routing, leg.arc, -leg.amount)
    add_faults(routing.walk[0], 1 - demand.left / demand.amount)
    demand.count = 0
    demand.left = demand.amount


@step
def _remove(routing: Routing, memory: Memory, at: int, draws: Ints) -> None:
    """Take a demand off its routes, and queue it: roughly the largest first."""
    demand = routing.demands[at]
    if demand.is_removed:
        return
    demand.is_removed = True
    demand.old_count = demand.count
    demand.old_left = demand.left
    expected = (1 - _HABIT) * demand.amount * routing.nodes[demand.sink].estimate
    for slot in range(demand.first, demand.first + demand.count):
        routing.old_legs[slot] = routing.legs[slot]
        expected += _HABIT * routing.legs[slot].amount * routing.arcs[routing.legs[slot].arc].cost
    demand.expected_change = min(expected - routing.walk[0].penalty, 0.0)
    _unload(routing, demand)
    demand.rank = demand.size * (0.3 + uniform(draws))
    place = routing.walk[0].removed
    routing.walk[0].removed += 1
    while place > 0 and routing.demands[memory.removed[place - 1]].rank < demand.rank:
        memory.removed[place] = memory.removed[place - 1]
        place -= 1
    memory.removed[place] = at


@step
def _remove_users(routing: Routing, memory: Memory, link: int, draws: Ints) -> None:
    """And the demands that are not wholly routed."""
    routing.walk[0].work += len(routing.demands)
    for at in range(len(routing.demands)):
        demand = routing.demands[at]
        is_user = demand.left > 0
        for slot in range(demand.first, demand.first + demand.count):
            is_user |= routing.legs[slot].link == link
        if is_user:
            _remove(routing, memory, at, draws)


@step
def _open_link(routing: Routing, draws: Ints) -> int:
    """At random, and rather one that the relaxation has not opened; or else the link with no modules."""
    for _ in range(_DRAWS):
        at = below(draws, len(routing.links))
        link = routing.links[at]
        if link.level > link.bottom and uniform(draws) < 1.05 - link.usage:
            return at
    return len(routing.links) - 1


@step
def _some_removed(routing: Routing, memory: Memory, draws: Ints) -> int:
    count = routing.walk[0].removed
    return memory.removed[below(draws, count)] if count else below(draws, len(routing.demands))


@step
def _offer_link(routing: Routing, memory: Memory, wants: Wants, draws: Ints) -> int:
    """Make a further level free on a link that a removed demand wants, and remove others that want it."""
    for _ in range(_DRAWS):
        demand = _some_removed(routing, memory, draws)
        wanted = wants.links.members[wants.links.starts[demand] : wants.links.starts[demand + 1]]
        if len(wanted) == 0:
            continue
        at = wanted[below(draws, len(wanted))]
        link = routing.links[at]
        if (
            link.prepaid <= link.settled < link.limit
            and link.is_promising
            and uniform(draws) < 0.1 + link.usage
        ):
            link.prepaid = link.settled + 1
            guests = wants.demands.members[wants.demands.starts[at] : wants.demands.starts[at + 1]]
            for guest in guests:
                if uniform(draws) * len(guests) < _MOST_GUESTS:
                    _remove(routing, memory, guest, draws)
            return at
    return len(routing.links) - 1


@step
def _ruin(routing: Routing, memory: Memory, wants: Wants, draws: Ints) -> None:
    kind = uniform(draws)
    for at in range(len(memory.changed)):
        memory.changed[at] = len(routing.links) - 1
    if not _SWAP <= kind < _OFFER:
        memory.changed[0] = _open_link(routing, draws)
        link = routing.links[memory.changed[0]]
        if kind < _SWAP:
            link.limit = max(link.level - 1, link.bottom)
        _remove_users(routing, memory, memory.changed[0], draws)
    if _BAN <= kind < _OFFER:
        for offer in range(1 + below(draws, _MOST_OFFERS)):
            memory.changed[1 + offer] = _offer_link(routing, memory, wants, draws)
    demand = routing.demands[_some_removed(routing, memory, draws)]
    if demand.is_removed and demand.old_count > 0 and uniform(draws) < _NEIGHBOUR:
        leg = routing.old_legs[demand.first + below(draws, demand.old_count)]
        if leg.link < len(routing.links) - 1:
            _remove_users(routing, memory, leg.link, draws)


@step
def _recreate(routing: Routing, memory: Memory, ceiling: float) -> bool:
    """Route the removed demands. It gives up once the cost is set to end above the ceiling."""
    walk = routing.walk[0]
    to_come = 0.0  # what the waiting demands will add to the cost, less their penalties
    for at in memory.removed[: walk.removed]:
        to_come += routing.demands[at].expected_change
    for at in memory.removed[: walk.removed]:
        if walk.cost + to_come > ceiling:
            return False
        to_come -= routing.demands[at].expected_change
        route(routing, routing.demands[at])
    return walk.cost <= ceiling


@step
def _undo(routing: Routing, memory: Memory) -> None:
    removed = memory.removed[: routing.walk[0].removed]
    for at in removed:
        _unload(routing, routing.demands[at])
    for at in removed:
        demand = routing.demands[at]
        demand.count = demand.old_count
        demand.left = demand.old_left
        for slot in range(demand.first, demand.first + demand.count):
            routing.legs[slot] = routing.old_legs[slot]
            carry(routing, routing.legs[slot].arc, routing.legs[slot].amount)


@step
def _accept(routing: Routing, memory: Memory) -> None:
    walk = routing.walk[0]
    walk.work += len(routing.links) // 4
    for link in routing.links:
        link.settled = link.level
    if walk.faults < _FAULTLESS:  # what is left is rounding error
        add_faults(walk, -walk.faults)
    if walk.cost < walk.best_cost - 1e-9 * abs(walk.cost):
        walk.best_cost = walk.cost
        for link in routing.links:
            link.best = link.level
        for demand in routing.demands:
            demand.best_count = demand.count
            for slot in range(demand.first, demand.first + demand.count):
                memory.best_legs[slot] = routing.legs[slot]


@step
def _finish(routing: Routing, memory: Memory, ceiling: float) -> None:
    walk = routing.walk[0]
    if _recreate(routing, memory, ceiling):
        _accept(routing, memory)
    else:
        _undo(routing, memory)
        walk.cost = walk.old_cost
        walk.faults = walk.old_faults
    walk.old_cost = walk.cost
    walk.old_faults = walk.faults
    for at in memory.removed[: walk.removed]:
        routing.demands[at].is_removed = False
    walk.removed = 0


@kernel
def construct(routing: Routing, memory: Memory, draws: Ints) -> None:
    """Route all demands afresh, with the levels that are prepaid and the shares that the walk has."""
    for at in range(len(routing.demands)):
        _remove(routing, memory, at, draws)
    _finish(routing, memory, math.inf)


@kernel
def anneal(
    routing: Routing, memory: Memory, wants: Wants, temperature: float, work: int, draws: Ints
) -> None:
    """Make moves until the walk has counted so much work."""
    walk = routing.walk[0]
    while walk.work < work:
        walk.work += 100
        walk.price_share = max(3 * uniform(draws) - 1.5, 0.0)
        walk.charge_share = 0.2 + 0.8 * uniform(draws)
        walk.return_share = uniform(draws) ** 2
        walk.splits = uniform(draws) < 0.5
        walk.is_narrow = walk.faults == 0
        ceiling = walk.cost - temperature * math.log(uniform(draws))
        _ruin(routing, memory, wants, draws)
        _finish(routing, memory, ceiling)
        for at in memory.changed:
            routing.links[at].limit = routing.links[at].top
            routing.links[at].prepaid = routing.links[at].bottom
