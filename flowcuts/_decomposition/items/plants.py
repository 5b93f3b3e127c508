"""The program for an item on any other network, as one made in several plants with transfers between them.

Without capacities each demand comes along a shortest path from one open source, so this is facility location.
A search that opens, closes and swaps sources gives the solution. Its cost is never a bound. The bound comes
from a price for each demand: the prices' sum, less what each source would earn at them beyond its charge.
"""

from __future__ import annotations

import numpy as np

from flowcuts._decomposition.items.arcs import (
    GRAIN,
    Request,
    charge_of,
    has_negative_cycle,
    own_part,
    proved_bound,
    set_switches,
)
from flowcuts._decomposition.items.rows import Misfit
from flowcuts._groups import least
from flowcuts._jit import kernel, record, step
from flowcuts._sparse import starts_of
from flowcuts._types import Bools, Floats, Ints, Record, Records

_MOST_PAIRS = 30_000_000  # of a source and a node, whose shortest paths are all kept in memory
_PAIR_WORK = 0.0018
_ARC_WORK = 0.002
_SAME = 1e-9  # of a solution's cost
_PATIENCE = 8  # steps without a better bound, after which the step halves

PATH = record(length=np.float64, last_arc=np.int64)
SITE = record(charge=np.float64, saving=np.float64, is_open=np.bool_, was_open=np.bool_, earns=np.bool_)
CLIENT = record(
    site=np.int64,
    first=np.float64,
    second=np.float64,
    price=np.float64,
    slope=np.float64,
    unserved=np.float64,
)


class Plants:
    def __init__(self, items: Records, arcs: Records, demand: Floats, is_plant: Bools) -> None:
        pairs = items["outer"] * items["nodes"] * is_plant
        if pairs.sum() > _MOST_PAIRS:
            raise Misfit("its items' networks are too large for their program")
        self._items = items
        self._arcs = arcs
        owner = np.repeat(np.arange(len(items)), items["nodes"])
        self._demand = np.where(demand > items["tolerance"][owner], demand, 0.0)  # noise needs no set-up
        self._grains = np.zeros(len(items), GRAIN)
        self._grains["blur"] = items["error"] + np.bincount(owner, np.abs(demand - self._demand))
        self._grains["smallest"] = least(
            owner, np.where(self._demand > 0, demand, np.inf), len(items), np.inf
        )
        self._grains["largest"] = items["volume"]
        self._path_starts = starts_of(pairs)
        self._paths = np.zeros(pairs.sum(), PATH)
        self._path_costs = np.full(len(arcs) * is_plant.any(), np.nan)  # that the paths were found for
        self._scratch = (
            np.zeros(pairs.max()),
            np.zeros(items["outer"].max(), SITE),
            np.zeros(items["nodes"].max(), CLIENT),
            np.zeros(items["nodes"].max() + 1),
        )

    def solve(self, request: Request, places: Ints, proof_steps: int) -> float:
        """Solve the items at these places of the request, and return the work."""
        data = self._items, self._arcs, self._demand, self._grains
        paths = self._path_starts, self._paths, self._path_costs
        return _solve(*data, *paths, request, places, proof_steps, *self._scratch)


@kernel
def _solve(
    items: Records,
    all_arcs: Records,
    demands: Floats,
    grains: Records,
    path_starts: Ints,
    all_paths: Records,
    path_costs: Floats,
    request: Request,
    places: Ints,
    proof_steps: int,
    service: Floats,
    all_sites: Records,
    all_clients: Records,
    potential: Floats,
) -> float:
    work = 0.0
    for place in places:
        number = request.which[place]
        item = items[number]
        arcs = all_arcs[item.first : item.first + item.arcs]
        demand = demands[item.first_node : item.first_node + item.nodes]
        paths = all_paths[path_starts[number] : path_starts[number + 1]]
        cost, fixed, values = own_part(request, place)
        sites = all_sites[: item.outer]
        clients = all_clients[: item.nodes]
        request.keeps_limits[place] = True  # it is left to an LP to keep them
        request.bounds[place] = -np.inf
        if has_negative_cycle(arcs, cost, potential[: item.nodes + 1]):
            continue
        work += _ARC_WORK * _find_paths(item, arcs, cost, path_costs[item.first :], paths)
        never = _set_service(arcs, demand, paths, cost, fixed, values, sites, service)
        found, rounds = _search(service, sites, clients, never)
        if found >= never / 2:
            request.bounds[place] = np.inf
            continue
        if proof_steps:
            bound, steps = _prove(service, sites, clients, found, proof_steps)
            request.bounds[place] = proved_bound(item, arcs, cost, fixed, bound, grains[number])
            rounds += steps + _search_from_proof(service, sites, clients, never, found)
        _route(arcs, demand, paths, clients, values)
        set_switches(arcs, cost, fixed, values)
        work += 2.0 + _PAIR_WORK * (rounds + 1) * len(paths)
    return work


