"""The program for an item whose balances form a path: Wagner and Whitin's, widened as by Love.

Its state is the *level*, all that has been supplied so far. The stock after a period is the level less the
demand so far, and backlog if that is negative. Costs are concave, so with sources of any size there is an
optimum in which each run of periods at one level has a period whose stock is zero or at a limit. Those few
levels are the only states, and a running minimum over them makes each period one pass.

That gives the bound. If its solution has a lot that is too large or too small, a second run on the same
levels keeps the sizes of lots. That run gives only a solution, since its optimum may need other levels.
`minimum_lots` adds those levels, and then takes its bound from such a run.
"""

from __future__ import annotations

import numpy as np

from flowcuts._decomposition.items.arcs import (
    GRAIN,
    OPEN,
    Request,
    charge_of,
    has_negative_cycle,
    own_part,
    proved_bound,
    set_switches,
)
from flowcuts._decomposition.items.rows import Misfit
from flowcuts._groups import greatest, least
from flowcuts._jit import EPSILON, kernel, record, step
from flowcuts._sparse import starts_of
from flowcuts._types import Bools, Floats, Ints, Record, Records

MOST_STATES = 10_000_000  # of one item, which are all in memory at once
_STATE_WORK = 0.003
_WINDOW_WORK = 0.006

# The levels that a period marks: its limits, and a smallest lot that starts or ends with no stock.
_LOW, _HIGH, _AFTER_LOT, _BEFORE_LOT, _MARKS = range(5)

PERIOD = record(
    stop=np.int64,  # the end of its sources and sinks among the item's arcs
    forward=np.int64,  # the arc to the next period, or -1
    backward=np.int64,
    empty=np.int64,  # the level at which neither has flow
    low=np.int64,  # the levels that those two arcs allow
    high=np.int64,
    lowest=np.int64,  # the levels that its sources and sinks may pass through
    highest=np.int64,
)
GRID = record(first=np.int64, levels=np.int64, start=np.int64)


