"""What a stage costs for each pattern of its switches, as convex piecewise-linear functions.

Stage t has two small LPs with a parameter u. Block 2t holds its flows, and u is `s_out - a s_in`. Block
2t + 1 holds the columns that make up the level, such as stock and backlog, and u is `s_out`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._hull.program import simplex
from flowcuts._hull.program.pieces import PIECE, ROUNDING, ZERO
from flowcuts._hull.program.simplex import BOXED, FAR, TOLERANCE, Lp
from flowcuts._jit import EPSILON, kernel, record, step
from flowcuts._types import Bools, Floats, Ints, Record, Records

MAX_LINES = 64  # pieces of one function
_MAX_PIVOTS = 500
_FEASIBLE, _INFEASIBLE, _FAILED = 0, 1, 2

# A function is `lines[start:stop]`. Rounding may have cut its domain short, by `below` and `above`.
# Within a solver's tolerance, a point may pay for any u that is within `tolerance` of its own.
CURVE = record(start=np.int64, stop=np.int64, below=np.float64, above=np.float64, tolerance=np.float64)


class Blocks(NamedTuple):
    row_starts: Ints  # of each block
    column_starts: Ints
    entry_starts: Ints  # of each row
    entry_column: Ints  # counted within the block; -1 - k stands for the stage's switch k
    entry_value: Floats
    rate: Floats  # each row's coefficient of u
    row_lower: Floats
    row_upper: Floats
    row_doubt: Floats  # how far rounding may have moved those two
    row_tolerance: Floats  # and how far a solver lets a point pass them
    lower: Floats
    upper: Floats
    tolerance: Floats
    pattern_starts: Ints  # of each stage. Its pattern p has the curves 2 (start + p) and the one after


class Costs(NamedTuple):
    curves: Records
    lines: Records
    is_possible: Bools  # of each pattern: the rows of binaries allow it, and no run has found it infeasible


def workspace(blocks: Blocks) -> Lp:
    return simplex.workspace(int(np.diff(blocks.row_starts).max()), int(np.diff(blocks.column_starts).max()))


def empty_costs(blocks: Blocks) -> Costs:
    count = int(blocks.pattern_starts[-1])
    return Costs(np.zeros(2 * count, CURVE), np.empty(0, PIECE), np.zeros(count, bool))


def with_room(costs: Costs, first: int, last: int) -> Costs:
    """With room for the most lines that these patterns can have, after those of the earlier ones."""
    used = int(costs.curves["stop"][2 * first - 1]) if first else 0
    needed = used + 2 * (last - first) * MAX_LINES
    if needed <= len(costs.lines):
        return costs
    lines = np.empty(needed + used, PIECE)
    lines[:used] = costs.lines[:used]
    return costs._replace(lines=lines)


@kernel
def run_blocks(
    blocks: Blocks,
    cost: Floats,
    lp: Lp,
    first: int,
    last: int,
    costs: Costs,
    chosen: Ints,
    at: Floats,
    values: Floats,
) -> int:
    """Go through the stages from `first` up to `last`. Returns the block that defeats the simplex, or -1.

    With no `chosen` patterns it fills in `costs`. With them, it finds the `values` at each block's u in `at`.
    """
    for stage in range(first, last):
        begin = blocks.pattern_starts[stage]
        count = 1 if len(chosen) else blocks.pattern_starts[stage + 1] - begin
        for index in range(2 * count):
            block, pattern = 2 * stage + index % 2, chosen[stage] if len(chosen) else index // 2
            number = 2 * (begin + pattern) + index % 2
            curve, u = costs.curves[number], -FAR
            if len(chosen):
                u = min(max(at[block], costs.lines[curve.start].left), costs.lines[curve.stop - 1].right)
            else:
                curve.start = curve.stop = costs.curves[number - 1].stop if number else 0
            if not costs.is_possible[begin + pattern]:
                continue
            m, n = _load(blocks, cost, block, pattern, lp)
            if m < 0:
                costs.is_possible[begin + pattern] = False
                continue
            simplex.start(lp, m, n)
            status, u, below, tolerance = _first_feasible(lp, m, n, u)
            if status == _FAILED or (status == _INFEASIBLE and len(chosen)):
                return block
            if len(chosen):
                _read_values(lp, m, n, u, values[blocks.column_starts[block] :])
            elif status == _INFEASIBLE:
                costs.is_possible[begin + pattern] = False
            else:
                curve.below, curve.tolerance = below, max(tolerance, _balance_tolerance(blocks, block))
                if not _sweep(lp, m, n, u, curve, costs.lines):
                    return block
    return -1


@step
def _balance_tolerance(blocks: Blocks, block: int) -> float:
    most = 0.0
    for row in range(blocks.row_starts[block], blocks.row_starts[block + 1]):
        if blocks.rate[row] != 0:
            most = max(most, blocks.row_tolerance[row] / abs(blocks.rate[row]))
    return most


@step
def _load(blocks: Blocks, cost: Floats, block: int, pattern: int, lp: Lp) -> tuple[int, int]:
    """The block's LP under a pattern, with short rows as bounds. Its size, or -1 rows if it is infeasible."""
    offset = blocks.column_starts[block]
    m, n = ZERO, blocks.column_starts[block + 1] - offset
    for j in range(n):
        column = lp.variables[j]
        column.lower, column.upper = (
            max(blocks.lower[offset + j], -BOXED),
            min(blocks.upper[offset + j], BOXED),
        )
        column.doubt, column.tolerance = 0.0, blocks.tolerance[offset + j]
    for row in range(blocks.row_starts[block], blocks.row_starts[block + 1]):
        for j in range(n):
            lp.matrix[m, j] = 0.0
        lp.matrix[m, n] = blocks.rate[row]
        size, only, fixed, gross = 0, 0, 0.0, 0.0
        for entry in range(blocks.entry_starts[row], blocks.entry_starts[row + 1]):
            j, value = blocks.entry_column[entry], blocks.entry_value[entry]
            if j >= 0:
                lp.matrix[m, j], size, only = value, size + 1, j
            elif pattern >> (-1 - j) & 1:
                fixed, gross = fixed + value, gross + abs(value)
        low, high = blocks.row_lower[row] - fixed, blocks.row_upper[row] - fixed
        doubt = blocks.row_doubt[row] + 8 * EPSILON * max(gross - min(abs(low), abs(high)), 0.0)
        if size == 1 and blocks.rate[row] == 0:
            column, value = lp.variables[only], lp.matrix[m, only]
            column.lower = max(column.lower, min(low / value, high / value))
            column.upper = min(column.upper, max(low / value, high / value))
            column.doubt += doubt / abs(value)
            column.tolerance += blocks.row_tolerance[row] / abs(value)
        else:
            activity = lp.variables[n + m]
            activity.lower, activity.upper, activity.doubt = max(low, -BOXED), min(high, BOXED), doubt
            activity.tolerance = blocks.row_tolerance[row]
            m += 1
    lp.matrix[m, n] = 0.0
    for j in range(n):
        lp.matrix[m, j], column = cost[offset + j], lp.variables[j]
        if column.lower > column.upper:
            if column.lower - column.upper > TOLERANCE * abs(column.upper) + column.doubt + column.tolerance:
                return -1, n
            column.lower, column.upper = column.upper, column.lower
    return m, n