@step
def _find_paths(item: Record, arcs: Records, cost: Floats, path_costs: Floats, paths: Records) -> int:
    """From each source to each node, unless the inner arcs cost what they did. Returns the arcs looked at."""
    is_stale = np.isnan(path_costs[0])
    path_costs[0] = 0.0
    for at in range(item.outer, item.arcs):
        is_stale |= path_costs[at] != cost[at]
        path_costs[at] = cost[at]
    looked_at = item.arcs
    for source in range(item.outer if is_stale else 0):
        own = paths[source * item.nodes : (source + 1) * item.nodes]
        for path in own:
            path.length = np.inf
            path.last_arc = -1
        if arcs[source].tail >= 0:
            continue
        own[arcs[source].head].length = 0.0
        for sweep in range(item.nodes):
            has_changed = False
            for count in range(item.arcs - item.outer):
                at = item.arcs - 1 - count if sweep % 2 else item.outer + count
                through = own[arcs[at].tail].length + cost[at]
                if through < own[arcs[at].head].length and arcs[at].head != arcs[source].head:
                    own[arcs[at].head].length = through
                    own[arcs[at].head].last_arc = at
                    has_changed = True
            looked_at += item.arcs
            if not has_changed:
                break
    return looked_at


@step
def _set_service(
    arcs: Records,
    demand: Floats,
    paths: Records,
    cost: Floats,
    fixed: Ints,
    values: Floats,
    sites: Records,
    service: Floats,
) -> float:
    """What each source asks for each demand. Returns `never`, a cost far above any solution's."""
    never = 1.0
    has_demand = False
    for amount in demand:
        has_demand |= amount > 0
    for at in range(len(sites)):
        sites[at].charge = charge_of(arcs[at], cost, fixed) if has_demand else 0.0  # the search opens one
        sites[at].is_open = sites[at].charge == 0 or (values[at] > 0 and sites[at].charge < np.inf)
        if sites[at].charge < np.inf:
            never += 8 * sites[at].charge
        for node in range(len(demand)):
            pair = at * len(demand) + node
            service[pair] = demand[node] * (cost[at] + paths[pair].length) if demand[node] else 0.0
            if service[pair] < np.inf:
                never += 8 * abs(service[pair])
    return never


@step
def _assign(service: Floats, sites: Records, clients: Records, never: float) -> float:
    """Give each demand its best and second-best open source, and return the cost."""
    total = 0.0
    for client in clients:
        client.site = -1
        client.first = never
        client.second = never
    for at in range(len(sites)):
        if sites[at].is_open:
            total += sites[at].charge
            for node in range(len(clients)):
                client = clients[node]
                asked = service[at * len(clients) + node]
                client.second = min(client.second, max(asked, client.first))
                if asked < client.first:
                    client.first = asked
                    client.site = at
    for client in clients:
        total += client.first
    return total


@step
def _search(service: Floats, sites: Records, clients: Records, never: float) -> tuple[float, int]:
    """Make the best move until none gains. Returns the cost and the number of rounds."""
    total = _assign(service, sites, clients, never)
    rounds = 0
    while rounds < 4 * len(sites):
        rounds += 1
        best = _SAME * abs(total)
        opened = -1
        closed = -1
        for new in range(-1, len(sites)):
            if new < 0 or not sites[new].is_open:
                gain, old = _best_swap(service, sites, clients, new)
                if gain > best:
                    best = gain
                    opened = new
                    closed = old
        if opened < 0 and closed < 0:
            break
        if opened >= 0:
            sites[opened].is_open = True
        if closed >= 0:
            sites[closed].is_open = False
        total = _assign(service, sites, clients, never)
    return total, rounds


