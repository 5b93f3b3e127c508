"""Solutions of production plans on several levels, by annealing the set-ups.

plant       the commodity bound's network, read as items and periods
schedule    the production that follows from given set-ups, with no LP
moves       what the annealing tries
annealing   its temperatures and penalties
"""

from __future__ import annotations

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.commodities.formulation import formulate
from flowcuts._decomposition.levels.annealing import Annealing
from flowcuts._decomposition.levels.plant import plant_of
from flowcuts.model import LinearModel

__all__ = ["Annealing", "plant_of", "warm_up"]


def warm_up() -> None:
    """Run each kernel once, on two periods of an item and its component."""
    one = np.eye(4)
    carried = np.kron(np.eye(2), [[-1, 0], [1, -1]])
    model = LinearModel(
        np.block([[one - np.eye(4, k=-2), carried, 0 * one], [one, 0 * one, -9 * one]]),
        row_lower=np.repeat([1, 0, -np.inf], [2, 2, 4]),
        row_upper=np.repeat([1.0, 0.0], [2, 6]),
        lower=np.zeros(12),
        upper=np.repeat([np.inf, np.inf, 1.0], 4),
        integer=np.repeat([False, False, True], 4),
        cost=np.ones(12),
    )
    form = formulate(model, Budget(), only_if_promising=False)
    prices = np.zeros(form.num_priced_rows)
    if plant := plant_of(form, prices):
        list(Annealing(form, plant, prices, np.random.default_rng(0)).run(np.ones(12), 0.0, True, Budget()))
