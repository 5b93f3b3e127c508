"""Reduced-cost fixing: the integers that cannot leave the root's point without passing the incumbent.

The bounds that come out are no valid cuts, as they remove expensive solutions. They serve one solve.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from flowcuts._types import Floats
from flowcuts.model import LinearModel

# For the LP's tolerances: shares of the distance from bound to incumbent, and of the objective.
_DISTANCE_MARGIN, _OBJECTIVE_MARGIN = 0.01, 1e-5


@dataclass(frozen=True)
class Prices:
    """An optimum of the relaxation with its cuts, and the reduced costs there."""

    bound: float
    values: Floats
    reduced_costs: Floats

    def narrowed(self, model: LinearModel, incumbent: Floats) -> LinearModel:
        """A model with the same solutions, of those that are no worse than `incumbent`."""
        sign, objective = -1 if model.maximize else 1, model.objective(incumbent)
        distance = max(sign * (objective - self.bound), 0.0)
        room = (1 + _DISTANCE_MARGIN) * distance + _OBJECTIVE_MARGIN * max(abs(objective), 1)
        slopes = sign * self.reduced_costs * (model.integer & ~model.semicontinuous)
        with np.errstate(divide="ignore", over="ignore"):
            reach = room / np.abs(slopes) + 1e-6
        upper = np.where(slopes > 0, np.maximum(np.floor(self.values + reach), incumbent), np.inf)
        lower = np.where(slopes < 0, np.minimum(np.ceil(self.values - reach), incumbent), -np.inf)
        return replace(model, lower=np.maximum(model.lower, lower), upper=np.minimum(model.upper, upper))
