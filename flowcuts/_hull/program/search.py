"""Runs of the dynamic program on a plant, within limits on time, work and memory."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._budget import Budget
from flowcuts._hull.errors import Obstacle, OutOfBudget, TooManyStates, UnboundedLevel
from flowcuts._hull.program import recursion
from flowcuts._hull.program.costs import Costs, empty_costs, run_blocks, with_room, workspace
from flowcuts._hull.program.pieces import PIECE, ROUNDING
from flowcuts._hull.program.plant import Plant
from flowcuts._hull.program.recursion import MAX_PIECES, Stages
from flowcuts._hull.program.simplex import FAR
from flowcuts._hull.program.states import Diagram, diagram_of
from flowcuts._types import Floats, Ints, Records

_WORK = 100_000_000  # pieces that one run may merge, which takes about a second,
_WORK_PER_STAGE = 20_000  # and what each stage adds to that
_MAX_POOL = 2**24  # pieces kept for the way back, of 32 bytes each
_MAX_PATTERNS = 2**21  # of all stages
_SLICE = 2_000_000  # pieces merged between two looks at the budget
_PATTERN_SLICE = 4096  # and patterns
# Work, in the units of `flowcuts._budget`.
_CALL_WORK = 100
_PIECE_WORK = 0.01
_PATTERN_WORK = 2.0
_STAGE_WORK = 1.0
_MOVE_WORK = 0.05

_NO_LIMIT = 1e18  # a level that reaches this has none
_POLISHED = (1e-5, 0.1)  # shares of the tolerances with which a solution is worked out: the first that works
_FIRST_POOL = 16  # pieces for each state; the pool grows as needed


class Way(NamedTuple):
    """A chain's moves and levels, by stage."""

    start: float  # the level before its first stage
    moves: Records
    levels: Floats


def flat_function(low: float, high: float) -> Records:
    return np.array([(low, high, 0.0, 0.0)], PIECE)


def lowest(function: Records) -> tuple[float, float]:
    """A level at which the function is least, and that value. It must have a piece."""
    ends = np.where(function["slope"] >= 0, function["left"], function["right"])
    rises = function["slope"] * ends
    values = function["offset"] + rises - ROUNDING * (np.abs(function["offset"]) + np.abs(rises))
    return float(ends[values.argmin()]), float(values.min())