class Chains:
    def __init__(
        self, items: Records, arcs: Records, demand: Floats, is_chain: Bools, lots: Floats | None = None
    ) -> None:
        """With a size in `lots`, an item's levels include all that are a whole number of such lots apart."""
        self._items = items
        self._arcs = arcs
        self._periods = np.zeros(len(demand), PERIOD)
        so_far = np.zeros(len(demand))
        marks = np.zeros((_MARKS, len(demand)))
        _read_periods(items, is_chain, arcs, demand, self._periods, so_far, marks)
        self._set_levels(so_far, marks, lots)
        self._set_spans()
        self._first_run = int(lots is not None)
        states = ((items["outer"] + items["nodes"] + 1) * self._grids["levels"])[is_chain].max(initial=0)
        if states > MOST_STATES:
            raise Misfit("an item has too many periods for its program")
        self._table = np.zeros(states)
        self._queue = np.zeros(self._grids["levels"].max(), np.int64)
        self._potential = np.zeros(items["nodes"].max() + 1)

    def _set_levels(self, so_far: Floats, marks: Floats, lots: Floats | None) -> None:
        """Levels within a solver's tolerance of each other are one, so that noise never needs a set-up."""
        count = len(self._items)
        node_item = np.repeat(np.arange(count), self._items["nodes"])
        kind, node = np.nonzero(np.isfinite(marks) & (marks != so_far))
        owner = np.concatenate([np.arange(count), node_item, node_item[node]])
        values = np.concatenate([np.zeros(count), so_far, marks[kind, node]])
        if lots is not None:
            is_limit = np.append(np.ones(count + len(so_far), bool), kind < _AFTER_LOT)
            more_owners, more_values = _whole_lots_from(owner[is_limit], values[is_limit], lots)
            owner = np.append(owner, more_owners)
            values = np.append(values, more_values)
        order = np.lexsort((values, owner))
        owner = owner[order]
        values = values[order]
        is_new = np.append(
            True, (np.diff(owner) > 0) | (np.diff(values) > self._items["tolerance"][owner[1:]])
        )
        self._levels = values[is_new]
        level = np.cumsum(is_new) - 1
        starts = starts_of(np.bincount(owner[is_new]))
        index = np.zeros(len(order), np.int64)
        index[order] = level - starts[owner]

        self._grids = np.zeros(count, GRID)
        self._grids["first"] = starts[:-1]
        self._grids["levels"] = np.diff(starts)
        self._grids["start"] = index[:count]
        self._set_grains(greatest(owner, values - self._levels[level], count, 0), owner[is_new], starts)
        empty = index[count : count + len(so_far)]
        marked = np.tile(empty, (_MARKS, 1))
        marked[kind, node] = index[count + len(so_far) :][: len(node)]
        self._periods["empty"] = empty
        self._periods["low"] = np.where(np.isinf(marks[_LOW]), 0, marked[_LOW])
        self._periods["high"] = np.where(
            np.isinf(marks[_HIGH]), np.diff(starts)[node_item] - 1, marked[_HIGH]
        )

    def _set_spans(self) -> None:
        """A period stays between its own levels and those before it, unless a sink takes up part of a lot."""
        items = self._items
        periods = self._periods
        for span, limit, widest in (("lowest", "low", np.minimum), ("highest", "high", np.maximum)):
            before = np.roll(periods[limit], 1)
            before[items["first_node"]] = self._grids["start"]
            periods[span] = widest(periods[limit], before)
        sinks = np.flatnonzero((self._arcs["tail"] >= 0) & (self._arcs["head"] < 0))
        item = np.searchsorted(items["first"], sinks, "right") - 1
        node = items["first_node"][item] + self._arcs["tail"][sinks]
        has_lots = np.maximum.reduceat(self._arcs["least"], items["first"])[item] > 0
        periods["lowest"][node[has_lots]] = 0
        periods["highest"][node[has_lots]] = self._grids["levels"][item[has_lots]] - 1

    def _set_grains(self, merged: Floats, owner: Ints, starts: Ints) -> None:
        is_step = np.diff(owner) == 0
        self._grains = np.zeros(len(merged), GRAIN)
        self._grains["smallest"] = least(
            owner[1:][is_step], np.diff(self._levels)[is_step], len(merged), np.inf
        )
        self._grains["largest"] = self._levels[starts[1:] - 1] - self._levels[starts[:-1]]
        self._grains["blur"] = self._items["error"] + merged + 4 * EPSILON * self._grains["largest"]

    def solve(self, request: Request, places: Ints, keeps_limits: bool) -> float:
        """Solve the items at these places of the request, and return the work."""
        data = self._items, self._arcs, self._periods, self._grids, self._grains, self._levels
        scratch = self._table, self._queue, self._potential
        return _solve(*data, request, places, self._first_run, keeps_limits, *scratch)


def _whole_lots_from(owner: Ints, values: Floats, lots: Floats) -> tuple[Ints, Floats]:
    """The owners and values of all levels that are whole lots from these, up to a lot beyond their range."""
    lowest = least(owner, values, len(lots), np.inf) - lots
    highest = greatest(owner, values, len(lots), -np.inf) + lots
    values = values[lots[owner] > 0]
    owner = owner[lots[owner] > 0]
    below = np.ceil((values - lowest[owner]) / lots[owner]).astype(np.int64)
    counts = below + 1 + np.ceil((highest[owner] - values) / lots[owner]).astype(np.int64)
    times = np.arange(counts.sum()) - (starts_of(counts)[:-1] + below).repeat(counts)
    return owner.repeat(counts), values.repeat(counts) + times * lots[owner].repeat(counts)


@kernel
def _read_periods(
    items: Records,
    is_chain: Bools,
    all_arcs: Records,
    demand: Floats,
    periods: Records,
    so_far: Floats,
    marks: Floats,
) -> None:
    for number in range(len(items)):
        item = items[number]
        if not is_chain[number]:
            continue
        total = 0.0
        for node in range(item.first_node, item.first_node + item.nodes):
            total += demand[node]
            so_far[node] = total
            for kind in range(_MARKS):
                marks[kind, node] = total
            periods[node].forward = -1
            periods[node].backward = -1
        for at in range(item.arcs):
            arc = all_arcs[item.first + at]
            # No optimum carries more than all the demand, so a larger limit would only add a level.
            most = arc.most if arc.most < item.volume else np.inf
            if at < item.outer:
                node = item.first_node + max(arc.tail, arc.head)
                periods[node].stop = at + 1
                if arc.least > 0:
                    marks[_AFTER_LOT, node] = so_far[node] - demand[node] + arc.least
                    marks[_BEFORE_LOT, node] = so_far[node] - arc.least
            elif arc.tail < arc.head:
                node = item.first_node + arc.tail
                periods[node].forward = at
                marks[_HIGH, node] = so_far[node] + most
            else:
                node = item.first_node + arc.head
                periods[node].backward = at
                marks[_LOW, node] = so_far[node] - most


