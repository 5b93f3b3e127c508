"""The moves of the annealing: flip a set-up, shift it by a period, or swap it with another on its machine."""

from __future__ import annotations

import math

from flowcuts._decomposition.draws import below, uniform
from flowcuts._decomposition.levels.plant import Plant
from flowcuts._decomposition.levels.schedule import Schedule, commit, flip, settle
from flowcuts._jit import inlined_step, kernel
from flowcuts._types import Floats, Ints

_FLIPS = 0.3  # of the moves
_SHIFTS = 0.4
_DEEP = 0.25  # of the moves take the components along, and as many the parents
_COMPONENTS = 0
_PARENTS = 1
_ALONE = 2


@kernel
def open_set_ups(switches: Ints, plant: Plant, schedule: Schedule) -> None:
    for switch in switches:
        flip(switch, plant, schedule)
    settle(plant, schedule)
    commit(schedule, True)


@kernel
def try_moves(
    steps: int,
    candidates: Ints,
    temperatures: Floats,
    plant: Plant,
    schedule: Schedule,
    scratch: tuple[Ints, Ints],
    draws: Ints,
) -> None:
    """Try moves at random candidate nodes until the schedule has taken so many steps."""
    chosen, stack = scratch
    tally = schedule.tally[0]
    end = tally.steps + steps
    while tally.steps < end:
        tally.steps += 1
        rank = candidates[below(draws, len(candidates))]
        count = _propose(rank, plant, schedule, chosen, draws)
        if count:
            draw = uniform(draws)
            reach = _COMPONENTS if draw < _DEEP else _PARENTS if draw < 2 * _DEEP else _ALONE
            for at in range(count):
                _flip_along(chosen[at], reach, plant, schedule, stack)
            settle(plant, schedule)
            commit(schedule, tally.cost < -temperatures[rank] * math.log(uniform(draws)))


@inlined_step
def _propose(rank: int, plant: Plant, schedule: Schedule, chosen: Ints, draws: Ints) -> int:
    """Write the nodes whose set-ups are to flip, and return how many they are."""
    kind = uniform(draws)
    chosen[0] = rank
    if kind < _FLIPS:
        return 1
    is_earlier = uniform(draws) < 0.5
    chosen[1] = plant.nodes[rank].earlier if is_earlier else plant.nodes[rank].later
    if not _differ(rank, chosen[1], plant, schedule):
        return 0
    if kind < _FLIPS + _SHIFTS or plant.nodes[rank].machine < 0:
        return 2
    chosen[2] = _opposite(rank, is_earlier, plant, schedule, draws)
    if chosen[2] < 0:
        return 2
    chosen[3] = plant.nodes[chosen[2]].earlier if is_earlier else plant.nodes[chosen[2]].later
    return 4


@inlined_step
def _differ(rank: int, other: int, plant: Plant, schedule: Schedule) -> bool:
    """Whether both nodes have a set-up, and just one is open."""
    if other < 0 or plant.nodes[rank].switch < 0 or plant.nodes[other].switch < 0:
        return False
    return schedule.numbers[plant.nodes[rank].switch] != schedule.numbers[plant.nodes[other].switch]


@inlined_step
def _opposite(rank: int, is_earlier: bool, plant: Plant, schedule: Schedule, draws: Ints) -> int:
    """A node on the same machine whose set-up can shift the other way between the same periods, or -1."""
    starts, nodes = plant.on_machine
    first = starts[plant.nodes[rank].machine]
    count = starts[plant.nodes[rank].machine + 1] - first
    offset = below(draws, count)
    for at in range(count):
        other = nodes[first + (offset + at) % count]
        beside = plant.nodes[other].earlier if is_earlier else plant.nodes[other].later
        if _differ(rank, other, plant, schedule) and _differ(other, beside, plant, schedule):
            return other
    return -1


@inlined_step
def _flip_along(rank: int, reach: int, plant: Plant, schedule: Schedule, stack: Ints) -> None:
    """Flip a set-up, and those that were like it among its components or its parents, on all levels."""
    starts, relatives = plant.relatives
    before = schedule.numbers[plant.nodes[rank].switch]
    stack[0] = rank
    size = 1
    while size:
        size -= 1
        rank = stack[size]
        switch = plant.nodes[rank].switch
        if switch >= 0 and schedule.numbers[switch] == before:
            flip(switch, plant, schedule)
            if reach != _ALONE:
                for at in range(starts[2 * rank + reach], starts[2 * rank + reach + 1]):
                    stack[size] = relatives[at]
                    size += 1
