"""A first solution by relax-and-fix: settle the integers one window of time after another.

    fixed | integers fixed | window: whole | relaxed | left out
                           '-- the first part of it is then fixed

Only a long model has the two outer parts, which keep each step small.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._feasibility import infeasibility, rounded
from flowcuts._primal.mips import Parts, SmallMips
from flowcuts._primal.rounding import opened
from flowcuts._types import Floats, Ints
from flowcuts.model import LinearModel

_WINDOWS = 8  # in a model that is not long
_LEAST_INTEGERS = 30  # in a window
_KEPT = 0.75  # of a window is fixed after its step
_SIGHT = 6000  # columns on each side of a window
_HASTY_WINDOW, _HASTY_SIGHT = 3000, 400  # columns
_ROUNDINGS = 6  # of a hasty window's LP, before it goes to the solver as a MIP
_MAX_RETREATS = 4
_STEP_SHARES = 3  # a step may take this many times its share of the time left


def relax_and_fix(
    model: LinearModel, order: Ints, mips: SmallMips, deadline: float, is_hasty: bool = False
) -> Iterator[Floats | None]:
    """Yields None after each step, and last the solution, if it finds one.

    `order` has the columns in time. A hasty run rounds each window's LP where it can, and looks less far.
    """
    size, parts = model.num_columns, Parts(model)
    width, sight = (_HASTY_WINDOW, _HASTY_SIGHT) if is_hasty else (_width(model), _SIGHT)
    values, first, last, retreats = np.full(size, np.nan), 0, min(width, size), 0
    while (now := perf_counter()) < deadline:
        behind, ahead = order[max(first - sight, 0) : first], order[last : last + sight]
        columns = np.concatenate([behind[~model.integer[behind]], order[first:last], ahead])
        values[order[first:]] = np.nan
        part = parts.of(columns, values, relaxed=np.arange(len(columns)) >= len(columns) - len(ahead))
        limit = min(deadline, now + (deadline - now) * _STEP_SHARES * width / (size - first))
        found = _rounded_up(part, mips, limit) if is_hasty else None
        if found is None:
            found = mips(part, limit).values
        if found is not None:
            values[columns] = rounded(part, found)
            if last == size:
                yield values
                return
            first = last if is_hasty else last - int((1 - _KEPT) * width)
            last = min(first + width, size)
        elif first and retreats < _MAX_RETREATS:
            first, retreats = max(first - width, 0), retreats + 1
        else:
            return
        yield None


def _width(model: LinearModel) -> int:
    """In columns."""
    least = _LEAST_INTEGERS * model.num_columns // max(int(model.integer.sum()), 1)
    return max(min(model.num_columns // _WINDOWS, _SIGHT // 3), least, 1)


def _rounded_up(part: LinearModel, mips: SmallMips, deadline: float) -> Floats | None:
    """Open each arc that the LP uses. If setups then overfill a capacity, let the LP move the flow."""
    relaxed = replace(part, integer=np.zeros(part.num_columns, bool))
    for _ in range(_ROUNDINGS):
        if (values := mips(relaxed, deadline).values) is None:
            return None
        point = opened(part, values)
        if not infeasibility(part, point, 1e-7):
            return point
        relaxed = replace(relaxed, lower=np.where(part.integer, point, part.lower))
    return None
