"""The presolved model in the columns that the program works with: binaries, and continuous ones.

Each change keeps or enlarges the feasible set, but for one: a start-up column is held to its least value.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._feasibility import TOLERANCE
from flowcuts._groups import greatest, least
from flowcuts._jit import EPSILON
from flowcuts._sparse import entry_rows
from flowcuts._structure.periods.system import MAX_UNITS
from flowcuts._structure.presolve.definitions import Projected
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

_SAME = 1e-14


@dataclass(frozen=True, eq=False)
class Form:
    """Its first rows are the presolved model's. Column k adds `step[k]` times its value to column `source[k]`
    there, on top of `shift`."""

    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    row_doubt: Floats  # how far rounding may have moved those two
    row_tolerance: Floats  # and how far a solver lets a point pass them
    lower: Floats
    upper: Floats
    tolerance: Floats
    is_binary: Bools
    source: Ints
    step: Floats
    shift: Floats
    rise: Floats  # 1 or -1 for a start-up column of the presolved model: a cut's cost must not fall that way

    def costs(self, cost: Floats) -> Floats:
        return cost[self.source] * self.step

    def point(self, values: Floats) -> Floats:
        return self.shift + np.bincount(self.source, self.step * values, len(self.shift))

    def values_at(self, point: Floats) -> Floats:
        """The way back from `point`. NaN for a column that is not all of one of its columns."""
        is_all = (self.step != 0) & (np.bincount(self.source, self.step != 0)[self.source] == 1)
        return (point - self.shift)[self.source] / np.where(is_all, self.step, np.nan)


def form_of(presolved: Projected, cost: Floats) -> Form:
    model = presolved.model
    lower, upper = model.relaxed_bounds()
    with np.errstate(invalid="ignore"):
        is_whole = model.integer & ~model.semicontinuous & (upper - lower <= MAX_UNITS) & (upper > lower)
    units = np.subtract(upper, lower, out=np.zeros(len(lower)), where=is_whole)
    rise, height = _start_ups(model, cost, is_whole, units)
    is_discrete = is_whole | (rise != 0)
    shift = np.where(is_discrete, np.where(rise < 0, upper, lower), 0.0)

    # A small integer is a sum of binaries with the weights 1, 2 and what is left of its range.
    weights = np.column_stack([np.ones(len(units)), np.clip(units - 1, 0, 2), np.maximum(units - 3, 0)])
    source, digit = np.nonzero(weights)
    step = np.where(rise != 0, rise * height, 1.0)[source] * weights[source, digit]
    matrix = model.matrix @ sparse.csr_array(
        (step, (source, np.arange(len(source)))), (len(units), len(source))
    )
    matrix.sort_indices()
    moved, is_binary = model.matrix @ shift, is_discrete[source]
    form = Form(
        matrix,
        model.row_lower - moved,
        model.row_upper - moved,
        presolved.row_error + 8 * EPSILON * (abs(model.matrix) @ np.abs(shift)),
        presolved.row_tolerance,
        np.where(is_binary, 0.0, lower[source]),
        np.where(is_binary, 1.0, upper[source]),
        presolved.bound_tolerance[source],
        is_binary,
        source,
        step,
        shift,
        rise,
    )
    return _with_switches_for_semicontinuous(form, model)


@np.errstate(invalid="ignore")  # an infinite bound gives NaN, which passes no test
def _start_ups(model: LinearModel, cost: Floats, is_whole: Bools, units: Floats) -> tuple[Floats, Floats]:
    """Continuous columns that are best at one of two values, as v is in `v >= on - was_on`.

    For each, the way in which its cost rises (0 for other columns), and the distance between the values.
    Such a column is pushed off its bound only by rows of its own, or by one equation `v - w = on - was_on`.
    """
    matrix, size, count = model.matrix, model.num_columns, model.num_rows
    row, column, value = entry_rows(matrix), matrix.indices, matrix.data
    is_open = ~is_whole[column]
    has_floor, has_ceiling = np.isfinite(model.row_lower)[row], np.isfinite(model.row_upper)[row]
    rise = np.where(cost != 0, np.sign(cost), np.where(np.abs(model.lower) <= np.abs(model.upper), 1.0, -1.0))
    base = np.where(is_whole | (rise > 0), model.lower, model.upper)
    sign = np.sign(value) * rise[column]
    pushes = is_open & np.where(sign > 0, has_floor, has_ceiling)

    # The most that the row can ask of the column, and the most that it can ask short of that.
    def by_row(terms: Floats) -> Floats:
        return np.bincount(row, terms, count).astype(np.float64, copy=False)[row]

    swing, fixed = value * units[column], value * base[column]
    limit = np.where(sign > 0, model.row_lower[row], model.row_upper[row])
    need = sign * (limit - by_row(fixed)) + np.where(
        sign > 0, by_row(np.maximum(-swing, 0)), by_row(np.maximum(swing, 0))
    )
    stride = least(row[~is_open], np.abs(value[~is_open]), count, np.inf)[row]
    is_pair = (
        (by_row(is_open) == 2) & (by_row(sign * is_open) == 0) & (model.row_lower == model.row_upper)[row]
    )
    is_pair &= by_row(is_open & (np.bincount(column, pushes, size)[column] != 1)) == 0
    is_simple = ((by_row(is_open) == 1) | is_pair) & (need <= stride * (1 + _SAME)) & (stride < np.inf)
    is_simple &= (need <= 0) | (by_row(np.abs(swing) + np.abs(fixed)) <= 100 * need)  # no digits were lost

    asked = np.maximum(need / np.abs(value), 0)
    height = greatest(column[pushes], np.nan_to_num(asked[pushes]), size, 0.0)
    is_simple &= (asked == 0) | (asked >= height[column] * (1 - _SAME))
    is_good = (
        ~model.integer & ~model.semicontinuous & np.isfinite(base) & (np.bincount(column, pushes, size) > 0)
    )
    is_good &= np.bincount(column, pushes & ~is_simple, size) == 0
    is_good &= height <= (model.upper - model.lower) * (1 + _SAME)
    is_good[column[pushes & (by_row(is_open & ~is_good[column]) > 0)]] = False  # a pair goes together
    return np.where(is_good, rise, 0.0), height


def _with_switches_for_semicontinuous(form: Form, model: LinearModel) -> Form:
    """Add a binary for each, with `lower * on <= x <= upper * on`."""
    is_switched = model.semicontinuous & np.isfinite(model.lower) & np.isfinite(model.upper)
    columns = np.flatnonzero(is_switched[form.source])
    if not len(columns):
        return form
    source, none = form.source[columns], np.zeros(len(columns))
    picked = sparse.eye_array(len(form.source), format="csr")[columns]
    switched = [[picked, sparse.diags_array(-bound[source])] for bound in (model.lower, model.upper)]
    matrix = sparse.block_array([[form.matrix, None], *switched], format="csr")
    matrix.eliminate_zeros()
    return Form(
        matrix,
        np.concatenate([form.row_lower, none, none - np.inf]),
        np.concatenate([form.row_upper, none + np.inf, none]),
        np.concatenate([form.row_doubt, none, none]),
        np.concatenate([form.row_tolerance, none + TOLERANCE, none + TOLERANCE]),
        np.append(form.lower, none),
        np.append(form.upper, none + 1),
        np.append(form.tolerance, none),
        np.append(form.is_binary, none == 0),
        np.append(form.source, source),
        np.append(form.step, none),
        form.shift,
        form.rise,
    )
