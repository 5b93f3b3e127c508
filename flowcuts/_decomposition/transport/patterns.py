"""The pattern bound: each node chooses the amounts on its own arcs, so that they sum to its total.

An *option* is an arc with a whole amount on it. Each end pays half of an option's cost, and a multiplier for
each option moves cost from one end to the other until they agree. A node's cheapest pattern is a knapsack.
A source of 5 with arcs to sinks of 3 and 4 pays for both arcs, where the LP pays for 1 and 1/2.

Amounts that are large or not whole take the *coarse form*, which counts them in steps. Any flow is a mixture
of flows in whole steps that use no other arcs, and in which each node's total is rounded up or down. So a
node whose total is 2.3 steps pays 0.7 of its best pattern for 2, and 0.3 of its best for 3.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from flowcuts._decomposition.transport.problem import Transport
from flowcuts._jit import EPSILON, kernel, record, step
from flowcuts._sparse import starts_of
from flowcuts._types import Bools, Floats, Ints, Records

_NODE = record(first=np.int64, end=np.int64, side=float, least=float, most=float, top=np.int64)
_EXACT_PASS = 1e7  # the most knapsack cells in a pass that keeps whole amounts exact
_COARSE_PASS = 1.5e7
_COARSE_TOTAL = 40  # steps in an average node's total; finer steps gain little, and converge more slowly
_WIDENING = 1e-9  # of the coarse form's limits, which covers the rounding of the model's scales

_CELL_WORK = 0.00012
_OPTION_WORK = 0.009
_END_WORK = 0.03


@dataclass(frozen=True, eq=False)
class Options:
    """What the arcs may still carry, by arc and then by amount. Idling costs nothing, and is not listed."""

    starts: Ints
    amount: Ints
    half_cost: Floats
    may_idle: Bools

    @property
    def arc(self) -> Ints:
        return np.repeat(np.arange(len(self.may_idle)), np.diff(self.starts))

    def only(self, stays: Bools, may_idle: Bools) -> Options:
        starts = starts_of(stays.astype(np.int64))[self.starts]
        return Options(starts, self.amount[stays], self.half_cost[stays], may_idle)


class Patterns:
    """The nodes' knapsacks. If it `is_exact`, a step is one unit of a problem with whole amounts."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self.is_exact = transport.has_whole_amounts and _cells(transport, 1.0) <= _EXACT_PASS
        self.step = 1.0 if self.is_exact else _coarse_step(transport)
        widening = 0.0 if self.is_exact else _WIDENING
        self._capacity = transport.capacity / self.step * (1 + widening)
        ends = np.concatenate([transport.source, transport.sink])
        self._arcs_at = np.argsort(ends, kind="stable") % len(transport.source)
        degree = np.bincount(ends)
        reach = np.bincount(ends, np.tile(np.ceil(self._capacity), 2))
        self._nodes = nodes = np.zeros(len(degree), _NODE)
        nodes["end"] = np.cumsum(degree)
        nodes["first"] = nodes["end"] - degree
        nodes["side"] = np.where(transport.is_source, 1.0, -1.0)
        nodes["most"] = np.minimum(transport.most / self.step * (1 + widening), reach)
        nodes["least"] = np.minimum(transport.least / self.step * (1 - widening), nodes["most"])
        nodes["top"] = np.ceil(nodes["most"])
        self._table = np.zeros(((degree + 3) * (nodes["top"] + 1)).max())
        self._top_at_ends = nodes["top"][transport.source] + nodes["top"][transport.sink]
        # A pattern has at most so many terms, and each sum is rounded by a share of all that it holds.
        terms = np.minimum(degree, nodes["top"]) + 2.0
        self._rounding = 4 * EPSILON * float(np.sum(terms * (terms + len(nodes))))

    def all_options(self) -> Options:
        transport = self._transport
        starts = starts_of(np.ceil(self._capacity).astype(np.int64))
        arc = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        amount = np.arange(len(arc)) - starts[arc] + 1
        # An arc that is smaller than a step carries one only for that share of the time, at most.
        charge = transport.fixed_cost[arc] / np.minimum(self._capacity[arc], 1.0)
        cost = transport.unit_cost[arc] * self.step * amount + charge
        return Options(starts, amount, cost / 2, np.ones(len(starts) - 1, bool))

    def multipliers_from(self, options: Options, potentials: Floats) -> Floats:
        """Multipliers that are as good as these duals of the LP."""
        shift = (potentials[self._transport.source] + potentials[self._transport.sink]) / 2
        return -shift[options.arc] * self.step * options.amount

    def work(self, options: Options) -> float:
        """Of one evaluation."""
        cells = float(np.sum(np.diff(options.starts) * self._top_at_ends))
        return 5 + _CELL_WORK * cells + _OPTION_WORK * len(options.amount) + _END_WORK * len(self._arcs_at)

    def evaluate(self, options: Options, multipliers: Floats, subgradient: Floats, usage: Floats) -> float:
        """The bound, which is infinite if a node has no pattern.

        `usage` gets the share of each arc's ends that use it, and after those their mean amounts in steps.
        """
        value, largest = _evaluate(*self._arrays(options), multipliers, self._table, subgradient, usage)
        return value - self._rounding * largest

    def extra_costs(self, options: Options, multipliers: Floats) -> tuple[Floats, Floats]:
        """In the exact form: by how much the bound rises if an option is taken, and if an arc idles."""
        taking = np.zeros(len(options.amount))
        idling = np.zeros(len(options.may_idle))
        _add_extra_costs(*self._arrays(options), multipliers, self._table, taking, idling)
        return taking, idling

    def _arrays(self, options: Options) -> tuple[Records, Ints, Ints, Ints, Floats, Bools]:
        return self._nodes, self._arcs_at, options.starts, options.amount, options.half_cost, options.may_idle


