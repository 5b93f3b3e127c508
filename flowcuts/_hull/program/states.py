"""The discrete states between stages, and the moves from one to the next.

Rows in binaries alone (start-ups, minimum up times, exclusions) are all written as `<=`. A state is the room
that is left in each row that has begun and not ended. Room that the rest of the row cannot use is forgotten,
so histories with the same future share a state. This is a decision diagram, built one binary at a time.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._hull.program.pieces import ZERO
from flowcuts._jit import kernel, record, step
from flowcuts._types import Floats, Ints, Records

MAX_STATES = 1024  # between two stages
MAX_OPEN_ROWS = 128
MAX_BINARIES = 62  # of one stage: a bit for each
_MAX_MOVES = 8192  # of one stage
_MAX_ALL_MOVES = 2**22
_WORK = 100_000_000  # rooms that may be copied, which takes under a second

# `picks` has a bit for each of the stage's binaries. Its switches come first: theirs are the `pattern`.
MOVE = record(source=np.int64, target=np.int64, pattern=np.int64, picks=np.int64, cost=np.float64)
# A binary's place in a row. The binaries after it add between `least` and `most`. The row's first term
# has its right side in `opens`, and the others have NaN.
TERM = record(
    slot=np.int64, value=np.float64, opens=np.float64, least=np.float64, most=np.float64, slack=np.float64
)


class Logic(NamedTuple):
    binary_starts: Ints  # of each stage
    switches: Ints  # how many of each stage's binaries touch its flows
    term_starts: Ints  # of each binary
    terms: Records
    width: int  # the number of slots. Rows that are never open together share one


class Diagram(NamedTuple):
    """States are numbered through all stages, from 0 for the start. Those after stage t begin at t + 1."""

    moves: Records  # by target, then by pattern
    move_starts: Ints
    state_starts: Ints


def diagram_of(logic: Logic, cost: Floats) -> Diagram | int:
    """The cheapest move for each source, target and pattern; or the stage at which there are too many."""
    stages = len(logic.switches)
    moves = np.empty(min(stages * _MAX_MOVES, _MAX_ALL_MOVES), MOVE)
    diagram = Diagram(moves, np.zeros(stages + 1, np.int64), np.zeros(stages + 2, np.int64))
    rooms, drafts = np.zeros((2, _MAX_MOVES + 2, logic.width)), np.zeros((2, _MAX_MOVES + 2), MOVE)
    stuck = _build(logic, cost, diagram, rooms, drafts, np.empty(4 * _MAX_MOVES, np.int64))
    if stuck >= 0:
        return stuck
    moves = moves[: diagram.move_starts[-1]]
    return diagram._replace(moves=moves[np.lexsort((moves["pattern"], moves["target"]))])


@kernel
def _build(logic: Logic, cost: Floats, diagram: Diagram, rooms: Floats, drafts: Records, table: Ints) -> int:
    now, count, work = 0, ZERO + 1, 0
    diagram.state_starts[1] = 1
    for stage in range(len(logic.switches)):
        for at in range(count):
            move = drafts[now, at]
            move.source, move.pattern, move.picks, move.cost = diagram.state_starts[stage] + at, 0, 0, 0.0
        first = logic.binary_starts[stage]
        for binary in range(first, logic.binary_starts[stage + 1]):
            terms = logic.terms[logic.term_starts[binary] : logic.term_starts[binary + 1]]
            bit, is_switch = 1 << (binary - first), binary - first < logic.switches[stage]
            count = _branch(terms, cost[binary], bit, is_switch, rooms, drafts, now, count, table)
            now, work = 1 - now, work + count * logic.width
            if count > _MAX_MOVES or work > _WORK:
                return stage
        done = diagram.move_starts[stage]
        if done + count > len(diagram.moves):
            return stage
        diagram.move_starts[stage + 1], states, size = done + count, ZERO, _clear(table, count)
        for at in range(count):
            diagram.moves[done + at] = drafts[now, at]
            for slot in range(logic.width):
                rooms[1 - now, states, slot] = rooms[now, at, slot]
            drafts[1 - now, states].source = drafts[1 - now, states].pattern = 0
            state = _find(rooms[1 - now], drafts[1 - now], states, table, size)
            diagram.moves[done + at].target = diagram.state_starts[stage + 1] + state
            states += state == states
        if states > MAX_STATES:
            return stage
        diagram.state_starts[stage + 2] = diagram.state_starts[stage + 1] + states
        now, count = 1 - now, states
    return -1


@step
def _branch(
    terms: Records,
    cost: float,
    bit: int,
    is_switch: bool,
    rooms: Floats,
    drafts: Records,
    now: int,
    count: int,
    table: Ints,
) -> int:
    """Extend each draft of a move by both values of a binary, and keep the cheapest of those that agree."""
    made, size = ZERO, _clear(table, 2 * count)
    new_rooms, new_drafts = rooms[1 - now], drafts[1 - now]
    for at in range(count):
        for pick in range(2):
            is_allowed, is_needless = True, not is_switch and (cost >= 0 if pick else cost < 0)
            for slot in range(rooms.shape[2]):
                new_rooms[made, slot] = rooms[now, at, slot]
            for term in terms:
                before = rooms[now, at, term.slot] if np.isnan(term.opens) else term.opens
                room = new_rooms[made, term.slot] = min(before - pick * term.value, term.most)
                is_allowed &= room >= term.least - term.slack
                is_needless &= before - (1 - pick) * term.value >= max(room, term.least)
                if term.least == term.most:
                    new_rooms[made, term.slot] = 0.0
            if (
                is_allowed and not is_needless
            ):  # needless: the other value costs no more and leaves as much room
                old, new = drafts[now, at], new_drafts[made]
                new.source, new.pattern = old.source, old.pattern + pick * bit * is_switch
                new.picks, new.cost = old.picks + pick * bit, old.cost + pick * cost
                same = _find(new_rooms, new_drafts, made, table, size)
                if new.cost < new_drafts[same].cost:
                    new_drafts[same] = new
                made += same == made
        if made > _MAX_MOVES:
            break
    return made


@step
def _clear(table: Ints, entries: int) -> int:
    size = min(4 * entries + 1, len(table))
    for at in range(size):
        table[at] = -1
    return size


@step
def _find(rooms: Floats, drafts: Records, new: int, table: Ints, size: int) -> int:
    """The first draft with the rooms, source and pattern of `new`. If that is `new`, the table gains it."""
    key = drafts[new].source * 7919 + drafts[new].pattern
    for room in rooms[new]:
        key = (key * 1000003 + np.int64(min(max(room, -1e9), 1e9) * 1021)) & (2**40 - 1)
    at = key % 2147483647 % size
    while table[at] >= 0:
        other = table[at]
        is_same = drafts[other].source == drafts[new].source and drafts[other].pattern == drafts[new].pattern
        for slot in range(rooms.shape[1]):
            is_same = is_same and rooms[other, slot] == rooms[new, slot]
        if is_same:
            return other
        at = (at + 1) % size
    table[at] = new
    return new
