"""A long LP with a limit over its whole horizon, such as a yearly cap on fuel.

While that row binds, each step of the simplex method touches every period, and is twenty times as slow. So
the row goes into the cost at a price, which is raised or lowered until the optimum nearly meets the limit.
The few steps that remain are taken with the row back in place.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from flowcuts._budget import Budget
from flowcuts._solve.settings import LONG_MODEL
from flowcuts.model import LinearModel

from .partition import BLOCK_COLUMNS
from .runs import Runs
from .work import Size, dense_iteration_work

_Status = highspy.HighsModelStatus
_FIRST_STEPS = 100  # with the row in place. They settle a small change, or else give a first price
_LAST_STEPS = 1000  # after the search for the price
_ROW_STEPS = 2  # at one price, for each row of the LP
_MOST_PRICES = 16
_RESPONSE = 2  # the price first moves by so many times the share by which the limit is missed,
_MOST_FACTOR = 3.0  # and then by ever larger factors, up to this one
_LEAST_PRICE = 1e-3  # of the price at which the row would weigh as much as the costs
_NEAR = 0.003


class _Trial(NamedTuple):
    """An optimum at some price. Its value at any other price p is `cost + p * excess`."""

    cost: float
    excess: float  # over the row's limit
    miss: float  # the size of that, as a share of the row's terms and its limit


def dense_rows(model: LinearModel) -> list[int]:
    is_dense = (np.diff(model.matrix.indptr) > BLOCK_COLUMNS) & (model.row_lower < model.row_upper)
    return np.flatnonzero(is_dense & (model.num_columns > LONG_MODEL)).tolist()


def meet_dense_rows(
    highs: highspy.Highs, size: Size, rows: list[int], runs: Runs, budget: Budget
) -> _Status | None:
    """Solve the LP from its basis. None if it needs many steps, and no dense row is the reason."""
    status = _take_steps(highs, size, rows, _FIRST_STEPS, runs, budget)
    if status != _Status.kIterationLimit:
        return status
    if not (binding := _binding(highs, rows)):
        return None
    row = binding[0]
    side = -1 if highs.getBasis().row_status[row] == highspy.HighsBasisStatus.kUpper else 1
    dual = side * max(abs(highs.getSolution().row_dual[row]), np.finfo(float).tiny)
    return meet_by_price(highs, size, row, dual, runs, budget)


def meet_by_price(
    highs: highspy.Highs, size: Size, row: int, dual: float, runs: Runs, budget: Budget
) -> _Status:
    """`dual` is a guess at that of the row, as if the LP minimised. It is negative at an upper limit."""
    priced = _PricedRow(highs, row, is_at_upper=dual < 0)
    if priced.find_price(abs(dual), lambda: runs.simplex(highs, size, budget, _ROW_STEPS * size.rows)):
        priced.hold_at_limit()
        _take_steps(highs, size, [row], _LAST_STEPS, runs, budget)
    priced.restore()
    status = _take_steps(highs, size, [row], _FIRST_STEPS, runs, budget)
    return runs.interior_point(highs, size, budget) if status == _Status.kIterationLimit else status


def _take_steps(
    highs: highspy.Highs, size: Size, rows: list[int], most: int, runs: Runs, budget: Budget
) -> _Status:
    status = runs.simplex(highs, size, budget, most)
    if _binding(highs, rows):
        budget.charge(dense_iteration_work(size) * max(highs.getInfo().simplex_iteration_count, 0))
    return status


def _binding(highs: highspy.Highs, rows: list[int]) -> list[int]:
    statuses = highs.getBasis().row_status
    return [row for row in rows if statuses[row] != highspy.HighsBasisStatus.kBasic]


class _PricedRow:
    """One side of a row, as `terms @ x <= limit` in an LP that minimises."""

    def __init__(self, highs: highspy.Highs, row: int, is_at_upper: bool) -> None:
        lp = highs.getLp()
        self._highs = highs
        self._row = row
        self._bounds = lp.row_lower_[row], lp.row_upper_[row]
        self._side = 1 if is_at_upper else -1
        self._bound = self._bounds[1 if is_at_upper else 0]
        self._sense = int(lp.sense_)
        self._cost = self._sense * np.array(lp.col_cost_)
        _, self._columns, values = highs.getRowEntries(row)
        self._terms = self._side * values

    def find_price(self, guess: float, solve: Callable[[], _Status]) -> bool:
        """Whether the row binds. Between two prices, the next is where their trials are equal."""
        price = max(guess, _LEAST_PRICE * np.abs(self._cost).sum() / np.abs(self._terms).sum())
        factor = 1.0
        over = None
        under = None
        self._highs.changeRowBounds(self._row, -np.inf, np.inf)
        for _ in range(_MOST_PRICES):
            self._set_price(price)
            if solve() != _Status.kOptimal:
                return False
            trial = self._trial()
            if trial.miss <= _NEAR:
                return True
            if trial.excess > 0:
                over = trial
            else:
                under = trial
            if over and under:
                price = (under.cost - over.cost) / (over.excess - under.excess)
            else:
                factor = min(max(factor**2, 1 + _RESPONSE * trial.miss), _MOST_FACTOR)
                price = price * factor if over else price / factor
        return over is not None

    def hold_at_limit(self) -> None:
        """The price then adds a constant, and the basis stays dual feasible."""
        self._highs.changeRowBounds(self._row, self._bound, self._bound)

    def restore(self) -> None:
        self._set_price(0.0)
        self._highs.changeRowBounds(self._row, *self._bounds)

    def _set_price(self, price: float) -> None:
        costs = self._sense * (self._cost[self._columns] + price * self._terms)
        self._highs.changeColsCost(len(self._columns), self._columns, costs)

    def _trial(self) -> _Trial:
        values = np.array(self._highs.getSolution().col_value)
        terms = self._terms * values[self._columns]
        excess = terms.sum() - self._side * self._bound
        return _Trial(
            self._cost @ values, excess, abs(excess) / (np.abs(terms).sum() + abs(self._bound) or 1)
        )
