"""Data that are off by less than a solver's tolerance must not cost a set-up, or a penalty."""

import numpy as np
import pytest

from flowcuts._hull import hull_of
from tests.hull.fuzz import check_noisy_seed
from tests.modelling import Sketch


def lots(demands, stock, opening="column", scale=1.0, penalty=None, unit=1.0):
    sketch = Sketch()
    sketch.flow("stock0", 0, *([stock] * 2 if opening == "column" else [0, np.inf]))
    if opening == "row":
        sketch.equation({"stock0": scale}, scale * stock)
    for t, demand in enumerate(demands):
        flows = {sketch.switched(f"make{t}", 60 * unit, 300): 1, f"stock{t}": 1}
        flows[sketch.flow(f"stock{t + 1}", 3 / unit, upper=35 * unit)] = -1
        if penalty:
            flows[sketch.flow(f"short{t}", penalty)] = 1
        sketch.equation({name: scale * sign for name, sign in flows.items()}, scale * demand)
    return sketch.model()


@pytest.mark.parametrize("short", [4e-15, 1e-10, 1e-7])
@pytest.mark.parametrize("form", [{}, {"opening": "row"}, {"scale": 0.01}, {"penalty": 1e9}], ids=str)
def test_a_stock_that_is_short_by_noise_needs_no_set_up(short, form):
    found = hull_of(lots([18.2, 11.3, 24.1, 5.2], 18.2 - short, **form))
    assert found.bound == pytest.approx(403.5, rel=1e-5)
    assert found.cuts.violation(found.plan).max() <= 0


def test_a_plan_stays_optimal_when_it_is_solved_again_from_its_own_stock():
    for seed in range(20):
        demands = np.random.default_rng(seed).uniform(3, 30, 8).round(1)
        model = lots(demands, 0)
        values, start = hull_of(model).values, model.column_names.index("stock4")
        rest = lots(demands[4:], values[start])
        assert rest.objective(hull_of(rest).values) == pytest.approx((model.cost * values)[start + 1 :].sum())


def test_a_model_of_small_numbers_is_still_settled():
    model = lots(1e-4 * np.array([18.2, 11.3, 24.1, 5.2]), 18.2e-4, unit=1e-4)
    assert model.objective(hull_of(model).values) == pytest.approx(403.5)


def test_the_oracle_proves_the_cuts_of_plants_with_noisy_data():
    verdicts = [check_noisy_seed(seed) for seed in range(60)]
    assert [fault for verdict in verdicts for fault in verdict.invalid] == []
    assert sum(verdict.families["hull"] for verdict in verdicts) > 60