@kernel
def _solve(
    items: Records,
    all_arcs: Records,
    all_periods: Records,
    grids: Records,
    grains: Records,
    all_levels: Floats,
    request: Request,
    places: Ints,
    first_run: int,
    must_keep_limits: bool,
    table: Floats,
    queue: Ints,
    potential: Floats,
) -> float:
    work = 0.0
    for place in places:
        item = items[request.which[place]]
        grid = grids[request.which[place]]
        arcs = all_arcs[item.first : item.first + item.arcs]
        periods = all_periods[item.first_node : item.first_node + item.nodes]
        levels = all_levels[grid.first : grid.first + grid.levels]
        cost, fixed, values = own_part(request, place)
        grain = grains[request.which[place]]
        for run in range(first_run, 2):
            slop = item.tolerance + 2 * grain.blur if run else np.inf
            total, states = _sweep(arcs, periods, levels, grid.start, cost, fixed, slop, table, queue)
            work += 1.0 + states * (_WINDOW_WORK if run else _STATE_WORK)
            if run == first_run:
                request.bounds[place] = proved_bound(item, arcs, cost, fixed, total, grain)
            if total == np.inf:
                request.keeps_limits[place] = False
                break
            _trace(item, arcs, periods, levels, cost, slop, table, values)
            set_switches(arcs, cost, fixed, values)
            request.keeps_limits[place] = _settle_lots(
                arcs[: item.outer], fixed, item.tolerance, values, run > 0
            )
            if request.keeps_limits[place] or not must_keep_limits:
                break
        if request.bounds[place] < np.inf and has_negative_cycle(arcs, cost, potential[: item.nodes + 1]):
            request.bounds[place] = -np.inf
    return work


@step
def _sweep(
    arcs: Records,
    periods: Records,
    levels: Floats,
    start: int,
    cost: Floats,
    fixed: Ints,
    slop: float,
    table: Floats,
    queue: Ints,
) -> tuple[float, int]:
    """The least cost, and the number of states. Lots keep their sizes to within `slop`.

    The table has a row for the start, and one after each source, sink and period.
    """
    width = len(levels)
    row = 0
    at = 0
    states = 0
    low = start
    high = start
    table[start] = 0.0
    for period in periods:
        first = period.lowest
        stop = period.highest + 1
        for level in range(first, low):
            table[row + level] = np.inf
        for level in range(high + 1, stop):
            table[row + level] = np.inf
        while at < period.stop:
            before = table[row + first : row + stop]
            row += width
            after = table[row + first : row + stop]
            if slop == np.inf:
                charge = charge_of(arcs[at], cost, fixed)
                _supply(before, after, levels[first:stop], arcs[at].tail < 0, charge, cost[at])
            else:
                _supply_lot(before, after, levels[first:stop], arcs[at], cost, at, fixed, slop, queue)
            states += stop - first
            at += 1
        _carry(table[row : row + width], table[row + width :], levels, period, arcs, cost, fixed)
        row += width
        low = period.low
        high = period.high
        states += 8 + (high - low) // 2
    return table[row + low], states


@step
def _supply(
    before: Floats, after: Floats, levels: Floats, is_source: bool, charge: float, slope: float
) -> None:
    """Each level is kept, or reached from the best lower one. A sink reaches it from a higher one."""
    best = np.inf
    if is_source:
        for level in range(len(levels)):
            rise = slope * levels[level]
            after[level] = min(before[level], best + (charge + rise))
            best = min(best, before[level] - rise)
    else:
        for level in range(len(levels) - 1, -1, -1):
            rise = slope * levels[level]
            after[level] = min(before[level], best + (charge - rise))
            best = min(best, before[level] + rise)


