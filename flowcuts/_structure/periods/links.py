"""What joins the periods: the rows that reach over several, and among them the balances of each store."""

from __future__ import annotations

import numpy as np

from flowcuts._groups import greatest, least
from flowcuts._sparse import connected_parts, entry_rows
from flowcuts._structure.periods.periods import MIN_PERIODS
from flowcuts._structure.periods.system import System
from flowcuts._types import Bools, Ints


def reach(system: System, period: Ints, is_counted: Bools) -> tuple[Ints, Ints]:
    """Each row's first and last period among these columns, or -1 twice if none of them has one."""
    row, column, count = entry_rows(system.matrix), system.matrix.indices, system.matrix.shape[0]
    is_placed = (is_counted & (period >= 0))[column]
    last = greatest(row[is_placed], period[column[is_placed]], count, -1)
    return np.minimum(least(row[is_placed], period[column[is_placed]], count, period.max()), last), last


def from_its_start(system: System, period: Ints) -> Ints:
    """Turn a ring to begin where the fewest rows reach across, and else at the model's first column."""
    count, row, at = period.max() + 1, entry_rows(system.matrix), period[system.matrix.indices]
    row, place = np.divmod(np.unique((row * count + at)[at >= 0]), count)
    is_step = (np.diff(row) == 0) & (np.bincount(row)[row[1:]] < count)  # a total crosses everywhere
    low, high = place[:-1][is_step], place[1:][is_step]
    way = np.where(2 * (high - low) > count, -1, 1)  # the short way round may pass the present start
    across = np.cumsum(np.bincount(low + 1, way, count + 1) - np.bincount(high + 1, way, count + 1))[:count]
    start = period[np.argmax((period >= 0) & (across[period] == across.min()))]
    return np.where(period >= 0, (period - start) % count, -1)


def find_stores(system: System, period: Ints) -> tuple[Ints, Ints]:
    """For each row the store that it balances, and for each column the store that it is a level of; or -1.

    A level is a continuous column that one period hands to the next, and a store is a run of rows with a
    level between each two. Ramp limits form such runs too, but their columns also take part in a period.
    """
    (height, width), count = system.matrix.shape, period.max() + 1
    first, last = reach(system, period, ~system.is_discrete)
    wraps = (first == 0) & (last == count - 1)
    is_link = (last == first + 1) | (wraps & system.is_equation & (np.diff(system.matrix.indptr) < count))
    row, column = entry_rows(system.matrix), system.matrix.indices
    is_flow = ~system.is_discrete[column] & (period[column] >= 0)
    is_used = np.bincount(column, system.is_equation[row] & (first == last)[row], width) > 0
    is_step = is_flow & is_link[row] & (system.is_equation[row] | ~is_used[column])
    is_level = np.zeros(width, bool)
    is_level[column[is_step & (period[column] == np.where(wraps, last, first)[row])]] = True
    is_step &= is_level[column]
    part = connected_parts(row[is_step], height + column[is_step], height + width)
    is_store = np.bincount(part[:height], minlength=part.max() + 1) >= max(MIN_PERIODS - 1, count // 8)
    is_store &= np.bincount(part[height:], minlength=len(is_store)) >= MIN_PERIODS - 1
    store = np.where(is_store, np.cumsum(is_store) - 1, -1)[part]
    return store[:height], store[height:]
