"""Lot sizing with several items, which the hull program does not settle."""

import numpy as np
from scipy import sparse

from flowcuts import LinearModel


def several_items(items, periods, seed=0):
    """Setups use up a shared capacity. The columns are make, setup and stock, each item by item."""
    rng, size = np.random.default_rng(seed), items * periods
    demand, one = rng.integers(10, 100, size).astype(float), sparse.eye_array(size)
    carried = sparse.kron(sparse.eye_array(items), sparse.eye_array(periods, k=-1)) - one
    shared = sparse.kron(np.ones((1, items)), sparse.eye_array(periods))
    capacity = np.append(110.0, np.full(periods - 1, 75.0)) * items
    return LinearModel(
        sparse.block_array([[one, None, carried], [one, -600 * one, None], [shared, 10 * shared, None]]),
        row_lower=np.append(demand, np.full(size + periods, -np.inf)),
        row_upper=np.concatenate([demand, np.zeros(size), capacity]),
        lower=np.zeros(3 * size),
        upper=np.repeat([np.inf, 1, np.inf], size),
        integer=np.repeat([False, True, False], size),
        cost=np.repeat(np.concatenate([[0] * items, rng.uniform(200, 800, items), [1] * items]), periods),
    )
