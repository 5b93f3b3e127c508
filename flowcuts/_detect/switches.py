"""Which binaries close which columns, found by probing.

Fix a binary. A row that is then left with no room holds all its columns at a bound, and that may leave
further rows with no room. One rule thus reads `y <= M x`, `y <= M (1 - x)`, `y1 + y2 <= C x` and
`y <= M v, v <= x`, and it passes over `y <= 5 + M x`.

A literal names the value that closes: 2 * column for "closed at 0", plus one for "closed at 1".
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowcuts._detect.system import System
from flowcuts._jit import EPSILON, kernel, record, step
from flowcuts._sparse import flat
from flowcuts._types import Floats, Ints, Records

MAX_SWITCHES = 3  # kept for one column, nearest first
_FOLLOWED = 2000  # matrix entries read in following one literal beyond its own rows
_LONGEST_ROW = 10_000  # a longer row is read once for each of its binaries, which would be quadratic

_COLUMN = record(
    lower=float,
    upper=float,
    held=float,  # the value it is held at
    held_by=np.int64,  # under this literal
    depth=np.int64,  # rows between the literal and the column
    is_binary=bool,
)
_SWITCH = record(literal=np.int64, row=np.int64, depth=np.int64, at_upper=bool)


@dataclass(frozen=True)
class Switches:
    """For each column of the model, what closes it."""

    literals: Ints  # a row for each column, padded with -1
    at_upper: np.ndarray  # closed means at its upper bound
    row: Ints  # the row through which the first literal closes it, or -1


def find_switches(system: System) -> Switches:
    size = len(system.lower)
    columns = np.zeros(size, _COLUMN)
    columns["lower"], columns["upper"], columns["is_binary"] = system.lower, system.upper, system.is_binary
    columns["held_by"] = -1
    found = np.zeros((size, MAX_SWITCHES), _SWITCH)
    found["literal"] = found["row"] = -1
    found["depth"] = np.iinfo(np.int64).max
    starts, rows, _ = flat(system.matrix.tocsc())
    limits = np.column_stack([system.row_upper, -system.row_lower])
    _probe(*flat(system.matrix), limits, starts, rows, columns, found, np.zeros(size + 1, np.int64))
    at_upper = found["at_upper"][:, 0]
    literals = np.where(found["at_upper"] == at_upper[:, None], found["literal"], -1)
    binaries = np.flatnonzero(system.is_binary)  # a binary in a balance row is an arc that closes itself
    literals[binaries, 0] = 2 * binaries
    return Switches(literals, at_upper, found["row"][:, 0].copy())


@kernel
def _probe(
    starts: Ints,
    indices: Ints,
    values: Floats,
    limits: Floats,
    column_starts: Ints,
    column_rows: Ints,
    columns: Records,
    found: Records,
    queue: Ints,
) -> None:
    for literal in range(2 * len(columns)):
        probed = columns[literal // 2]
        if not probed.is_binary:
            continue
        probed.held, probed.held_by, probed.depth = literal % 2, literal, 0
        queue[0], head, tail, read = literal // 2, 0, 1, 0
        while head < tail and read < _FOLLOWED:
            column = queue[head]
            head += 1
            for position in range(column_starts[column], column_starts[column + 1]):
                row = column_rows[position]
                first, stop = starts[row], starts[row + 1]
                read += (stop - first) * (head > 1)
                if stop - first > _LONGEST_ROW or read >= _FOLLOWED:
                    continue
                for side in range(2):
                    sign = 1.0 - 2 * side
                    if _has_room(indices, values, first, stop, sign, limits[row, side], columns, literal):
                        continue
                    for entry in range(first, stop):
                        other = columns[indices[entry]]
                        if other.held_by != literal and not other.is_binary and other.lower < other.upper:
                            at_upper = sign * values[entry] < 0
                            other.held = other.upper if at_upper else other.lower
                            other.held_by, other.depth = literal, columns[column].depth + 1
                            _remember(found, indices[entry], literal, row, other.depth, at_upper)
                            queue[tail] = indices[entry]
                            tail += 1


@step
def _has_room(
    indices: Ints,
    values: Floats,
    first: int,
    stop: int,
    sign: float,
    limit: float,
    columns: Records,
    literal: int,
) -> bool:
    """Whether `sign * row <= limit` may let a column leave its bound. In doubt it does."""
    room, size, numbers, all_whole, all_exact = limit, abs(limit), int(limit != 0), limit % 1 == 0, True
    for entry in range(first, stop):
        column, value = columns[indices[entry]], sign * values[entry]
        at = column.held if column.held_by == literal else column.lower if value > 0 else column.upper
        if at != 0:
            room -= value * at
            if room == np.inf:
                return True
            size += abs(value * at)
            numbers += 1
            all_whole &= value % 1 == 0 and at % 1 == 0
            all_exact &= abs(at) == 1 or abs(value) == 1
    # The sign of one subtraction is always right, and so are sums of modest whole numbers.
    is_exact = (all_exact and numbers <= 2) or (all_whole and size < 2.0**53)
    return not room + (0.0 if is_exact else (numbers + 1) * EPSILON * size) <= 0


@step
def _remember(found: Records, column: int, literal: int, row: int, depth: int, at_upper: bool) -> None:
    """Insert a switch among the column's nearest."""
    slot = MAX_SWITCHES
    while slot > 0 and found[column, slot - 1].depth > depth:
        slot -= 1
        if slot + 1 < MAX_SWITCHES:
            found[column, slot + 1] = found[column, slot]
    if slot < MAX_SWITCHES:
        switch = found[column, slot]
        switch.literal, switch.row, switch.depth, switch.at_upper = literal, row, depth, at_upper
