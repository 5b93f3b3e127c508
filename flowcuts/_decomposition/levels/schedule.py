"""The production that follows from given set-ups, with no LP, kept up to date as set-ups change.

In the order of the ranks, an open set-up makes as much of its node's requirement as its machine allows. That
adds to the requirements of its components, and the rest is wanted from the period before. In the first
period, and where it is cheaper, all is made at the price of overtime. Only nodes whose requirement or room
has changed are looked at again.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._decomposition.levels.plant import Plant
from flowcuts._jit import inlined_step, record
from flowcuts._pipes.heap import new_heap, pop, push
from flowcuts._types import Bools, Floats, Records

_NOISE = 1e-9  # relative: a smaller change or remainder is rounding
_WRITE = record(at=np.int64, old=np.float64)
_TALLY = record(cost=np.float64, writes=np.int64, steps=np.int64, loads=np.int64, needs=np.int64)


class Schedule(NamedTuple):
    """`numbers` has the variables' values; from `tally.loads` each row's excess over its limit; and from
    `tally.needs` each node's requirement. Each write to it is logged, so that a move can be taken back."""

    numbers: Floats
    penalties: Floats  # for each unit of a row's excess
    log: Records
    is_logged: Bools
    due: Records  # a heap of nodes
    is_due: Bools
    tally: Records  # one entry. Its `cost` is the change since the last `commit`

    @classmethod
    def empty(cls, plant: Plant, penalties: Floats) -> Schedule:
        """With nothing made, and every node due."""
        variables = len(plant.costs)
        count = len(plant.nodes)
        numbers = np.concatenate([np.zeros(variables), -plant.limits, plant.nodes["demand"]])
        tally = np.zeros(1, _TALLY)
        tally["loads"] = variables
        tally["needs"] = variables + len(plant.limits)
        due = new_heap(count)
        due["item"][0] = count
        due["key"][1 : count + 1] = due["item"][1 : count + 1] = np.arange(count)
        log = np.zeros(len(numbers), _WRITE)
        return cls(numbers, penalties, log, np.zeros(len(numbers), bool), due, np.ones(count, bool), tally)

    def excess(self) -> Floats:
        return np.maximum(self.numbers[self.tally["loads"][0] : self.tally["needs"][0]], 0)

    def cost(self, costs: Floats, penalties: Floats) -> float:
        return float(np.sum(costs * self.numbers[: len(costs)]) + np.sum(penalties * self.excess()))


@inlined_step
def flip(switch: int, plant: Plant, schedule: Schedule) -> None:
    starts, nodes = plant.switched
    _assign(switch, 1 - schedule.numbers[switch], -1, plant, schedule)
    for at in range(starts[switch], starts[switch + 1]):
        _make_due(nodes[at], schedule)


@inlined_step
def settle(plant: Plant, schedule: Schedule) -> None:
    """Bring the nodes that are due up to date."""
    while schedule.due[0].item:
        _, rank = pop(schedule.due)
        schedule.is_due[rank] = False
        node = plant.nodes[rank]
        need = schedule.numbers[schedule.tally[0].needs + rank]
        wanted = need if need > _NOISE else 0.0
        if node.supply >= 0:
            used = min(wanted, node.supplied)
            _assign(node.supply, used, rank, plant, schedule)
            wanted -= used
        if node.make >= 0:
            made = 0.0
            if node.switch < 0 or schedule.numbers[node.switch] > 0:
                made = _within_room(min(wanted, node.most), rank, plant, schedule)
            _assign(node.make, made, rank, plant, schedule)
            wanted -= made
        _assign(node.rest, wanted if wanted > _NOISE * need else 0.0, rank, plant, schedule)


@inlined_step
def commit(schedule: Schedule, is_kept: bool) -> None:
    """Keep the changes since the last commit, or take them back."""
    tally = schedule.tally[0]
    for write in schedule.log[: tally.writes]:
        schedule.is_logged[write.at] = False
        if not is_kept:
            schedule.numbers[write.at] = write.old
    tally.writes = 0
    tally.cost = 0.0


@inlined_step
def _within_room(wanted: float, rank: int, plant: Plant, schedule: Schedule) -> float:
    """How much of that the machine can make, if the nodes of later ranks give way."""
    node = plant.nodes[rank]
    if not node.gives_way:
        return wanted
    numbers = schedule.numbers
    starts, nodes = plant.on_machine
    room = node.use * numbers[node.make] - numbers[schedule.tally[0].loads + node.machine]
    at = starts[node.machine + 1] - 1
    while room < node.use * wanted and nodes[at] > rank:
        other = plant.nodes[nodes[at]]
        room += other.gives_way * other.use * numbers[other.make]
        at -= 1
    return min(wanted, max(room, 0.0) / node.use)


@inlined_step
def _assign(variable: int, value: float, rank: int, plant: Plant, schedule: Schedule) -> None:
    """Give a variable its value, for the node of that rank, and pass the change on to rows and nodes."""
    numbers = schedule.numbers
    change = value - numbers[variable]
    if abs(change) <= _NOISE * value:
        return
    tally = schedule.tally[0]
    tally.steps += 1
    tally.cost += change * plant.costs[variable]
    _write(variable, value, schedule)
    starts, tails, ratios = plant.tails
    for at in range(starts[variable], starts[variable + 1]):
        _write(tally.needs + tails[at], numbers[tally.needs + tails[at]] + change * ratios[at], schedule)
        _make_due(tails[at], schedule)
    starts, rows, uses = plant.rows
    for at in range(starts[variable], starts[variable + 1]):
        before = numbers[tally.loads + rows[at]]
        after = before + change * uses[at]
        _write(tally.loads + rows[at], after, schedule)
        tally.cost += schedule.penalties[rows[at]] * (max(after, 0.0) - max(before, 0.0))
        _share_out(rows[at], before, after, rank, plant, schedule)


@inlined_step
def _share_out(row: int, before: float, after: float, rank: int, plant: Plant, schedule: Schedule) -> None:
    """On an overfull machine the last ranks must give way. Where a full one has room again, they get it."""
    noise = _NOISE * abs(plant.limits[row])
    if max(before, after) < -noise:
        return
    numbers = schedule.numbers
    starts, nodes = plant.on_machine
    excess = after
    for at in range(starts[row + 1] - 1, starts[row] - 1, -1):
        if nodes[at] <= rank or (excess <= noise and after >= -noise):
            break
        node = plant.nodes[nodes[at]]
        if not node.gives_way:
            continue
        if after > noise:
            is_due = numbers[node.make] > 0
            excess -= node.use * numbers[node.make]
        else:
            is_due = numbers[node.rest] > 0 and (node.switch < 0 or numbers[node.switch] > 0)
        if is_due:
            _make_due(nodes[at], schedule)


@inlined_step
def _write(at: int, value: float, schedule: Schedule) -> None:
    if not schedule.is_logged[at]:
        tally = schedule.tally[0]
        schedule.is_logged[at] = True
        schedule.log[tally.writes].at = at
        schedule.log[tally.writes].old = schedule.numbers[at]
        tally.writes += 1
    schedule.numbers[at] = value


@inlined_step
def _make_due(rank: int, schedule: Schedule) -> None:
    if not schedule.is_due[rank]:
        schedule.is_due[rank] = True
        push(schedule.due, float(rank), rank)
