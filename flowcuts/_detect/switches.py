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

from flowcuts._detect.sides import Sides
from flowcuts._detect.system import System
from flowcuts._jit import EPSILON, kernel, record, step
from flowcuts._presolve.rows import proportional_groups
from flowcuts._sparse import flat, starts_of
from flowcuts._types import Bools, Floats, Ints, Records

MAX_SWITCHES = 3  # kept for one column, nearest first
_FOLLOWED = 2000  # matrix entries read in following one switch beyond the rows of its first literal
_LONGEST_ROW = 10_000  # a longer row is read once for each of its binaries, which would be quadratic
_MAX_LITERALS = 50  # in one switch; a longer sum is seldom below 1
_CLEARLY = 1e-6  # relative; a row broken by less might pass a solver's tolerance

_COLUMN = record(
    lower=float,
    upper=float,
    held=float,  # the value it is held at
    held_by=np.int64,  # under this switch
    depth=np.int64,  # rows between the switch and the column
    is_binary=bool,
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
    starts, rows, _ = flat(system.matrix.tocsc())
    literals = _candidates(binaries, sides, closes, np.diff(starts))
    is_forced, queue = np.zeros(literals.shape[0], bool), np.zeros(size + 1, np.int64)
    matrix = (*flat(system.matrix), system.limits, starts, rows)
    _probe(*matrix, *flat(literals)[:2], 2 * len(binaries), columns, found, is_forced, queue)
    at_upper = found["at_upper"][:, 0]
    closing = np.where(found["at_upper"] == at_upper[:, None], found["switch"], -1)
    closing[binaries, 0] = 2 * np.arange(len(binaries))  # in a balance row it is an arc that closes itself
    return Switches(literals, is_forced, closing, at_upper, found["row"][:, 0].copy())


def _candidates(binaries: Ints, sides: Sides, closes: Bools, column_sizes: Ints) -> sparse.csr_array:
    """Both literals of each binary, then the other sums that close a side, each with its rarest first."""
    members, sizes = (2 * binaries[:, None] + [0, 1]).ravel(), np.ones(2 * len(binaries), np.int64)
    controls, width = sides.total(sides.is_control).astype(np.int64), 2 * len(column_sizes)
    is_sum = closes & ((controls > 1) | (sides.total(sides.is_count) > 0)) & (controls <= _MAX_LITERALS)
    if is_sum.any():
        literal, starts = sides.literal[sides.is_control & is_sum[sides.side]], starts_of(controls[is_sum])
        own = np.arange(len(starts) - 1)
        repeated = sparse.csr_array((np.ones(len(literal)), literal, starts), (len(own), width))
        once = repeated[proportional_groups(repeated, 0 * own)[0] == own].tocoo()
        members = np.append(members, once.col[np.lexsort((column_sizes[once.col // 2], once.row))])
        sizes = np.append(sizes, np.bincount(once.row))
    return sparse.csr_array((np.ones(len(members)), members, starts_of(sizes)), (len(sizes), width))


@kernel
def _probe(
    starts: Ints,
    indices: Ints,
    values: Floats,
    limits: Floats,
    column_starts: Ints,
    column_rows: Ints,
    switch_starts: Ints,
    literals: Ints,
    singles: int,
    columns: Records,
    found: Records,
    is_forced: Bools,
    queue: Ints,
) -> None:
    for switch in range(len(is_forced)):
        head, tail, read = 0, 0, 0
        for position in range(switch_starts[switch], switch_starts[switch + 1]):
            queue[tail], probed = literals[position] // 2, columns[literals[position] // 2]
            probed.held = probed.upper if literals[position] % 2 else probed.lower
            # However far a binary is, it comes before a sum.
            probed.held_by, probed.depth = switch, 0 if switch < singles else len(columns)
            tail += 1
        while head < tail and read < _FOLLOWED:
            column = queue[head]
            head += 1
            for position in range(column_starts[column], column_starts[column + 1]):
                row = column_rows[position]
                first, stop = starts[row], starts[row + 1]
                read += (stop - first) * (head > 1)
                if read >= _FOLLOWED:
                    break
                for side in range(2 * (stop - first <= _LONGEST_ROW)):
                    sign = 1.0 - 2 * side
                    room, size = _room(indices, values, first, stop, sign, limits[row, side], columns, switch)
                    if not room <= 0:
                        continue
                    is_forced[switch] |= room < -_CLEARLY * size
                    for entry in range(first, stop):
                        other = columns[indices[entry]]
                        if other.held_by != switch and not other.is_binary and other.lower < other.upper:
                            at_upper = sign * values[entry] < 0
                            other.held = other.upper if at_upper else other.lower
                            other.held_by, other.depth = switch, columns[column].depth + 1
                            _remember(found, indices[entry], switch, row, other.depth, at_upper)
                            queue[tail] = indices[entry]
                            tail += 1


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
