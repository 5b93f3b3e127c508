"""Reduced-cost fixing, against a list of all the solutions."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from flowcuts import LinearModel
from flowcuts._primal.prices import Prices
from flowcuts.adapters._lp.highs import HighsRelaxation

POINTS = np.array(list(product(range(-1, 3), repeat=6)), float)


def small_program(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-5, 9, (3, 6)).astype(float)
    middle = matrix @ POINTS[rng.integers(len(POINTS))]
    bounds = np.full(6, -1.0), np.full(6, 2.0)
    return LinearModel(matrix, middle - 6.5, middle + 6.5, *bounds, np.ones(6, bool), rng.normal(0, 10, 6))


@pytest.mark.parametrize(("sign", "offset"), [(1, 0), (1, 500), (-1, 0), (-1, 500)])
def test_no_solution_that_is_as_good_as_the_incumbent_is_lost(sign, offset):
    narrowed_columns = 0
    for seed in range(25):
        model = replace(small_program(seed), maximize=sign < 0, offset=offset)
        activities = (model.matrix @ POINTS.T).T
        solutions = POINTS[((model.row_lower <= activities) & (activities <= model.row_upper)).all(axis=1)]
        solutions = solutions[np.argsort(sign * solutions @ model.cost)]
        with HighsRelaxation(model) as relaxation:
            root = relaxation.solve(np.inf)
            prices = Prices(root.objective, root.values, relaxation.reduced_costs())
        for count in (1, 3, 10):
            best = solutions[:count]
            narrowed = prices.narrowed(model, best[-1])
            assert ((narrowed.lower <= best) & (best <= narrowed.upper)).all()
            narrowed_columns += np.count_nonzero(narrowed.upper - narrowed.lower < 3)
    assert narrowed_columns > 100
