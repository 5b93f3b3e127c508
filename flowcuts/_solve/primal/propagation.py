"""Domain propagation: what a rounding implies for the other columns, found row by row with no LP."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from flowcuts._feasibility import TOLERANCE
from flowcuts._jit import kernel, step
from flowcuts._sparse import flat
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

PROPAGATION_STEPS = 500  # bounds that one rounding may change, and terms of a row that takes part


class _Trail(NamedTuple):
    """The columns whose bounds one rounding has changed, and the bounds that they had."""

    columns: Ints
    lower: Floats
    upper: Floats


class Rows(NamedTuple):
    """The model as `terms <= limit`: each row, and then each row negated."""

    starts: Ints
    columns: Ints
    weights: Floats
    limits: Floats
    column_starts: Ints
    rows: Ints
    integer: Bools
    trail: _Trail


def rows_of(model: LinearModel) -> Rows:
    limits = np.append(model.row_upper, -model.row_lower)
    is_kept = np.isfinite(limits) & np.tile(np.diff(model.matrix.indptr) <= PROPAGATION_STEPS, 2)
    kept = np.flatnonzero(is_kept)
    matrix = model.matrix[kept % max(model.num_rows, 1)]
    matrix.data *= np.repeat(np.where(kept < model.num_rows, 1, -1), np.diff(matrix.indptr))
    trail = _Trail(np.zeros(PROPAGATION_STEPS, np.int64), *np.zeros((2, PROPAGATION_STEPS)))
    return Rows(*flat(matrix), limits[kept], *flat(matrix.tocsc())[:2], model.integer, trail)


@kernel
def round_each(rows: Rows, lower: Floats, upper: Floats, chosen: Ints, values: Floats, is_up: bool) -> bool:
    """Narrow the bounds. A column that cannot go this way goes the other. False if one can go neither."""
    trail = rows.trail
    for column in chosen:
        if not lower[column] < values[column] < upper[column]:
            continue
        for turn in range(2):
            trail.columns[0], trail.lower[0], trail.upper[0] = column, lower[column], upper[column]
            if is_up == (turn == 0):
                lower[column] = np.ceil(values[column])
            else:
                upper[column] = np.floor(values[column])
            if _propagate(rows, lower, upper, trail):
                break
            if turn:
                return False
    return True


@step
def _propagate(rows: Rows, lower: Floats, upper: Floats, trail: _Trail) -> bool:
    """From the trail's first column. If a row cannot be met, all bounds are put back."""
    done, length = 0, len(trail.columns[:1])
    while done < length:
        column, done = trail.columns[done], done + 1
        for row in rows.rows[rows.column_starts[column] : rows.column_starts[column + 1]]:
            longer = _tighten(rows, row, lower, upper, trail, length)
            if longer < 0:
                for at in range(length - 1, -1, -1):
                    lower[trail.columns[at]], upper[trail.columns[at]] = trail.lower[at], trail.upper[at]
                return False
            length = longer
    return True


@step
def _tighten(rows: Rows, row: int, lower: Floats, upper: Floats, trail: _Trail, length: int) -> int:
    """Each term can take only the row's slack. The trail's new length, or -1 if the row cannot be met."""
    slack = rows.limits[row] + 10 * TOLERANCE
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        column, weight = rows.columns[entry], rows.weights[entry]
        slack -= weight * (lower[column] if weight > 0 else upper[column])
    if slack < 0:
        return -1
    for entry in range(rows.starts[row], rows.starts[row + 1]):
        column, weight = rows.columns[entry], rows.weights[entry]
        reach = np.floor(slack / abs(weight)) if rows.integer[column] else slack / abs(weight)
        if reach < 0.9 * (upper[column] - lower[column]) and length < len(trail.columns):
            trail.columns[length], trail.lower[length], trail.upper[length] = (
                column,
                lower[column],
                upper[column],
            )
            length += 1
            if weight > 0:
                upper[column] = lower[column] + reach
            else:
                lower[column] = upper[column] - reach
    return length
