"""Costs so small that a solver's tolerances would hide them."""

from __future__ import annotations

import numpy as np

from flowcuts.model import LinearModel

_SMALL_COST = 1e-4  # a thousand times the tolerance on a reduced cost
_LARGE_COST = 1e9


def cost_scale(model: LinearModel) -> float:
    """The power of two by which to multiply the costs for a solver. For most models it is 1."""
    sizes = np.abs(model.cost[model.cost != 0])
    if not len(sizes) or sizes.min() >= _SMALL_COST:
        return 1.0
    typical = np.median(sizes)
    if typical >= _SMALL_COST:
        return 1.0
    wanted = min(1 / typical, _LARGE_COST / sizes.max())
    return max(float(np.exp2(np.floor(np.log2(wanted)))), 1.0)
