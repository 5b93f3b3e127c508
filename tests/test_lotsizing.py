import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.optimum import optimum
from flowcuts import FlowcutsError
from flowcuts.lotsizing import LotSizing, generate


def solve(model):
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    bounds = Bounds(model.lower, model.upper)
    return milp(
        model.cost, constraints=rows, bounds=bounds, integrality=model.integer, options={"mip_rel_gap": 0}
    )


def span(values):
    return values.min(), values.max()


@pytest.mark.parametrize(
    ("family", "c", "k", "spans"),
    [
        ("paper", 5, 1, [(0, 30), (1, 10), (1, 10), (1, 20)]),
        ("long-cycles", 10, 3, [(0, 6), (4, 7), (1, 3), (2, 6)]),
    ],
)
def test_draws_fill_the_ranges_of_their_family(family, c, k, spans):
    data = generate(2000, family=family, f=70)
    assert list(map(span, (data.demand, data.unit_cost, data.holding_cost, data.backlog_cost))) == spans
    assert (data.fixed_cost == 70 * data.unit_cost).all()
    mean = data.demand.mean()
    ratios = (
        (data.capacity, 0.75 * c, 1.25 * c),
        (data.max_stock, k, 2 * k),
        (data.max_backlog, 0.3 * k, 0.8 * k),
    )
    for values, low, high in ratios:
        assert span(values) == (math.ceil(low * mean), math.floor(high * mean))


def test_the_seed_decides_the_instance():
    first, again, other = (np.concatenate(astuple(generate(20, seed=seed))) for seed in (3, 3, 4))
    assert (first == again).all()
    assert (first != other).any()


def test_data_are_whole_unless_asked_otherwise():
    assert not (np.concatenate(astuple(generate(20))) % 1).any()
    real = generate(20, integral=False)
    assert (np.concatenate([real.demand, real.capacity, real.max_stock, real.max_backlog]) % 1).all()


def test_the_model_stocks_and_backlogs_in_the_right_direction():
    # Only the middle period can produce: it serves the first late, and the last from stock.
    data = [[2, 1, 3], [0, 9, 0], [5, 5], [5, 5], [1, 2, 1], [10, 20, 10], [100, 7], [11, 100]]
    model = LotSizing(*(np.array(values, float) for values in data)).model()
    answer = solve(model)
    used = {name: value for name, value in zip(model.column_names, answer.x.round(6), strict=True) if value}
    assert used == {"make_2": 6, "setup_2": 1, "backlog_1": 2, "stock_2": 3}
    assert answer.fun == pytest.approx(6 * 2 + 20 + 2 * 11 + 3 * 7)


@pytest.mark.parametrize("periods", [1, 2, 12])
@pytest.mark.parametrize("seed", range(4))
def test_tight_instances_are_feasible_with_the_optimum_of_a_dynamic_program(periods, seed):
    instance = generate(periods, c=1.1, seed=seed)
    assert solve(instance.model()).fun == pytest.approx(optimum(instance))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"family": "weekly"}, "unknown family 'weekly'"),
        ({"periods": 0}, "periods must be a whole number"),
        ({"periods": 2.5}, "periods must be a whole number"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"f": math.nan}, "f must lie between"),
        ({"k": -1}, "k must lie between"),
        ({"c": 0.2}, "no feasible instance"),
    ],
)
def test_bad_arguments_are_named(keywords, message):
    with pytest.raises(FlowcutsError, match=message):
        generate(**keywords)