class Search:
    """Each run is for the cost of the latest `prepare`, which redoes only what that cost changes."""

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.budget = Budget()
        blocks, count = plant.blocks, len(plant.staging.keeps)
        if blocks.pattern_starts[-1] > _MAX_PATTERNS:
            raise Obstacle("the stages have too many patterns of switches")
        self._stages = Stages(
            plant.staging.keeps, blocks.pattern_starts, np.zeros(count), np.zeros(count), 1.0
        )
        self._costs: Costs = empty_costs(blocks)
        self._cost = self._binary_cost = np.full(1, np.nan)
        self._table = recursion.empty_table(0, 0)

    def prepare(self, cost: Floats, budget: Budget) -> None:
        """`cost` is for the form's columns."""
        self.budget, plant = budget, self.plant
        if not np.array_equal(binary_cost := np.append(cost, 0.0)[plant.binary_columns], self._binary_cost):
            self._diagram, self._binary_cost = self._diagram_for(binary_cost), binary_cost
        if len(self._table.starts) <= (states := int(self._diagram.state_starts[-1])):
            self._table = recursion.empty_table(states, min(states * _FIRST_POOL + MAX_PIECES, _MAX_POOL))
        if not np.array_equal(cost[plant.flow_columns], self._cost):
            self._cost = np.full(1, np.nan)  # in case the budget runs out
            self._run_blocks(cost[plant.flow_columns], np.zeros(0, np.int64), np.zeros(0), np.zeros(0))
            self._cost = cost[plant.flow_columns]

    def _diagram_for(self, cost: Floats) -> Diagram:
        diagram = diagram_of(self.plant.logic, cost)
        self.budget.charge(_CALL_WORK + _STAGE_WORK * len(self._stages.keeps))
        if not isinstance(diagram, Diagram):
            columns = self.plant.binary_columns[self.plant.binary_stage == diagram]
            raise TooManyStates("{columns} and the binaries before them have too many states", None, columns)
        self.budget.charge(_MOVE_WORK * len(diagram.moves))
        if np.isnan(self._binary_cost).any():  # whatever the cost, the same patterns are allowed
            first = np.repeat(self._stages.pattern_starts[:-1], np.diff(diagram.move_starts))
            self._costs.is_possible[first + diagram.moves["pattern"]] = True
        return diagram

    def release(self) -> None:
        """Free the functions of the latest run. The next one needs a `prepare`."""
        self._table = recursion.empty_table(0, 0)

    def level_ranges(self) -> tuple[Floats, Floats]:
        """After each stage, as the latest runs found them."""
        return self._stages.low.copy(), self._stages.high.copy()

    def limit(self, first: int, last: int, low: float, high: float) -> tuple[float, float]:
        """Prepare a chain that starts between these levels. Returns the range in which it can end."""
        recursion.limit_levels(self._stages, self._costs, first, last, low, high)
        lows, highs = self._stages.low[first:last], self._stages.high[first:last]
        if not (lows <= highs).all():
            raise Obstacle("the model has no feasible point")
        return float(lows[-1]), float(highs[-1])

    def check_bounded(self, first: int, last: int) -> None:
        reach = np.maximum(-self._stages.low[first:last], self._stages.high[first:last])
        if reach.max() >= _NO_LIMIT:
            columns = np.flatnonzero(self.plant.staging.column_block == 2 * (first + reach.argmax()) + 1)
            raise UnboundedLevel("nothing limits the level {columns}", columns=columns)

    def run(self, first: int, last: int, start: Records) -> Records:
        """The least cost of ending a chain at each level, given that of starting it at each."""
        return self._run(self._stages, self._diagram, first, last, start)

    def way_to(self, first: int, last: int, level: float, value: float) -> Way:
        """How the latest run reaches a point of its last function."""
        return self._trace(self._stages, self._diagram, first, last, level, value)

    def polished(self, first: int, way: Way, end: float) -> Way:
        """The same moves, from and to the level `end`, without the slack of a proof; if that works."""
        last, steps = first + len(way.moves), np.arange(len(self._stages.keeps) + 2)
        moves = way.moves.copy()
        moves["source"], moves["target"] = steps[first:last], steps[first:last] + 1
        diagram, room = Diagram(moves, steps - first, steps), ROUNDING * abs(end) + 1e-100
        for widening in _POLISHED:
            stages = self._stages._replace(widening=widening)
            function = self._run(stages, diagram, first, last, flat_function(end - room, end + room))
            miss = np.maximum(function["left"] - end, end - function["right"])
            if len(function) and miss.min() <= room:
                piece = function[miss.argmin()]
                return self._trace(stages, diagram, first, last, end, piece["offset"] + piece["slope"] * end)
        return way

    def settled_level(self, first: int, way: Way) -> float:
        """A ring's last level, moved to where its moves can start and end without using a tolerance."""
        order = np.arange(-1, len(way.moves)) % len(way.moves)  # the last stage also comes first
        patterns = self._stages.pattern_starts[first + order] + way.moves["pattern"][order]
        curves = self._costs.curves[(2 * patterns[:, None] + [0, 1]).ravel()]
        curves["below"] = curves["above"] = curves["tolerance"] = 0
        low, high = np.zeros((2, len(order)))
        stages = Stages(self._stages.keeps[first + order], np.arange(len(order) + 1), low, high, 1.0)
        recursion.limit_levels(stages, self._costs._replace(curves=curves), 0, len(order), -FAR, FAR)
        return float(min(max(way.levels[-1], low[0], low[-1]), high[0], high[-1]))

    def values(self, ways: list[Way], size: int) -> Floats:
        """The form's columns along a way through each chain; 0 for those outside the plant."""
        plant, moves = self.plant, np.concatenate([way.moves for way in ways])
        levels = np.concatenate([way.levels for way in ways])
        before = np.concatenate([np.append(way.start, way.levels[:-1]) for way in ways])
        at = np.column_stack([levels - self._stages.keeps * before, levels]).ravel()
        flows, values = np.zeros(len(plant.flow_columns)), np.zeros(size + 1)
        self._run_blocks(self._cost, moves["pattern"].copy(), at, flows)
        bit = np.arange(len(plant.binary_stage)) - plant.logic.binary_starts[plant.binary_stage]
        values[plant.flow_columns] = flows
        values[plant.binary_columns] = moves["picks"][plant.binary_stage] >> bit & 1
        return values[:size]

    def _run_blocks(self, cost: Floats, chosen: Ints, at: Floats, values: Floats) -> None:
        blocks, first = self.plant.blocks, 0
        lp, starts = workspace(blocks), blocks.pattern_starts
        while first < len(starts) - 1:
            self._check_budget()
            last = min(int(np.searchsorted(starts, starts[first] + _PATTERN_SLICE)), len(starts) - 1)
            if not len(chosen):
                self._costs = with_room(self._costs, starts[first], starts[last])
            stuck = run_blocks(blocks, cost, lp, first, last, self._costs, chosen, at, values)
            if stuck >= 0:
                columns = np.flatnonzero(self.plant.staging.column_block == stuck)
                raise Obstacle("the cost of {columns} is unbounded, or too intricate", columns=columns)
            patterns = last - first if len(chosen) else starts[last] - starts[first]
            self.budget.charge(_CALL_WORK + _PATTERN_WORK * patterns)
            first = last

    def _run(self, stages: Stages, diagram: Diagram, first: int, last: int, start: Records) -> Records:
        table, state, stage = self._table, diagram.state_starts[first], first
        if diagram.state_starts[last + 1] == diagram.state_starts[last]:
            return start[:0]
        table.pool[: len(start)], table.starts[state : state + 2], table.work[0] = start, (0, len(start)), 0
        allowed = (_WORK + _WORK_PER_STAGE * len(stages.keeps)) / len(stages.keeps)
        while stage < last:
            self._check_budget()
            merged = int(table.work[0])
            stage = recursion.advance(stages, self._costs, diagram, table, stage, last, merged + _SLICE)
            self.budget.charge(_CALL_WORK + _PIECE_WORK * (int(table.work[0]) - merged))
            if stage < 0 and len(table.pool) < _MAX_POOL:
                pool = np.empty(min(4 * len(table.pool), _MAX_POOL), PIECE)
                pool.view(np.float64)[: 4 * len(table.pool)] = table.pool.view(np.float64)
                table = self._table = table._replace(pool=pool)
                stage = ~stage
            if stage < 0 or table.work[0] > allowed * (stage - first) + _WORK / 10:  # give up early
                raise TooManyStates("the program has too many states and pieces")
        state = diagram.state_starts[last]
        return table.pool[table.starts[state] : table.starts[state + 1]].copy()

    def _trace(
        self, stages: Stages, diagram: Diagram, first: int, last: int, level: float, value: float
    ) -> Way:
        taken, levels = np.zeros(last, np.int64), np.zeros(last)
        start = recursion.trace_back(
            stages, self._costs, diagram, self._table, first, last, level, value, taken, levels
        )
        return Way(start, diagram.moves[taken[first:]], levels[first:])

    def _check_budget(self) -> None:
        if self.budget.is_spent:
            raise OutOfBudget