@step
def _supply_lot(
    before: Floats,
    after: Floats,
    levels: Floats,
    arc: Record,
    cost: Floats,
    at: int,
    fixed: Ints,
    slop: float,
    queue: Ints,
) -> None:
    """As `_supply`, from the levels that a lot of an allowed size leads from. The queue has their minima."""
    way = 1 if arc.tail < 0 else -1
    slope = way * cost[at]
    must_flow = arc.least > 0 and fixed[arc.switch] == OPEN
    charge = charge_of(arc, cost, fixed)
    if arc.least > 0 and charge == 0:
        charge = cost[arc.switch]  # with a smallest lot, no switch is open without a flow
    level = 0 if way > 0 else len(levels) - 1
    waiting = level
    front = 0
    back = 0
    for _ in range(len(levels)):
        while waiting != level and way * (levels[level] - levels[waiting]) >= arc.least - slop:
            value = before[waiting] - slope * levels[waiting]
            while back > front and before[queue[back - 1]] - slope * levels[queue[back - 1]] >= value:
                back -= 1
            queue[back] = waiting
            back += 1
            waiting += way
        while back > front and way * (levels[level] - levels[queue[front]]) > arc.most + slop:
            front += 1
        after[level] = np.inf if must_flow else before[level]
        if back > front:
            origin = queue[front]
            after[level] = min(
                after[level], before[origin] + charge + slope * (levels[level] - levels[origin])
            )
        level += way


@step
def _carry(
    before: Floats,
    after: Floats,
    levels: Floats,
    period: Record,
    arcs: Records,
    cost: Floats,
    fixed: Ints,
) -> None:
    """Add the cost of the stock or the backlog that each level leaves."""
    empty = levels[period.empty]
    after[period.empty] = before[period.empty]
    for at, first, stop, way in (
        (period.forward, period.empty + 1, period.high + 1, 1.0),
        (period.backward, period.low, period.empty, -1.0),
    ):
        if at >= 0:
            charge = charge_of(arcs[at], cost, fixed)
            _add_line(
                before[first:stop], after[first:stop], levels[first:stop], empty, charge, way * cost[at]
            )


@step
def _add_line(
    before: Floats, after: Floats, levels: Floats, origin: float, height: float, slope: float
) -> None:
    for level in range(len(levels)):
        after[level] = before[level] + (height + slope * (levels[level] - origin))


@step
def _trace(
    item: Record,
    arcs: Records,
    periods: Records,
    levels: Floats,
    cost: Floats,
    slop: float,
    table: Floats,
    values: Floats,
) -> None:
    """The flows of the table's optimum, from the last period to the first."""
    width = len(levels)
    row = (item.outer + item.nodes) * width
    level = periods[-1].empty
    at = item.outer - 1
    for node in range(len(periods) - 1, -1, -1):
        period = periods[node]
        stock = levels[level] - levels[period.empty]
        if period.forward >= 0:
            values[period.forward] = max(stock, 0.0)
        if period.backward >= 0:
            values[period.backward] = max(-stock, 0.0)
        row -= width
        while at >= 0 and max(arcs[at].tail, arcs[at].head) == node:
            row -= width
            origin = level
            if table[row + width + level] != table[row + level]:
                origin = _origin(table[row : row + width], levels, level, period, arcs[at], cost[at], slop)
            values[at] = abs(levels[level] - levels[origin])
            level = origin
            at -= 1


@step
def _origin(
    before: Floats, levels: Floats, level: int, period: Record, arc: Record, slope: float, slop: float
) -> int:
    """The level from which the arc's flow led to this one."""
    origin = level
    best = np.inf
    for other in range(period.lowest, level) if arc.tail < 0 else range(level + 1, period.highest + 1):
        flow = abs(levels[level] - levels[other])
        if arc.least - slop <= flow <= arc.most + slop and before[other] + slope * flow < best:
            best = before[other] + slope * flow
            origin = other
    return origin


@step
def _settle_lots(outer: Records, fixed: Ints, slop: float, values: Floats, may_close: bool) -> bool:
    """Whether all lots have allowed sizes. A switch that pays for itself may be closed for want of a lot."""
    for at in range(len(outer)):
        arc = outer[at]
        if may_close and arc.least > 0 and values[at] == 0 and fixed[arc.switch] != OPEN:
            values[arc.switch] = 0.0
        if values[at] > arc.most + slop or (arc.least - slop > values[at] and values[arc.switch] > 0):
            return False
    return True
