"""The dynamic program: for each state after each stage, the least cost of reaching each level."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._hull.program import pieces
from flowcuts._hull.program.costs import MAX_LINES, Costs
from flowcuts._hull.program.pieces import PIECE, ROUNDING, ZERO, value_at
from flowcuts._hull.program.states import Diagram
from flowcuts._jit import kernel, step
from flowcuts._types import Floats, Ints, Record, Records

MAX_PIECES = 2000  # of one function; a longer one is replaced by a lower one
_SOURCE, _REACHED, _TOTAL, _NEW, _MERGED, _CURVE = (ZERO + row for row in range(6))


class Stages(NamedTuple):
    keeps: Floats  # the a of `s_out - a s_in`
    pattern_starts: Ints
    low: Floats  # no feasible point has a level after the stage outside these
    high: Floats
    widening: float  # the share of each curve's tolerance to use. Only 1 gives a proof


class Table(NamedTuple):
    """The function of state k is `pool[starts[k]:starts[k + 1]]`."""

    pool: Records
    starts: Ints
    scratch: Records
    work: Ints  # one number: the pieces merged so far


def empty_table(states: int, room: int) -> Table:
    scratch = np.empty((6, 6 * (MAX_PIECES + MAX_LINES)), PIECE)
    return Table(np.empty(room, PIECE), np.zeros(states + 1, np.int64), scratch, np.zeros(1, np.int64))


@kernel
def advance(
    stages: Stages, costs: Costs, diagram: Diagram, table: Table, first: int, last: int, work: int
) -> int:
    """Go on from stage `first` until `last`, or until so much work is done. Returns the next stage.

    If the pool is full, that is the stage's complement.
    """
    moves, scratch, lines = diagram.moves, table.scratch, table.scratch[_CURVE]
    for stage in range(first, last):
        if table.work[0] >= work:
            return stage
        at, end = diagram.move_starts[stage], diagram.move_starts[stage + 1]
        for state in range(diagram.state_starts[stage + 1], diagram.state_starts[stage + 2]):
            total, grain = ZERO, 0.0
            while at < end and moves[at].target == state:
                pattern, sources = moves[at].pattern, ZERO
                number = 2 * (stages.pattern_starts[stage] + pattern)
                flows, held = costs.curves[number], costs.curves[number + 1]
                while at < end and moves[at].target == state and moves[at].pattern == pattern:
                    if flows.stop > flows.start and held.stop > held.start:
                        before = table.pool[
                            table.starts[moves[at].source] : table.starts[moves[at].source + 1]
                        ]
                        count = pieces.scaled(before, stages.keeps[stage], moves[at].cost, scratch[_NEW])
                        sources = _merge(table, _SOURCE, sources, count)
                    at += 1
                if sources:
                    curve = lines[: _widened(costs, number, stages.widening, lines)]
                    reached = _convolve(table, sources, curve, stages.low[stage], stages.high[stage])
                    curve = lines[: _widened(costs, number + 1, stages.widening, lines)]
                    count = pieces.summed(scratch[_REACHED, :reached], curve, scratch[_NEW])
                    total = _merge(table, _TOTAL, total, count)
                    grain = max(grain, 4 * stages.widening * min(flows.below, flows.above))
            start = table.starts[state]
            if start + total > len(table.pool):
                return ~stage
            table.starts[state + 1] = start + pieces.tidied(
                scratch[_TOTAL, :total], grain, table.pool[start:]
            )
    return last


@step
def _widened(costs: Costs, number: int, widening: float, out: Records) -> int:
    """The least of a curve within its tolerance of each u, with the outer lines drawn on through its doubt.

    Falling lines move left, rising ones move right, and a flat one fills the gap.
    """
    curve, count = costs.curves[number], ZERO
    by, lines = widening * curve.tolerance, costs.lines[curve.start : curve.stop]
    side = -1.0 if by > 0 else 1.0
    for at in range(len(lines)):
        line, is_last = lines[at], at == len(lines) - 1
        if side < 0 and line.slope >= 0:
            side, right = 1.0, line.right if line.slope == 0 else line.left
            count = _put(out, count, line.left - by, right + by, _floor(line, line.left), 0.0)
            if right == line.right:
                continue
        if line.left < line.right or side > 0:
            offset = line.offset - abs(line.slope) * by
            count = _put(out, count, line.left + side * by, line.right + side * by, offset, line.slope)
        if side < 0 and is_last:
            count = _put(out, count, line.right - by, line.right + by, _floor(line, line.right), 0.0)
    out[0].left -= widening * curve.below + ROUNDING * abs(out[0].left) + 1e-100
    out[count - 1].right += widening * curve.above + ROUNDING * abs(out[count - 1].right) + 1e-100
    return count


@step
def _put(out: Records, count: int, left: float, right: float, offset: float, slope: float) -> int:
    line = out[count]
    line.left, line.right, line.offset, line.slope = left, right, offset, slope
    return count + 1


@step
def _floor(line: Record, u: float) -> float:
    return value_at(line, u) - ROUNDING * abs(line.slope * u) if line.slope != 0 else line.offset


@step
def _convolve(table: Table, sources: int, curve: Records, low: float, high: float) -> int:
    """The least `source(x - u) + curve(u)`. At the best u, one of the two is at a breakpoint."""
    source, new, reached = table.scratch[_SOURCE, :sources], table.scratch[_NEW], ZERO
    for turn in range(2 * len(curve) + 1):
        at, side = turn // 2, -1.0 if turn < 2 else 1.0
        if turn % 2:
            count = pieces.ramps(source, curve[at], side, low, high, new)
        else:
            before, after = curve[max(at - 1, 0)], curve[min(at, len(curve) - 1)]
            u = before.right if at else after.left
            cost = min(value_at(before, u), value_at(after, u))
            cost -= pieces.rounding(u, u, abs(before.slope) + abs(after.slope), 0.0)
            count = pieces.shifted(source, u, side, cost, low, high, new)
        reached = _merge(table, _REACHED, reached, count)
    return reached


@step
def _merge(table: Table, into: int, size: int, count: int) -> int:
    """Lower a scratch function of that size to its envelope with the new one, of `count` pieces."""
    if not count:
        return size
    kept, merged = table.scratch[into], table.scratch[_NEW]
    table.work[0] += size + count
    if size:
        count = pieces.envelope(kept[:size], merged[:count], table.scratch[_MERGED])
        merged = table.scratch[_MERGED]
    if count > MAX_PIECES:
        return pieces.coarsened(merged[:count], ZERO + MAX_PIECES, kept)
    for at in range(count):
        kept[at] = merged[at]
    return count


@kernel
def trace_back(
    stages: Stages,
    costs: Costs,
    diagram: Diagram,
    table: Table,
    first: int,
    last: int,
    level: float,
    value: float,
    taken: Ints,
    levels: Floats,
) -> float:
    """Note the move and the level of each stage on a way to this end. Returns the level before `first`.

    Pieces were widened and merged, so a step is the one that comes closest to explaining its level and value.
    """
    state, lines = diagram.state_starts[last], table.scratch[_CURVE]
    for stage in range(last - 1, first - 1, -1):
        keeps, levels[stage], goal, best = stages.keeps[stage], level, value, np.inf
        here, size = level, abs(level) + abs(goal)
        for at in range(diagram.move_starts[stage], diagram.move_starts[stage + 1]):
            move = diagram.moves[at]
            number = 2 * (stages.pattern_starts[stage] + move.pattern)
            flows, held = costs.curves[number], costs.curves[number + 1]
            if move.target != state or flows.stop == flows.start or held.stop == held.start:
                continue
            curve = lines[: _widened(costs, number + 1, stages.widening, lines)]
            outside, holding = max(curve[0].left - here, here - curve[len(curve) - 1].right, 0.0), -np.inf
            for line in curve:
                holding = max(holding, value_at(line, here))
            for line in lines[: _widened(costs, number, stages.widening, lines)]:
                one, other = (here - line.left) / keeps, (here - line.right) / keeps
                for piece in table.pool[table.starts[move.source] : table.starts[move.source + 1]]:
                    x = min(one, other) if piece.slope >= keeps * line.slope else max(one, other)
                    x = min(max(x, piece.left), piece.right)
                    u = min(max(here - keeps * x, line.left), line.right)
                    cost = value_at(piece, x) + move.cost + value_at(line, u) + holding
                    miss = abs(here - keeps * x - u) + outside
                    reach = abs(here) + abs(keeps * x) + flows.above + flows.below + flows.tolerance + 1e-90
                    score = max(cost - goal, 0.0) / (size + 1e-90) + miss / reach
                    if score < best:
                        best, taken[stage], level, value = score, at, x, value_at(piece, x)
        state = diagram.moves[taken[stage]].source
    return level


@kernel
def limit_levels(stages: Stages, costs: Costs, first: int, last: int, low: float, high: float) -> None:
    """Find the levels that can be reached from between `low` and `high`, and that lead on to the end."""
    for turn in range(2 * (last - first) - 1):
        is_forward = turn < last - first
        stage = first + turn if is_forward else 2 * last - first - turn - 1
        least, most, floor, ceiling = np.inf, -np.inf, np.inf, -np.inf
        for pattern in range(stages.pattern_starts[stage], stages.pattern_starts[stage + 1]):
            flows, held = costs.curves[2 * pattern], costs.curves[2 * pattern + 1]
            if flows.stop > flows.start and held.stop > held.start:
                least = min(least, costs.lines[flows.start].left - flows.below - flows.tolerance)
                most = max(most, costs.lines[flows.stop - 1].right + flows.above + flows.tolerance)
                floor = min(floor, costs.lines[held.start].left - held.below - held.tolerance)
                ceiling = max(ceiling, costs.lines[held.stop - 1].right + held.above + held.tolerance)
        keeps = stages.keeps[stage]
        if not is_forward:
            stage, keeps = stage - 1, 1 / keeps
            least, most = min(-keeps * least, -keeps * most), max(-keeps * least, -keeps * most)
            floor, ceiling = stages.low[stage], stages.high[stage]
        low, high = min(keeps * low, keeps * high), max(keeps * low, keeps * high)
        low = (
            max(low + least - 4 * ROUNDING * (abs(low) + abs(least)), floor - ROUNDING * abs(floor)) - 1e-100
        )
        high = (
            min(high + most + 4 * ROUNDING * (abs(high) + abs(most)), ceiling + ROUNDING * abs(ceiling))
            + 1e-100
        )
        stages.low[stage], stages.high[stage] = low, high
