"""Which switches close which columns, found by probing.

A switch is a literal or a sum of literals, and is closed at zero. Fix its integers there. A row that is
then left with no room holds all its columns at a bound, and that may leave further rows with no room. One
rule thus reads `y <= M x`, `y <= M (1 - x)`, `y1 + y2 <= C x`, `y <= M v, v <= x`, `y <= M (x1 + x2)` and
`y <= C n`, and it passes over `y <= 5 + M x`.

A switch may be above 1. The engine's inequalities hold at 1, and a larger value only loosens them.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._jit import EPSILON, kernel, record, step
from flowcuts._sparse import entry_rows, flat, starts_of
from flowcuts._structure.network.noise import TOLERANCE
from flowcuts._structure.network.sides import MAX_LITERALS, Sides
from flowcuts._structure.network.system import System
from flowcuts._structure.presolve.rounding import sums
from flowcuts._structure.presolve.rows import proportional_groups
from flowcuts._types import Bools, Floats, Ints, Matrix, Record, Records

MAX_SWITCHES = 3  # kept for one column, nearest first
_FOLLOWED = 2000  # matrix entries read in following one switch beyond the rows of its first literal
_PASSES = 20  # over the matrix; the most that all switches read together
_SMALL = 20_000  # entries; a smaller matrix may be read as long as one of this size
_NEARLY = 1e-9  # relative; a side with more room by its running count is not read

_COLUMN = record(
    lower=float,
    upper=float,
    held=float,  # the value it is held at
    held_by=np.int64,  # under this switch
    depth=np.int64,  # rows between the switch and the column
    is_binary=bool,
)
# A side's room with no column held, apart from its unbounded terms; and what one switch has left of both.
_SIDE = record(
    limit=float, room=float, unbounded=np.int64, left=float, left_unbounded=np.int64, switch=np.int64
)
_FOUND = record(switch=np.int64, row=np.int64, depth=np.int64, at_upper=bool)


@dataclass(frozen=True)
class Switches:
    literals: sparse.csr_array  # of each switch. The first switches are the binaries' single literals
    is_forced: Bools  # some row cannot hold with the switch closed
    # By column:
    closing: Ints  # a row of switches, padded with -1
    at_upper: Bools  # closed means at its upper bound
    row: Ints  # the row through which the first switch closes it, or -1


def find_switches(system: System, sides: Sides, closes: Bools) -> Switches:
    size, binaries = len(system.lower), np.flatnonzero(system.is_binary)
    columns = np.zeros(size, _COLUMN)
    columns["lower"], columns["upper"], columns["is_binary"] = system.lower, system.upper, system.is_binary
    columns["held_by"] = -1
    found = np.zeros((size, MAX_SWITCHES), _FOUND)
    found["switch"] = found["row"] = -1
    found["depth"] = np.iinfo(np.int64).max
    by_column = flat(system.matrix.tocsc())
    literals = _candidates(binaries, sides, closes, np.diff(by_column[0]))
    is_forced, queue = np.zeros(literals.shape[0], bool), np.zeros(size + 1, np.int64)
    probes = (*flat(literals)[:2], 2 * len(binaries))
    _probe(flat(system.matrix), by_column, _free_room(system), *probes, columns, found, is_forced, queue)
    at_upper = found["at_upper"][:, 0]
    closing = np.where(found["at_upper"] == at_upper[:, None], found["switch"], -1)
    closing[binaries, 0] = 2 * np.arange(len(binaries))  # in a balance row it is an arc that closes itself
    return Switches(literals, is_forced, closing, at_upper, found["row"][:, 0].copy())


def _candidates(binaries: Ints, sides: Sides, closes: Bools, column_sizes: Ints) -> sparse.csr_array:
    """Both literals of each binary, then the other sums that close a side, each with its rarest first."""
    members, sizes = (2 * binaries[:, None] + [0, 1]).ravel(), np.ones(2 * len(binaries), np.int64)
    controls, width = sides.total(sides.is_control).astype(np.int64), 2 * len(column_sizes)
    is_sum = closes & ((controls > 1) | (sides.total(sides.is_count) > 0)) & (controls <= MAX_LITERALS)
    if is_sum.any():
        literal, starts = sides.literal[sides.is_control & is_sum[sides.side]], starts_of(controls[is_sum])
        own = np.arange(len(starts) - 1)
        repeated = sparse.csr_array((np.ones(len(literal)), literal, starts), (len(own), width))
        once = repeated[proportional_groups(repeated, 0 * own)[0] == own].tocoo()
        members = np.append(members, once.col[np.lexsort((column_sizes[once.col // 2], once.row))])
        sizes = np.append(sizes, np.bincount(once.row))
    return sparse.csr_array((np.ones(len(members)), members, starts_of(sizes)), (len(sizes), width))


def _free_room(system: System) -> Records:
    """Both sides of each row. Where a row of binaries has room for any one of them, it is never read."""
    matrix, owner, limits = system.matrix, entry_rows(system.matrix), system.limits
    sides, count = np.zeros(limits.shape, _SIDE), len(limits)
    sides["limit"], sides["switch"] = limits, -1
    has_flows = system.holds(system.is_flow) > 0
    for side, values in enumerate((matrix.data, -matrix.data)):
        least = values * np.where(values > 0, system.lower[matrix.indices], system.upper[matrix.indices])
        sides["unbounded"][:, side] = system.count(np.isinf(least))
        least[np.isinf(least)] = 0
        size = np.abs(np.nan_to_num(limits[:, side], posinf=0, neginf=0)) + sums(owner, np.abs(least), count)
        margin = np.where(has_flows, _NEARLY * size, -TOLERANCE)
        sides["room"][:, side] = limits[:, side] - sums(owner, least, count) - margin
    return sides


@kernel
def _probe(
    by_row: Matrix,
    by_column: Matrix,
    sides: Records,
    switch_starts: Ints,
    literals: Ints,
    singles: int,
    columns: Records,
    found: Records,
    is_forced: Bools,
    queue: Ints,
) -> None:
    """A switch is followed for a few times its share of the work that is left, so the whole is linear."""
    (starts, _, _), (column_starts, rows, values) = by_row, by_column
    spare = _PASSES * max(len(rows), _SMALL)
    for switch in range(len(is_forced)):
        tail = _close(
            switch, literals[switch_starts[switch] : switch_starts[switch + 1]], singles, columns, queue
        )
        head, read, most = 0, 0, min(_FOLLOWED, 4 * spare // (len(is_forced) - switch))
        while head < tail and (head == 0 or read < most):
            column = columns[queue[head]]
            for entry in range(column_starts[queue[head]], column_starts[queue[head] + 1]):
                row, is_first = rows[entry], head == 0
                if read >= most and not is_first:
                    break
                work = 1
                for side in range(2):
                    sign, size = 1.0 - 2 * side, starts[row + 1] - starts[row]
                    is_tight = _take_room(sides[row, side], sign * values[entry], column, switch)
                    if is_tight and (size <= spare or size <= _PASSES):
                        limit, work = sides[row, side].limit, work + size
                        tail = _hold_row(
                            by_row, row, sign, limit, column, columns, found, is_forced, queue, tail
                        )
                read, spare = read + work * (not is_first), spare - work
            head += 1


@step
def _close(switch: int, literals: Ints, singles: int, columns: Records, queue: Ints) -> int:
    """Hold the switch's integers where their literals are zero, and queue them."""
    for at in range(len(literals)):
        queue[at], column = literals[at] // 2, columns[literals[at] // 2]
        column.held = column.upper if literals[at] % 2 else column.lower
        # However far a binary is, it comes before a sum.
        column.held_by, column.depth = switch, 0 if switch < singles else len(columns)
    return len(literals)


