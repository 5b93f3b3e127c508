"""Which algorithm solves an LP, and from where it starts."""

from __future__ import annotations

import highspy
import numpy as np

from flowcuts._budget import Budget
from flowcuts._solve.settings import LONG_MODEL

from .dense import meet_by_price, meet_dense_rows
from .runs import Runs
from .start import blocks_of
from .work import Size

_Status = highspy.HighsModelStatus
_FEW_STEPS = 10_000


def optimize(
    highs: highspy.Highs, size: Size, is_cold: bool, dense: list[int], runs: Runs, budget: Budget
) -> _Status:
    """By the simplex method, or by an interior point where that has stalled."""
    if is_cold and size.columns > LONG_MODEL and (blocks := blocks_of(highs.getLp(), budget)):
        prices = blocks.sampled_prices(dense, runs, budget)
        # The price of only one row is searched for.
        row = int(np.abs(prices).argmax())
        prices[np.arange(len(prices)) != row] = 0
        if basis := blocks.basis(prices, runs, budget):
            highs.setBasis(basis)
            if prices[row]:
                return meet_by_price(highs, size, row, prices[row], runs, budget)
    if dense and highs.getBasis().valid:
        status = meet_dense_rows(highs, size, dense, runs, budget)
        if status is not None:
            return status
    if not is_cold:
        return runs.simplex(highs, size, budget)
    # The simplex method mostly takes fewer iterations than there are rows.
    status = runs.simplex(highs, size, budget, max(size.rows, _FEW_STEPS))
    return runs.interior_point(highs, size, budget) if status == _Status.kIterationLimit else status