@step
def _best_swap(service: Floats, sites: Records, clients: Records, new: int) -> tuple[float, int]:
    """The gain from opening `new`, with the best source to close for it (Whitaker). Either may be -1."""
    for site in sites:
        site.saving = site.charge if site.is_open else 0.0
    gain = 0.0 if new < 0 else -sites[new].charge
    for node in range(len(clients)):
        client = clients[node]
        asked = np.inf if new < 0 else service[new * len(clients) + node]
        if asked < client.first:
            gain += client.first - asked
        elif client.site >= 0:
            sites[client.site].saving -= min(asked, client.second) - client.first
    saving = 0.0
    old = -1
    for at in range(len(sites)):
        if sites[at].saving > saving:
            saving = sites[at].saving
            old = at
    return gain + saving, old


@step
def _prove(service: Floats, sites: Records, clients: Records, found: float, steps: int) -> tuple[float, int]:
    """A bound by subgradient steps towards `found`, and their number. It marks the sources that earn."""
    _share_charges(sites, clients)
    best = -np.inf
    size = 1.0
    failures = 0
    for done in range(steps):
        bound = _bound_at_prices(service, sites, clients)
        failures = 0 if bound > best else failures + 1
        if bound > best:
            best = bound
            for site in sites:
                site.earns = site.saving > 0
        if failures >= _PATIENCE:
            size /= 2
            failures = 0
        length = 0.0
        for client in clients:
            client.slope = (client.slope + client.unserved) / 2
            length += client.slope**2
        if best >= found - 1e3 * _SAME * abs(found) or length < _SAME:
            return best, done + 1
        for client in clients:
            client.price += size * (found - bound) / max(length, 1.0) * client.slope
    return best, steps


@step
def _share_charges(sites: Records, clients: Records) -> None:
    """The first prices: each demand pays its way, and a share of its source's charge by its need of it."""
    for site in sites:
        site.saving = 0.0
    for client in clients:
        client.slope = 0.0
        client.price = min(client.second - client.first, sites[client.site].charge)
        sites[client.site].saving += client.price
    for client in clients:
        site = sites[client.site]
        client.price = client.first + (client.price * site.charge / site.saving if site.saving > 0 else 0.0)


@step
def _bound_at_prices(service: Floats, sites: Records, clients: Records) -> float:
    bound = 0.0
    for client in clients:
        bound += client.price
        client.unserved = 1.0
    for at in range(len(sites)):
        asked = service[at * len(clients) : (at + 1) * len(clients)]
        profit = -sites[at].charge
        for node in range(len(clients)):
            profit += max(clients[node].price - asked[node], 0.0)
        sites[at].saving = profit
        if profit > 0:
            bound -= profit
            for node in range(len(clients)):
                clients[node].unserved -= clients[node].price > asked[node]
    return bound


@step
def _search_from_proof(service: Floats, sites: Records, clients: Records, never: float, found: float) -> int:
    """Search again from the sources that earn, and keep the better solution. Returns the rounds."""
    for site in sites:
        site.was_open = site.is_open
        site.is_open = site.earns or site.charge == 0
    total, rounds = _search(service, sites, clients, never)
    if total >= found:
        for site in sites:
            site.is_open = site.was_open
        _assign(service, sites, clients, never)
    return rounds


@step
def _route(arcs: Records, demand: Floats, paths: Records, clients: Records, values: Floats) -> None:
    for at in range(len(arcs)):
        values[at] = 0.0
    for node in range(len(demand)):
        source = clients[node].site
        values[source] += demand[node]
        at = paths[source * len(demand) + node].last_arc
        for _ in range(len(demand)):
            if at < 0:
                break
            values[at] += demand[node]
            at = paths[source * len(demand) + arcs[at].tail].last_arc
