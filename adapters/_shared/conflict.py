"""Why a model is infeasible: rows and bounds that cannot hold together, by name.

Where the LP is infeasible, its dual ray picks them out, and HiGHS's IIS drops those that are not needed.
Where only the integers make it so, bisection finds the first stretch of periods that cannot be met, and a
deletion filter thins that out. Every set on the way is infeasible, so the time limit can end it anywhere.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import highspy
import numpy as np

from flowcuts._budget import Budget
from flowcuts._feasibility import TOLERANCE
from flowcuts._solve.protocols import SolverError, Tuning
from flowcuts._sparse import entry_rows
from flowcuts._structure.periods import horizon_of
from flowcuts._types import Bools, Ints
from flowcuts.model import LinearModel

from .._solvers import highs_api
from .._solvers.solvers import RealSolvers
from .._solvers.standard_form import StandardForm
from .pool import with_own_pool

_INFEASIBLE = highspy.HighsModelStatus.kInfeasible
_SECONDS = 5.0  # or as long as the solve took, within its time limit
_TRIAL_SHARE = 0.25  # of the time left, for one test of a subset
_NOISE = 1e-9  # of the terms of an entry in the ray's combination of rows
_IRREDUCIBLE = 4  # HiGHS's `iis_strategy`
_LOWER, _UPPER, _BOXED = 2, 3, 4  # its `IisBoundStatus`


@dataclass(frozen=True)
class _Subset:
    """Which rows, lower bounds and upper bounds count. It is one mask, so that one filter thins all three."""

    model: LinearModel
    mask: Bools

    @classmethod
    def of(cls, model: LinearModel, rows: Bools, lower: Any = True, upper: Any = True) -> _Subset:
        """With only those bounds that are finite, and of a column in the rows."""
        is_used = np.bincount(model.matrix[rows].indices, minlength=model.num_columns) > 0
        bounds = is_used & lower & np.isfinite(model.lower), is_used & upper & np.isfinite(model.upper)
        return cls(model, np.concatenate([rows, *bounds]))

    def parts(self) -> list[Bools]:
        return np.split(self.mask, np.cumsum([self.model.num_rows, self.model.num_columns]))

    def submodel(self) -> tuple[LinearModel, Ints]:
        """With no objective; and its columns."""
        model, (rows, lower, upper) = self.model, self.parts()
        matrix = model.matrix[rows]
        columns = np.unique(matrix.indices)
        return LinearModel(
            matrix[:, columns],
            model.row_lower[rows],
            model.row_upper[rows],
            np.where(lower, model.lower, -np.inf)[columns],
            np.where(upper, model.upper, np.inf)[columns],
            model.integer[columns],
            np.zeros(len(columns)),
            semicontinuous=model.semicontinuous[columns],
        ), columns

    def names(self) -> list[str]:
        model, (rows, lower, upper) = self.model, self.parts()
        names = [model.row_name(row) for row in np.flatnonzero(rows).tolist()]
        for column in np.flatnonzero(lower | upper).tolist():
            name, low, high = model.column_name(column), model.lower[column] + 0.0, model.upper[column] + 0.0
            names += [f"{name} >= {low:.10g}"] * int(lower[column])
            names += [f"{name} <= {high:.10g}"] * int(upper[column])
        return names


class _Tester:
    def __init__(self, seconds: float, tolerance: float) -> None:
        self._limit = Budget(time_limit=seconds)
        self._tolerance = tolerance

    def seconds_left(self) -> float:
        return self._limit.seconds_left

    def run(self, model: LinearModel, share: float, **options: Any) -> highspy.Highs:
        limits = {"time_limit": share * self.seconds_left()}
        highs = highs_api.loaded(StandardForm(model).milp, limits | options)
        highs_api.run(highs)
        return highs

    def is_infeasible(self, subset: _Subset, share: float = _TRIAL_SHARE) -> bool:
        """False also where the time does not suffice to tell."""
        if not self.seconds_left():
            return False
        model = subset.submodel()[0]
        limit = Budget(time_limit=share * self.seconds_left())
        if not (model.integer | model.semicontinuous).any():
            return bool(self.run(model, share).getModelStatus() == _INFEASIBLE)
        # In the worker, which can be killed: HiGHS may tighten bounds on integers for ever, past any limit.
        tuning = Tuning(tolerance=self._tolerance)
        with closing(RealSolvers("highs").search(model, limit, None, tuning)) as search:
            while not limit.is_late:
                if (news := search.advance(None)) and news.status:
                    return news.status == "infeasible"
        return False


def conflict_seconds(spent: float, left: float) -> float:
    return max(min(left, max(_SECONDS, spent)), 0.0)


def conflict_of(model: LinearModel, seconds: float, tolerance: float = TOLERANCE) -> list[str]:
    """A bound reads as `stock[3] <= 35`. Empty if none is found in time, or if the model is feasible."""
    tester = _Tester(seconds, tolerance)
    try:
        found = _on_its_own(model, tolerance) or _in_the_lp(model, tester) or _in_the_integers(model, tester)
    except SolverError:
        return []
    return found.names() if found else []


def _on_its_own(model: LinearModel, tolerance: float) -> _Subset | None:
    """A row, or a column's bounds, that nothing can meet."""
    is_empty = np.diff(model.matrix.indptr) == 0
    misses_zero = np.maximum(model.row_lower, -model.row_upper) > tolerance
    rows = (model.row_lower > model.row_upper + tolerance) | (is_empty & misses_zero)
    lower = np.where(model.integer, np.ceil(model.lower - tolerance), model.lower)
    columns = (lower > model.upper + tolerance) & ~model.semicontinuous
    if rows.any():
        columns[:] = False
    if not rows.any() and not columns.any():
        return None
    rows, columns = (each & (np.cumsum(each) == 1) for each in (rows, columns))
    return _Subset(model, np.concatenate([rows, columns, columns]))