def _cells(transport: Transport, step: float) -> float:
    top = np.ceil(transport.most / step) + 1
    return float(np.sum(np.ceil(transport.capacity / step) * (top[transport.source] + top[transport.sink])))


def _coarse_step(transport: Transport) -> float:
    step = float(transport.most.mean()) / _COARSE_TOTAL or 1.0
    while _cells(transport, step) > _COARSE_PASS and step < transport.most.max():
        step *= 1.1
    return float(math.ceil(step)) if transport.has_whole_amounts else step


@step
def _lower_to(row: Floats, before: Floats, cost: float) -> None:
    """Both are slices of the same length, which lets the compiler use vector instructions."""
    for total in range(len(row)):
        offer = before[total] + cost
        row[total] = offer if offer < row[total] else row[total]


@step
def _start_row(row: Floats, before: Floats, may_idle: bool) -> None:
    for total in range(len(row)):
        row[total] = before[total] if may_idle else math.inf


@step
def _fill_table(
    node: Records,
    arcs_at: Ints,
    starts: Ints,
    amount: Ints,
    half_cost: Floats,
    may_idle: Bools,
    multipliers: Floats,
    table: Floats,
) -> int:
    """Row i gets the least cost of each total on the first i live arcs. It returns the last row's start."""
    width = node.top + 1
    for total in range(width):
        table[total] = math.inf
    table[0] = 0.0
    at = 0
    for arc in arcs_at[node.first : node.end]:
        if starts[arc] == starts[arc + 1] and may_idle[arc]:
            continue
        before = table[at : at + width]
        at += width
        row = table[at : at + width]
        _start_row(row, before, may_idle[arc])
        for option in range(starts[arc], starts[arc + 1]):
            _lower_to(row[amount[option] :], before, half_cost[option] + node.side * multipliers[option])
    return at


@step
def _mixed_cost(costs: Floats, total: float) -> float:
    whole = int(total)
    share = total - whole
    return costs[whole] if share == 0 else (1 - share) * costs[whole] + share * costs[whole + 1]


@step
def _best_total(node: Records, costs: Floats) -> float:
    """The mixed cost is linear between whole totals, so it is least at one of those or at a limit."""
    best = node.least
    for whole in range(math.ceil(node.least), node.top + 1):
        total = min(float(whole), node.most)
        if _mixed_cost(costs, total) < _mixed_cost(costs, best):
            best = total
    return best


@kernel
def _evaluate(
    nodes: Records,
    arcs_at: Ints,
    starts: Ints,
    amount: Ints,
    half_cost: Floats,
    may_idle: Bools,
    multipliers: Floats,
    table: Floats,
    subgradient: Floats,
    usage: Floats,
) -> tuple[float, float]:
    """The sum of the nodes' cheapest patterns, and the largest size of an option's cost at one end."""
    largest = 0.0
    for option in range(len(amount)):
        subgradient[option] = 0.0
        largest = max(largest, abs(half_cost[option]) + abs(multipliers[option]))
    for at in range(len(usage)):
        usage[at] = 0.0
    value = 0.0
    for node in nodes:
        last = _fill_table(node, arcs_at, starts, amount, half_cost, may_idle, multipliers, table)
        total = _best_total(node, table[last:])
        value += _mixed_cost(table[last:], total)
        if value == math.inf:
            break
        share = total - int(total)
        for left, weight in ((int(total), 1 - share), (int(total) + 1, share)):
            # Walk back through the table, to the options that gave this total its cost.
            at = last
            for position in range(node.end - 1, node.first - 1, -1):
                arc = arcs_at[position]
                if weight == 0 or left == 0:
                    break
                if starts[arc] == starts[arc + 1]:
                    continue
                cost = table[at + left]
                at -= node.top + 1
                if may_idle[arc] and table[at + left] == cost:
                    continue
                for option in range(starts[arc], starts[arc + 1]):
                    own = half_cost[option] + node.side * multipliers[option]
                    if amount[option] <= left and table[at + left - amount[option]] + own == cost:
                        subgradient[option] += node.side * weight
                        usage[arc] += weight / 2
                        usage[len(may_idle) + arc] += weight / 2 * amount[option]
                        left -= amount[option]
                        break
    return value, largest


@step
def _least_sum(before: Floats, after: Floats) -> float:
    least = math.inf
    for total in range(len(after)):
        least = min(least, before[total] + after[total])
    return least


@kernel
def _add_extra_costs(
    nodes: Records,
    arcs_at: Ints,
    starts: Ints,
    amount: Ints,
    half_cost: Floats,
    may_idle: Bools,
    multipliers: Floats,
    table: Floats,
    taking: Floats,
    idling: Floats,
) -> None:
    """`after` holds the least cost of finishing a pattern on the later arcs, for each total so far."""
    for node in nodes:
        width = node.top + 1
        at = _fill_table(node, arcs_at, starts, amount, half_cost, may_idle, multipliers, table)
        best = table[at + int(_best_total(node, table[at:]))]
        after = table[at + width : at + 2 * width]
        spare = table[at + 2 * width : at + 3 * width]
        for total in range(width):
            after[total] = 0.0 if total >= node.least else math.inf
        for position in range(node.end - 1, node.first - 1, -1):
            arc = arcs_at[position]
            if starts[arc] == starts[arc + 1]:
                continue
            at -= width
            idling[arc] += _least_sum(table[at:], after) - best
            _start_row(spare, after, may_idle[arc])
            for option in range(starts[arc], starts[arc + 1]):
                own = half_cost[option] + node.side * multipliers[option]
                rest = after[amount[option] :]
                taking[option] += _least_sum(table[at:], rest) + own - best
                _lower_to(spare[: len(rest)], rest, own)
            after, spare = spare, after
