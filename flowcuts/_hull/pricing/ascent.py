"""Better prices, a pass at a time: the master proposes some, and the program tries those halfway there.

Halfway is Wentges's smoothing. The master's box grows after a better bound, and shrinks after a worse one.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from flowcuts._budget import Budget
from flowcuts._hull.errors import Obstacle, OutOfBudget
from flowcuts._hull.pricing.lagrangian import Lagrangian, Pass
from flowcuts._hull.pricing.lp import MasterLp
from flowcuts._hull.pricing.master import Master, Mix
from flowcuts._sparse import entry_rows
from flowcuts._types import Floats
from flowcuts.model import LinearModel

_FIRST_BOX = 0.1  # of a row's typical price
_GROWTH = 1.2
_SHRINKING = 0.7
_LEAP = 2.0  # where the master has foreseen the gain, and only the box has held it back
_FORESEEN = 0.4  # of the master's gain. A pass halfway to its prices can gain half
_SMALLEST_BOX = 1e-4
_PATIENCE = 8  # passes over which progress is judged


class Ascent:
    def __init__(
        self, lagrangian: Lagrangian, first: Pass, duals: Floats, master_lp: Callable[[LinearModel], MasterLp]
    ) -> None:
        """`duals` are the LP's, for all rows. They give the prices their scale."""
        self.lagrangian, self.best = lagrangian, first
        self.mix: Mix | None = None
        self._master = Master(lagrangian, master_lp)
        self._master.add(first)
        self._scales, self._box = _typical_prices(lagrangian, duals), _FIRST_BOX
        self._bounds = [first.bound]

    def restart(self, lagrangian: Lagrangian, prices: Floats, budget: Budget) -> None:
        """Go on from these prices with a twin from `Lagrangian.holding`."""
        self.lagrangian = lagrangian
        self.best = lagrangian.run(prices, budget)
        self.mix = None
        self._master.change_costs(lagrangian)
        self._master.add(self.best)
        self._box = _FIRST_BOX
        self._bounds = [self.best.bound]

    def step(self, budget: Budget) -> Pass | None:
        """The new pass, unless its prices left the program unbounded or the master failed."""
        best, found = self.best, None
        mix = self._master.solve(best.prices, self._box * self._scales, budget)
        if mix is not None:
            self.mix = mix
            try:
                found = self.lagrangian.run((best.prices + mix.prices) / 2, budget)
                self._master.add(found)
            except OutOfBudget:
                raise
            except Obstacle:
                pass
        self.best = found if found is not None and found.bound > best.bound else best
        if mix is None or self.best is not found:
            self._box *= _SHRINKING
        else:
            is_as_foreseen = self.best.bound - best.bound > _FORESEEN * (mix.objective - best.bound)
            self._box *= _LEAP if is_as_foreseen and mix.is_boxed else _GROWTH
        self._bounds.append(self.best.bound)
        return found

    @property
    def prospect(self) -> float:
        """A guess at how much further the bound can rise, from what the master sees and from its pace."""
        if self._box < _SMALLEST_BOX or not len(self.lagrangian.rows):
            return 0.0
        if self.mix is None:
            return np.inf
        seen = self.mix.objective - self.best.bound
        unboxed = seen / min(self._box, 0.5) if self.mix.is_boxed else seen
        if len(self._bounds) <= 2 * _PATIENCE:
            return unboxed
        return min(unboxed, max(4 * (self.best.bound - self._bounds[-1 - _PATIENCE]), seen))


def _typical_prices(lagrangian: Lagrangian, duals: Floats) -> Floats:
    """For each priced row, a price that would be as large as the other costs of its columns."""
    matrix, weights = abs(lagrangian.form.matrix[lagrangian.rows]), lagrangian.weights(duals) / 2
    row, column, count = entry_rows(matrix), matrix.indices, matrix.shape[0]
    is_flow = ~lagrangian.form.is_binary[column]
    counts = (weights[column] > 0) & (is_flow | (np.bincount(row, is_flow, count) == 0)[row])
    sizes = np.bincount(row, matrix.data * counts, count)
    scales = np.bincount(row, weights[column] * counts, count) / np.where(sizes > 0, sizes, 1)
    usual = np.median(scales[scales > 0]) if (scales > 0).any() else 1.0
    return np.where(scales > 1e-6 * usual, scales, usual)