@step
def _first_feasible(lp: Lp, m: int, n: int, u: float) -> tuple[int, float, float, float]:
    """Solve at the least feasible parameter from u on: a status, that parameter, its doubt and tolerance."""
    below = tolerance = 0.0
    for _ in range(_MAX_PIVOTS):
        row, side = simplex.most_violated(lp, m, n, u)
        if row < 0:
            return _FEASIBLE, u, below, tolerance
        if not simplex.pivot(lp, m, n, row, side):
            offset, slope, gross, error = simplex.certificate(lp, m, n, row, side)
            if error == np.inf:
                break
            if slope < 0 and -offset / slope > u:
                u, below = -offset / slope, (TOLERANCE * gross + error) / -slope
                tolerance = simplex.tolerated(lp, n, row) / -slope
            else:  # where nothing is proved, to call it feasible is the safe side
                error += ROUNDING * gross + simplex.tolerated(lp, n, row)
                is_proved = slope >= 0 and offset + slope * (u - below - tolerance) > error
                return _INFEASIBLE if is_proved else _FEASIBLE, u, below, tolerance
    return _FAILED, u, below, tolerance


@step
def _sweep(lp: Lp, m: int, n: int, left: float, curve: Record, lines: Records) -> bool:
    """Raise u from `left` to its end, with a line for each basis. Each line is valid everywhere."""
    for _ in range(_MAX_PIVOTS):
        offset, slope, gross, error = simplex.certificate(lp, m, n, m, 1.0)
        if error == np.inf or curve.stop == curve.start + MAX_LINES:
            break
        row, side, right = simplex.first_to_block(lp, m, n)
        is_last = row < 0 or not simplex.pivot(lp, m, n, row, side)
        if right - left > ROUNDING * abs(left) or (is_last and curve.stop == curve.start):
            line = lines[curve.stop]
            line.left, line.right, line.slope = left, max(left, right), slope
            line.offset = offset - error - ROUNDING * gross
            left, curve.stop = line.right, curve.stop + 1
        if row < 0:
            return True
        if is_last:
            offset, slope, gross, error = simplex.certificate(lp, m, n, row, side)
            curve.above = max(-offset / slope - left, 0.0) + (TOLERANCE * gross + error) / slope
            curve.tolerance = max(curve.tolerance, simplex.tolerated(lp, n, row) / slope)
            return slope > 0 and error < np.inf
        simplex.most_violated(lp, m, n, left)
    return False


@step
def _read_values(lp: Lp, m: int, n: int, u: float, values: Floats) -> None:
    for i in range(m):
        lp.variables[lp.basic[i]].value += lp.tableau[i, n] * u
    for j in range(n):
        column = lp.variables[j]
        values[j] = min(max(column.value, column.lower), column.upper)
