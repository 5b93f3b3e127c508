"""The program with the other rows priced into its cost: a Lagrangian relaxation.

For any prices p of the right signs, `least (c - p A) x + p b` over the kept rows is a bound. The least over
each chain is also the right side of a cut, which holds whatever the prices and the objective are.
"""

from __future__ import annotations

import copy
import math
from typing import NamedTuple

import numpy as np

from flowcuts._budget import Budget
from flowcuts._groups import greatest
from flowcuts._hull.cuts import exact_cuts
from flowcuts._hull.pricing.splits import Split
from flowcuts._hull.program.runs import Program
from flowcuts._hull.stages.layout import layout_keeping
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts

_PASS_WORK = (2000, 0.2)  # outside the program and the master's LP: for a pass, and for each nonzero
_NOISE = 1e-9  # a priced cost this small beside its terms is zero, in a column without a bound
_SMALL_TERM = 2e-5  # beside a cut's largest: cleaning would take it out
_LARGE_TERM = 1e3  # beside a cut's median
_HUGE = 1e7  # a bound that is only there for form's sake
_ROUNDING = 1e-13  # beside the terms of a sum


class Pass(NamedTuple):
    prices: Floats
    bound: float
    values: Floats  # of the columns in the program, and 0 for the others
    chain_bounds: Floats
    level_ranges: tuple[Floats, Floats]  # after each stage

    @property
    def has_plan(self) -> bool:
        """A cyclic level may give only a bound."""
        return not np.isnan(self.values).any()


class Lagrangian:
    """To minimise `cost` over the split's form. Raises an `Obstacle` where the program does not apply."""

    def __init__(self, split: Split, cost: Floats) -> None:
        self.split, self.form, self.cost = split, split.form, split.form.costs(cost)
        self.constant = 0.0  # of the cost
        self._sizes = abs(split.form.matrix)
        self._is_open = np.maximum(-split.form.lower, split.form.upper) >= _HUGE
        self.program = Program(layout_keeping(split.form, ~split.is_priced))

    @property
    def rows(self) -> Ints:
        """Those that are priced. They grow if the first pass has too many states."""
        return self.program.plant.left_out

    def holding(self, columns: Ints, values: Floats, penalty: float) -> Lagrangian:
        """A twin in which each of these binaries costs the penalty where it leaves its value.

        Its passes are bounds for the points that keep the values, whatever the penalty is.
        """
        twin = copy.copy(self)
        twin.cost = self.cost.copy()
        twin.cost[columns] += penalty * (1 - 2 * values)
        twin.constant = self.constant + penalty * float(values.sum())
        return twin

    def run(self, duals: Floats, budget: Budget) -> Pass:
        """`duals` has a number for each of the form's rows. Those of the kept rows do not count."""

        def cost() -> Floats:
            return self.priced_cost(self.allowed(duals))

        budget.charge(_PASS_WORK[0] + _PASS_WORK[1] * self.form.matrix.nnz)
        bounds, values = self.program.solve(cost, budget)
        prices, form = self.allowed(duals), self.form
        limits = np.nan_to_num(np.where(prices > 0, form.row_lower, form.row_upper), posinf=0, neginf=0)
        terms = np.concatenate([bounds, prices * limits, self._loose_terms(prices), [self.constant]])
        room = np.abs(prices) @ (form.row_doubt + form.row_tolerance) + _ROUNDING * np.abs(terms).sum()
        bound = float(terms.sum() - room) if room < math.inf else -math.inf
        return Pass(prices, bound, values, bounds, self.program.level_ranges())

    def priced_cost(self, prices: Floats) -> Floats:
        cost = self.cost - prices @ self.form.matrix
        weights = self.weights(prices)
        noise = np.where(self._is_open, _NOISE * (weights + np.median(weights)), _ROUNDING * weights)
        return np.where((np.abs(cost) <= noise) & (cost != self.cost), 0.0, cost)

    def weights(self, prices: Floats) -> Floats:
        """For each column, the size of the terms of its priced cost."""
        return np.abs(self.cost) + np.abs(prices) @ self._sizes

    def binary_weight(self, prices: Floats) -> float:
        """That of a typical binary. Where binaries cost nothing, what a flow can cost stands in."""
        weights = self.weights(prices)
        of_binaries = weights[self.form.is_binary & (weights > 0)]
        if len(of_binaries):
            return float(np.median(of_binaries))
        return float(np.mean(weights * np.where(self._is_open, 0, self.form.upper - self.form.lower)))

    def allowed(self, duals: Floats) -> Floats:
        """With a price only on a priced row, and only for a side that it has."""
        form, prices = self.form, np.zeros(len(duals))
        prices[self.rows] = duals[self.rows]
        return np.where(np.isinf(np.where(prices > 0, form.row_lower, form.row_upper)), 0.0, prices)

    def _loose_terms(self, prices: Floats) -> Floats:
        """The least cost of each column that is in priced rows alone."""
        cost = np.where(self.program.plant.chain < 0, self.priced_cost(prices), 0)
        return cost * np.where(cost > 0, self.form.lower, np.where(cost < 0, self.form.upper, 0))

    def cuts(self, found: Pass, units: Floats, budget: Budget) -> Cuts:
        """One for each chain, in the presolved columns, of which `units` has typical values.

        The program proves them after their coefficients are in a range that cleaning leaves alone.
        """
        form, chain, cost = self.form, self.program.plant.chain, self.priced_cost(found.prices)
        unit = np.where(form.is_binary, 1.0, units[form.source])
        sizes = np.abs(cost) * unit * (chain >= 0)
        if not sizes.any():
            return Cuts()
        most = _LARGE_TERM * np.median(sizes[sizes > 0])
        is_penalty = (sizes > most) & np.isclose(found.values, np.where(cost > 0, form.lower, form.upper))
        cost[is_penalty], sizes[is_penalty] = (np.sign(cost) * most / unit)[is_penalty], most
        cost[sizes <= _SMALL_TERM * greatest(chain + 1, sizes, chain.max() + 2, 0)[chain + 1]] = 0
        is_same = np.array_equal(cost[chain >= 0], self.priced_cost(found.prices)[chain >= 0])
        known = found.chain_bounds if is_same else None
        return exact_cuts(form, self.program, cost, self.split.original, budget, known)