def _in_the_lp(model: LinearModel, tester: _Tester) -> _Subset | None:
    none, (lower, upper) = np.zeros(model.num_columns, bool), model.relaxed_bounds()
    lp = replace(model, lower=lower, upper=upper, integer=none, semicontinuous=none, cost=none * 0.0)
    if not tester.seconds_left() or tester.run(lp, _TRIAL_SHARE).getModelStatus() != _INFEASIBLE:
        return None
    highs = tester.run(lp, 2 * _TRIAL_SHARE, presolve="off", solver="simplex")  # presolve leaves no ray
    if highs.getModelStatus() != _INFEASIBLE or not highs.getDualRayExist()[1]:
        return None
    ray = np.array(highs.getDualRay()[2])
    is_limiting = np.abs(ray @ lp.matrix) > _NOISE * (np.abs(ray) @ abs(lp.matrix))
    found = _Subset.of(lp, ray != 0, is_limiting, is_limiting)
    if not tester.is_infeasible(found):
        return None
    smaller = _iis(found, tester)
    return smaller if smaller and tester.is_infeasible(smaller, 1) else _filtered(found, tester)


def _iis(subset: _Subset, tester: _Tester) -> _Subset | None:
    (lp, columns), model = subset.submodel(), subset.model
    limits = {"iis_strategy": _IRREDUCIBLE, "iis_time_limit": tester.seconds_left() / 2}
    highs = highs_api.loaded(StandardForm(lp).milp, limits)
    if highs.getOptionValue("iis_time_limit")[0] != highspy.HighsStatus.kOk:  # an older one cannot be stopped
        return None
    status, iis = with_own_pool(highs.getIis)
    if status != highspy.HighsStatus.kOk or not iis.valid_:
        return None
    rows, sides = np.zeros(model.num_rows, bool), np.zeros(model.num_columns, np.int64)
    rows[np.flatnonzero(subset.parts()[0])[iis.row_index_]] = True
    sides[columns[iis.col_index_]] = iis.col_bound_
    return _Subset.of(model, rows, np.isin(sides, [_LOWER, _BOXED]), np.isin(sides, [_UPPER, _BOXED]))


def _in_the_integers(model: LinearModel, tester: _Tester) -> _Subset | None:
    if not tester.seconds_left():
        return None
    first, last = _spans(model)
    is_limited = np.isfinite(model.row_lower) | np.isfinite(model.row_upper)

    def stretch(start: int, end: int) -> _Subset:
        return _Subset.of(model, is_limited & (first >= start) & (last <= end))

    end = _least(lambda end: tester.is_infeasible(stretch(-1, end)), int(last.max(initial=0)))
    if end is None:
        return None
    length = _least(lambda length: tester.is_infeasible(stretch(end - length, end)), end)
    return _filtered(stretch(-1 if length is None else end - length, end), tester)


def _spans(model: LinearModel) -> tuple[Ints, Ints]:
    """Each row's first and last period. A row with no column of a period is in every stretch."""
    horizon, matrix = horizon_of(model), model.matrix
    period = horizon.period[matrix.indices] if horizon else np.zeros(matrix.nnz, np.int64)
    rows, period = entry_rows(matrix)[period >= 0], period[period >= 0]
    first, last = np.full(model.num_rows, np.iinfo(np.int64).max), np.full(model.num_rows, -1)
    np.minimum.at(first, rows, period)
    np.maximum.at(last, rows, period)
    return first, last


def _least(holds: Callable[[int], bool], most: int) -> int | None:
    """From 0 to `most`. Small numbers are tried first, as their models are small."""
    low, high = 0, 0
    while not holds(high):
        if high >= most:
            return None
        low, high = high + 1, min(2 * high + 1, most)
    return bisect_left(range(high), True, low, key=holds)


def _filtered(subset: _Subset, tester: _Tester) -> _Subset:
    """Drop ever smaller batches, rows first, for as long as the rest stays infeasible.

    Discrete columns keep their bounds, also those written as rows: without them a test may never end.
    """
    model = subset.model
    is_continuous = ~(model.integer | model.semicontinuous)
    is_bound = (np.diff(model.matrix.indptr) == 1) & (abs(model.matrix) @ is_continuous == 0)
    is_row = np.append(~is_bound, np.zeros(2 * model.num_columns, bool))
    for may_go in (is_row, np.concatenate([np.zeros(model.num_rows, bool), is_continuous, is_continuous])):
        pending = [np.flatnonzero(subset.mask & may_go)]
        while pending and tester.seconds_left():
            batch, trial = pending.pop(0), subset.mask.copy()
            trial[batch] = False
            if len(batch) and tester.is_infeasible(_Subset(model, trial)):
                subset = _Subset.of(model, *_Subset(model, trial).parts())
            elif len(batch) > 1:
                pending += np.array_split(batch, 2)
    rows, lower, upper = subset.parts()
    is_used = np.bincount(model.matrix[rows & ~is_bound].indices, minlength=model.num_columns) > 0
    is_idle = is_bound & (abs(model.matrix) @ is_used == 0) & is_used.any()
    smaller = _Subset.of(model, rows & ~is_idle, lower, upper)
    return smaller if (rows & is_idle).any() and tester.is_infeasible(smaller) else subset
