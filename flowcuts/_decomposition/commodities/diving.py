"""From the bound's averaged switches to whole ones, with no LP."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.commodities.bound import CommodityBound
from flowcuts._types import Floats

STAGES = 12
LEAST_PASSES = 30  # of a stage. With fewer, the averages would not follow the fixed switches
_MOST_PASSES = 200
_WHOLE = 0.05  # an average this near to a whole number is taken for it
_STEP = 0.005


def is_undecided(averages: Floats) -> np.ndarray:
    return np.abs(averages - np.round(averages)) > _WHOLE


def dive(bound: CommodityBound, budget: Budget, cutoff: float = math.inf) -> Iterator[Floats]:
    """Round the most open of the undecided switches up, let the prices follow, and yield the new averages.

    It never closes a switch, which could cut a demand off. It ends once the bound reaches the cutoff.
    """
    switches = bound.switches
    for stages_left in range(STAGES, 0, -1):
        values = bound.averages()[switches]
        undecided = np.flatnonzero(is_undecided(values))
        if not len(undecided) or budget.is_spent or bound.value >= cutoff:
            return
        count = math.ceil(len(undecided) / max(stages_left / 1.5, 2))
        chosen = undecided[np.argsort(-(values[undecided] % 1), kind="stable")[:count]]
        passes = min(budget.work_left / stages_left / bound.work_for_a_pass, _MOST_PASSES)
        bound = bound.fixed(switches[chosen], np.ceil(values[chosen]), _STEP)
        bound.ascend(budget, max(int(passes), LEAST_PASSES))
        yield bound.averages()