@step
def _take_room(side: Record, value: float, column: Record, switch: int) -> bool:
    """Count a held column against a side, and say whether that may have taken the last of its room."""
    least = column.lower if value > 0 else column.upper
    if least == column.held or side.limit == np.inf:
        return False
    if side.switch != switch:
        side.switch, side.left, side.left_unbounded = switch, side.room, side.unbounded
    is_unbounded = abs(least) == np.inf
    side.left -= value * (column.held - (0.0 if is_unbounded else least))
    side.left_unbounded -= is_unbounded
    return bool(side.left_unbounded == 0 and side.left <= 0)


@step
def _hold_row(
    by_row: Matrix,
    row: int,
    sign: float,
    limit: float,
    cause: Record,
    columns: Records,
    found: Records,
    is_forced: Bools,
    queue: Ints,
    tail: int,
) -> int:
    """If the side has no room, hold its flows at their bounds and queue them. Returns the queue's length."""
    (starts, indices, values), switch = by_row, cause.held_by
    room, size = _room(indices, values, starts[row], starts[row + 1], sign, limit, columns, switch)
    if not room <= 0:
        return tail
    is_forced[switch] |= room < -TOLERANCE * (1 + size)
    for entry in range(starts[row], starts[row + 1]):
        other = columns[indices[entry]]
        if other.held_by != switch and not other.is_binary and other.lower < other.upper:
            at_upper = sign * values[entry] < 0
            other.held = other.upper if at_upper else other.lower
            other.held_by, other.depth = switch, cause.depth + 1
            _remember(found, indices[entry], switch, row, other.depth, at_upper)
            queue[tail] = indices[entry]
            tail += 1
    return tail


@step
def _room(
    indices: Ints,
    values: Floats,
    first: int,
    stop: int,
    sign: float,
    limit: float,
    columns: Records,
    switch: int,
) -> tuple[float, float]:
    """The most room that `sign * row <= limit` may leave its columns, and the size of what decides that."""
    room, size, numbers, all_whole, all_exact = limit, abs(limit), int(limit != 0), limit % 1 == 0, True
    tolerated = 0.0
    for entry in range(first, stop):
        column, value = columns[indices[entry]], sign * values[entry]
        at = column.held if column.held_by == switch else column.lower if value > 0 else column.upper
        tolerated += 0.0 if column.depth in (0, len(columns)) and column.held_by == switch else abs(value)
        if at != 0:
            room -= value * at
            if room == np.inf:
                return room, size
            size += abs(value * at)
            numbers += 1
            all_whole &= value % 1 == 0 and at % 1 == 0
            all_exact &= abs(at) == 1 or abs(value) == 1
    # The sign of one subtraction is always right, and so are sums of modest whole numbers.
    is_exact = (all_exact and numbers <= 2) or (all_whole and size < 2.0**53)
    return room + (0.0 if is_exact else (numbers + 1) * EPSILON * size), size + tolerated


@step
def _remember(found: Records, column: int, switch: int, row: int, depth: int, at_upper: bool) -> None:
    """Insert a switch among the column's nearest."""
    slot = MAX_SWITCHES
    while slot > 0 and found[column, slot - 1].depth > depth:
        slot -= 1
        if slot + 1 < MAX_SWITCHES:
            found[column, slot + 1] = found[column, slot]
    if slot < MAX_SWITCHES:
        place = found[column, slot]
        place.switch, place.row, place.depth, place.at_upper = switch, row, depth, at_upper
