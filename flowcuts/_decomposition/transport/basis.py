"""Solutions of a transport problem, as spanning trees that change by simplex pivots.

A fixed charge is concave, so some optimum is a vertex of the flows. The network simplex method finds a good
vertex under linear costs, and annealing walks from there to its neighbours under the true ones.

One more node is the root. Each node has two arcs to it: a slack for the amount above its least, and an
artificial arc that carries flow only until the first solution is found.
"""

from __future__ import annotations

import math

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.draws import below, new_draws, uniform
from flowcuts._decomposition.transport.problem import Transport
from flowcuts._jit import kernel, record, step
from flowcuts._types import Floats, Ints, Records

_ARC = record(tail=np.int64, head=np.int64, capacity=float, flow=float, unit_cost=float, fixed_cost=float)
_NODE = record(parent=np.int64, arc=np.int64, visit=np.int64, potential=float)
_DUST = 1e-12  # of the largest amount: a smaller flow is rounding error
_PIVOTS_PER_NODE = 50  # the simplex method takes about 5; the limit ends a cycle of degenerate pivots
_SIMPLEX_PIVOTS = 200  # between two looks at the budget
_AT_ONCE = 100_000  # the same for the pivots that annealing tries

_STEP_WORK = 0.005  # for each node that a walk along the tree passes
_TRY_WORK = 0.015


