"""A dense dual simplex for the few rows of one stage, whose right sides move with a parameter u.

Nothing rests on its accuracy. It only proposes multipliers, and `certificate` turns any multipliers into a
line that is valid by weak duality.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._hull.program.pieces import ROUNDING
from flowcuts._jit import EPSILON, record, step
from flowcuts._types import Floats, Ints, Records

TOLERANCE = 1e-9  # beside a row's terms: a point that misses by less counts as feasible
FAR = 1e30  # stands for an infinite u
BOXED = 1e60  # and this for a missing bound, so that every basis can be made dual feasible
_BIG_M = 1e7
_CANCELLED = 1e-12  # a difference this small beside its terms is zero

# Cancelling big terms may have moved the bounds by `doubt`. A solver may pass them by `tolerance`.
VARIABLE = record(**dict.fromkeys(("lower", "upper", "doubt", "tolerance", "value", "weight"), np.float64))


class Lp(NamedTuple):
    """With n columns and m rows. The variables are the columns, then the rows' activities."""

    matrix: Floats  # row m is the cost, and column n belongs to u
    tableau: Floats  # laid out alike: the basic variables and the cost, in terms of the others and u
    variables: Records
    basic: Ints
    nonbasic: Ints


def workspace(rows: int, columns: int) -> Lp:
    shape, variables = (rows + 1, columns + 1), np.zeros(rows + columns + 1, VARIABLE)
    return Lp(
        np.zeros(shape), np.zeros(shape), variables, np.zeros(rows, np.int64), np.zeros(columns, np.int64)
    )


@step
def start(lp: Lp, m: int, n: int) -> None:
    """The slack basis, with each column where it is cheapest."""
    for i in range(m + 1):
        for j in range(n + 1):
            lp.tableau[i, j] = lp.matrix[i, j]
    for i in range(m):
        lp.basic[i] = n + i
    for j in range(n):
        lp.nonbasic[j], column, cost = j, lp.variables[j], lp.matrix[m, j]
        column.value = min(max(-np.sign(cost) * BOXED, column.lower), column.upper)


@step
def most_violated(lp: Lp, m: int, n: int, u: float) -> tuple[int, float]:
    """The tableau row that is furthest out of bounds or -1, and 1 if it is too high or -1 if too low.

    Each basic variable is left with its value at u = 0.
    """
    row, side, worst = -1, 0.0, 0.0
    for i in range(m):
        variable, total, gross = lp.variables[lp.basic[i]], 0.0, abs(lp.tableau[i, n] * u)
        doubt = variable.doubt + variable.tolerance
        for j in range(n):
            other = lp.variables[lp.nonbasic[j]]
            total += lp.tableau[i, j] * other.value
            gross += abs(lp.tableau[i, j] * other.value)
            doubt += abs(lp.tableau[i, j]) * (other.doubt + other.tolerance)
        variable.value = total
        total += lp.tableau[i, n] * u
        excess = max(total - variable.upper, variable.lower - total)
        if excess > max(worst, TOLERANCE * (2 * gross + excess) + doubt):
            row, side, worst = i, 1.0 if total > variable.upper else -1.0, excess
    return row, side


@step
def first_to_block(lp: Lp, m: int, n: int) -> tuple[int, float, float]:
    """The tableau row that reaches a bound first as u grows or -1, the side of that bound, and that u."""
    row, side, reach = -1, 0.0, FAR
    for i in range(m):
        variable, rate = lp.variables[lp.basic[i]], lp.tableau[i, n]
        if rate != 0:
            u = ((variable.upper if rate > 0 else variable.lower) - variable.value) / rate
            if u < reach:
                row, side, reach = i, np.sign(rate), u
    return row, side, reach


@step
def pivot(lp: Lp, m: int, n: int, row: int, side: float) -> bool:
    """Let the row's variable leave at its bound on that side. False if nothing can take its place."""
    table, entering, least = lp.tableau, -1, np.inf
    for j in range(n):
        variable, rate = lp.variables[lp.nonbasic[j]], side * table[row, j]
        if (rate < 0 and variable.value < variable.upper) or (rate > 0 and variable.value > variable.lower):
            ratio = abs(table[m, j] / rate)
            if ratio < least:
                entering, least = j, ratio
    if entering < 0:
        return False
    leaving, inverse = lp.variables[lp.basic[row]], 1 / table[row, entering]
    leaving.value = leaving.upper if side > 0 else leaving.lower
    lp.basic[row], lp.nonbasic[entering] = lp.nonbasic[entering], lp.basic[row]
    for j in range(n + 1):
        table[row, j] = inverse if j == entering else -inverse * table[row, j]
    for i in range(m + 1):
        factor = table[i, entering]
        if i != row and factor != 0:
            table[i, entering] = 0
            for j in range(n + 1):
                entry = table[i, j] + factor * table[row, j]
                table[i, j] = entry if abs(entry) > _CANCELLED * abs(table[i, j]) else 0.0
    for j in range(n):
        variable = lp.variables[lp.nonbasic[j]]
        if abs(variable.value) == BOXED and table[m, j] == 0:  # it no longer gains from being out there
            variable.value = min(max(0.0, variable.lower), variable.upper)
    return True


@step
def tolerated(lp: Lp, n: int, row: int) -> float:
    """How far the tolerances can move a tableau row against its bounds."""
    total = lp.variables[lp.basic[row]].tolerance
    for j in range(n):
        total += abs(lp.tableau[row, j]) * lp.variables[lp.nonbasic[j]].tolerance
    return total


@step
def certificate(lp: Lp, m: int, n: int, row: int, side: float) -> tuple[float, float, float, float]:
    """A line `offset + slope * u`, the size of its terms, and a bound on its other errors.

    From the cost row m, the line is below the least cost at every u. From another row, which is stuck on
    that side, it is at most zero at every feasible u. The error is infinite if nothing is proved.
    """
    for i in range(m):
        lp.variables[n + i].weight = -side if row < m and lp.basic[row] == n + i else 0.0
    for j in range(n):
        lp.variables[lp.nonbasic[j]].weight = side * lp.tableau[row, j]
    offset = slope = gross = error = 0.0
    for k in range(n + m + 1):
        j, variable = min(k, n), lp.variables[k]
        weight = terms = variable.weight
        if k < n or k == n + m:  # a column or u: its reduced cost, from the data
            weight = lp.matrix[m, j] if row == m else 0.0
            terms = abs(weight)
            for i in range(m):
                weight -= lp.variables[n + i].weight * lp.matrix[i, j]
                terms += abs(lp.variables[n + i].weight * lp.matrix[i, j])
        is_zero = abs(weight) <= 8 * ROUNDING * abs(terms)
        if k == n + m:
            slope = 0.0 if is_zero else weight
        elif is_zero:  # in a column without a true bound, such noise is let pass at the size of its value
            reach = max(-variable.lower, variable.upper)
            error += (abs(weight) + 4 * EPSILON * abs(terms)) * (
                reach if reach < _BIG_M else abs(variable.value)
            )
        else:
            bound = variable.lower if weight > 0 else variable.upper
            offset, gross = offset + weight * bound, gross + abs(terms * bound)
            error += abs(weight) * variable.doubt if abs(bound) < BOXED else np.inf
    return offset, slope, gross, error