class Basis:
    """A flow in which only the arcs of a spanning tree lie strictly between their bounds."""

    def __init__(self, transport: Transport, random: np.random.Generator) -> None:
        self._count = count = len(transport.source)
        root = len(transport.least)
        inner = np.where(transport.is_source, root, np.arange(root))
        outer = np.where(transport.is_source, np.arange(root), root)
        slack = transport.most - transport.least
        # A capacity that the nodes imply would only block pivots.
        is_implied = transport.capacity >= np.minimum(*transport.most[[transport.source, transport.sink]])
        capacity = np.where(is_implied, np.inf, transport.capacity)
        self._arcs = arcs = np.zeros(count + 2 * root, _ARC)
        arcs["tail"] = np.concatenate([transport.source, inner, outer])
        arcs["head"] = np.concatenate([transport.sink, outer, inner])
        arcs["capacity"] = np.concatenate([capacity, slack, np.full(root, np.inf)])
        arcs["flow"][-root:] = transport.least
        arcs["unit_cost"][:count] = transport.unit_cost
        arcs["fixed_cost"][:count] = transport.fixed_cost
        self._nodes = np.zeros(root + 1, _NODE)
        self._nodes["parent"] = root
        self._nodes["arc"][:root] = count + root + np.arange(root)
        self._slacks = count + np.flatnonzero(slack > 0)
        self._dust = _DUST * float(transport.most.max())
        self._draws = new_draws(random)

    @property
    def flow(self) -> Floats:
        return self._arcs["flow"][: self._count].copy()

    @property
    def potentials(self) -> Floats:
        """After `minimise`: an arc's reduced cost is its cost, plus its source's, less its sink's."""
        return self._nodes["potential"][:-1].copy()

    def make_feasible(self, costs: Floats, budget: Budget) -> bool:
        """Drive out the artificial flow, and say if that worked. The costs only guide it."""
        artificial = self._arcs[1 - len(self._nodes) :]
        priced = np.zeros(len(self._arcs))
        priced[: self._count] = costs / (len(self._nodes) * np.abs(costs).max() or 1.0)
        priced[-len(artificial) :] = 1.0
        self._pivot_to_optimum(priced, budget)
        is_feasible = bool(
            artificial["flow"].max() <= 1000 * self._dust
        )  # rounded data may not quite balance
        artificial["capacity"] = 0.0
        artificial["flow"] = 0.0
        return is_feasible

    def minimise(self, costs: Floats, budget: Budget) -> None:
        """Go to the cheapest flow under these linear costs."""
        self._pivot_to_optimum(np.concatenate([costs, np.zeros(len(self._arcs) - self._count)]), budget)

    def _pivot_to_optimum(self, costs: Floats, budget: Budget) -> None:
        tolerance = 1e-11 * np.abs(costs).max()
        for _ in range(0, _PIVOTS_PER_NODE * len(self._nodes), _SIMPLEX_PIVOTS):
            is_optimal, steps = _simplex(self._arcs, self._nodes, costs, tolerance, self._dust, self._draws)
            budget.charge(20 + _STEP_WORK * steps)
            if is_optimal or budget.is_spent:
                return

    def anneal(self, candidates: Ints, hot: float, cold: float, tries: int, budget: Budget) -> Floats:
        """The cheapest flow on a random walk, in which the candidates and the arcs in use may enter."""
        best = self.flow
        entering = np.concatenate([np.union1d(candidates, np.flatnonzero(best)), self._slacks])
        above_best = 0.0
        rounds = max(tries // _AT_ONCE, 5)
        for temperature in np.geomspace(hot, cold, rounds):
            walk = (entering, temperature, tries // rounds, self._dust, self._draws)
            above_best, steps = _anneal(self._arcs, self._nodes, *walk, above_best, best)
            budget.charge(20 + _TRY_WORK * (tries // rounds) + _STEP_WORK * steps)
            if budget.is_spent:
                break
        return best


@step
def _new_visit(nodes: Records) -> int:
    """A mark that no node has yet. The root always has the newest."""
    root = nodes[len(nodes) - 1]
    root.visit += 1
    return root.visit


@step
def _apex(nodes: Records, first: int, second: int) -> tuple[int, int]:
    """Where the paths from two nodes to the root meet, and the steps that it took to find."""
    root = len(nodes) - 1
    visit = _new_visit(nodes)
    steps = 0
    while True:
        steps += 2
        if first != root:
            if nodes[first].visit == visit:
                return first, steps
            nodes[first].visit = visit
            first = nodes[first].parent
        elif second == root:
            return root, steps
        first, second = second, first


@step
def _ends(arcs: Records, entering: int) -> tuple[int, int, float]:
    """The nodes from and to which flow moves along an arc outside the tree, and the sign of its change."""
    arc = arcs[entering]
    if arc.flow > 0:
        return arc.head, arc.tail, -1.0
    return arc.tail, arc.head, 1.0


@step
def _way(arcs: Records, nodes: Records, node: int, upwards: float) -> float:
    """The sign of the change on the arc to a node's parent, if flow moves up (1) or down (-1) the tree."""
    return upwards if arcs[nodes[node].arc].tail == node else -upwards


@step
def _bottleneck(arcs: Records, nodes: Records, node: int, apex: int, upwards: float) -> tuple[float, int]:
    """The most that can move between a node and the apex, and the node below the arc that limits it.

    Of equal arcs it takes the last in the direction of the flow, which keeps the simplex from cycling.
    """
    least = math.inf
    limiting = -1
    while node != apex:
        arc = arcs[nodes[node].arc]
        room = arc.capacity - arc.flow if _way(arcs, nodes, node, upwards) > 0 else arc.flow
        if room < least or (room == least and upwards > 0):
            least = room
            limiting = node
        node = nodes[node].parent
    return least, limiting


@step
def _change_on_arc(arcs: Records, at: int, change: float, dust: float, is_real: bool) -> float:
    """What a change of an arc's flow costs. The flow takes it only if it `is_real`."""
    arc = arcs[at]
    flow = arc.flow + change
    flow = 0.0 if flow <= dust else flow
    cost = arc.unit_cost * change + arc.fixed_cost * (int(flow > 0) - int(arc.flow > 0))
    if is_real:
        arc.flow = arc.capacity if flow >= arc.capacity - dust else flow
    return cost


@step
def _change_on_cycle(
    arcs: Records, nodes: Records, entering: int, apex: int, amount: float, dust: float, is_real: bool
) -> float:
    start, end, way = _ends(arcs, entering)
    cost = _change_on_arc(arcs, entering, way * amount, dust, is_real)
    for node, upwards in ((start, -1.0), (end, 1.0)):
        while node != apex:
            change = _way(arcs, nodes, node, upwards) * amount
            cost += _change_on_arc(arcs, nodes[node].arc, change, dust, is_real)
            node = nodes[node].parent
    return cost


@step
def _rehang(nodes: Records, node: int, last: int, parent: int, arc: int) -> None:
    """Hang `node` from `parent` by `arc`, which turns the path from it up to `last` upside down."""
    while parent != last:
        old_parent = nodes[node].parent
        old_arc = nodes[node].arc
        nodes[node].parent = parent
        nodes[node].arc = arc
        parent = node
        node = old_parent
        arc = old_arc


@step
def _pivot(arcs: Records, nodes: Records, entering: int, allowed: float, dust: float) -> tuple[float, int]:
    """Send all that fits around the arc's cycle, if that costs at most `allowed`.

    It returns the change in the true cost, and the steps taken.
    """
    start, end, _ = _ends(arcs, entering)
    apex, steps = _apex(nodes, start, end)
    down, above_start = _bottleneck(arcs, nodes, start, apex, -1.0)
    up, above_end = _bottleneck(arcs, nodes, end, apex, 1.0)
    amount = min(down, up, arcs[entering].capacity)
    cost = 0.0
    if amount > 0:
        cost = _change_on_cycle(arcs, nodes, entering, apex, amount, dust, False)
        if cost > allowed:
            return 0.0, steps
        _change_on_cycle(arcs, nodes, entering, apex, amount, dust, True)
    if up == amount:
        _rehang(nodes, end, above_end, start, entering)
    elif arcs[entering].capacity > amount:
        _rehang(nodes, start, above_start, end, entering)
    return cost, steps


@step
def _can_enter(arcs: Records, nodes: Records, at: int) -> bool:
    root = len(nodes) - 1
    arc = arcs[at]
    is_above_tail = arc.tail != root and nodes[arc.tail].arc == at
    is_above_head = arc.head != root and nodes[arc.head].arc == at
    return arc.capacity > 0 and not is_above_tail and not is_above_head


@step
def _set_potentials(arcs: Records, nodes: Records, costs: Floats) -> None:
    """Each node sums the costs up to a node that is done, and then hands that sum down the same path."""
    visit = _new_visit(nodes)
    for first in range(len(nodes) - 1):
        node = first
        potential = 0.0
        while nodes[node].visit != visit:
            potential += _way(arcs, nodes, node, -1.0) * costs[nodes[node].arc]
            node = nodes[node].parent
        potential += nodes[node].potential
        node = first
        while nodes[node].visit != visit:
            nodes[node].visit = visit
            nodes[node].potential = potential
            potential -= _way(arcs, nodes, node, -1.0) * costs[nodes[node].arc]
            node = nodes[node].parent


@kernel
def _simplex(
    arcs: Records, nodes: Records, costs: Floats, tolerance: float, dust: float, draws: Ints
) -> tuple[bool, int]:
    """Some pivots, each on the best arc of a block. It returns whether the flow is optimal."""
    block = 4 * len(nodes)
    steps = 0
    for _ in range(_SIMPLEX_PIVOTS):
        _set_potentials(arcs, nodes, costs)
        best_gain = tolerance
        entering = -1
        at = below(draws, len(arcs))
        for seen in range(len(arcs)):
            at = at + 1 if at + 1 < len(arcs) else 0
            arc = arcs[at]
            reduced = costs[at] + nodes[arc.tail].potential - nodes[arc.head].potential
            gain = reduced if arc.flow > 0 else -reduced
            if gain > best_gain and _can_enter(arcs, nodes, at):
                best_gain = gain
                entering = at
            if entering >= 0 and seen >= block:
                break
        steps += 2 * len(nodes)
        if entering < 0:
            return True, steps + len(arcs) // 4
        _pivot(arcs, nodes, entering, math.inf, dust)
    return False, steps


@kernel
def _anneal(
    arcs: Records,
    nodes: Records,
    candidates: Ints,
    temperature: float,
    tries: int,
    dust: float,
    draws: Ints,
    above_best: float,
    best: Floats,
) -> tuple[float, int]:
    """Try random pivots. It returns by how much the flow is then dearer than `best`, and the steps taken."""
    steps = 0
    for _ in range(tries):
        entering = candidates[below(draws, len(candidates))]
        if not _can_enter(arcs, nodes, entering):
            continue
        change, taken = _pivot(arcs, nodes, entering, -temperature * math.log(uniform(draws)), dust)
        steps += taken
        above_best += change
        if above_best < -1e-9 * temperature:
            above_best = 0.0
            for at in range(len(best)):
                best[at] = arcs[at].flow
            steps += len(best) // 8
    return above_best, steps
