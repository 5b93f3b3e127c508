"""The commodity bound: valid by the exact oracle, and as strong as the reformulation that it prices."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.disguise import disguised
from benchmarks.levels import levels_model
from flowcuts._budget import Budget
from flowcuts._decomposition.commodities import CommodityBound, commodity_bound, commodity_cuts
from tests.decomposition.commodity_fuzz import check_seed
from tests.modelling import Sketch, grid_network, optimum_of


def bound_of(model):
    return commodity_bound(model, Budget()).ascend(Budget())


def lp_bound(model):
    return optimum_of(replace(model, matrix=model.matrix.toarray(), integer=False))


def lot_sizing(opening_stock=0, has_backlog=False, price=None):
    """One item with no capacity, for which the reformulation is exact. With a price, sales are optional."""
    sketch = Sketch()
    for period, demand in enumerate([20, 0, 35, 10, 50, 15, 30, 25]):
        terms = {sketch.switched(f"make{period}", 1000, 60 + 9 * (period % 3), 1): 1}
        terms[sketch.flow(f"stock{period}", 1)] = -1
        if period:
            terms[f"stock{period - 1}"] = 1
        if has_backlog and period:
            terms[f"late{period - 1}"] = -1
        if has_backlog and period < 7:
            terms[sketch.flow(f"late{period}", 1.5)] = 1
        if price:
            terms[sketch.flow(f"sale{period}", -price, upper=demand)] = -1
        sketch.equation(terms, demand * (not price) - opening_stock * (period == 0))
    return sketch.model()


def sites_that_stay_open():
    sketch = Sketch()
    for site, (charge, cost) in enumerate([(50, 1), (30, 3)]):
        for year in range(4):
            terms = {sketch.switched(f"make{site}{year}", 1000, charge, cost): 1}
            terms[sketch.flow(f"ship{site}{year}")] = terms[sketch.flow(f"stock{site}{year}", 0.01)] = -1
            if year:
                terms[f"stock{site}{year - 1}"] = 1
                sketch.row({f"open_make{site}{year - 1}": 1, f"open_make{site}{year}": -1}, upper=0)
            sketch.equation(terms, 0)
    for year in range(4):
        sketch.row({f"ship{site}{year}": 1 for site in range(2)}, lower=10 + 5 * year)
    return sketch.model()


def lanes_and_sites():
    """Each shipment needs both its lane and its site."""
    sketch = Sketch()
    for site, charge in enumerate([70, 50, 90]):
        lanes = [sketch.switched(f"ship{site}{to}", 1000, 5 + 7 * ((site + to) % 3), 1) for to in range(4)]
        sketch.row(
            {**dict.fromkeys(lanes, 1), sketch.flow(f"site{site}", charge, 0, 1, True): -1000}, upper=0
        )
        sketch.equation(
            {**dict.fromkeys(lanes, -1), sketch.flow(f"buy{site}", 1 + site % 2, upper=500): 1}, 0
        )
    for to in range(4):
        sketch.equation({f"ship{site}{to}": 1 for site in range(3)}, 10 + 3 * to)
    return sketch.model()


MODELS = {
    "lanes and sites": lanes_and_sites,
    "lot sizing": lot_sizing,
    "opening stock": lambda: lot_sizing(opening_stock=61),
    "backlog": lambda: lot_sizing(has_backlog=True),
    "optional sales": lambda: lot_sizing(price=5),
    "sites": sites_that_stay_open,
    "grid": lambda: grid_network(0, side=4),
    "levels": lambda: levels_model(6, 3, 6, load=0.4),
}


@pytest.mark.parametrize("name", MODELS)
def test_it_closes_the_gap_in_any_order_and_scale(name):
    model = MODELS[name]()
    optimum = optimum_of(model)
    gap = optimum - lp_bound(model)
    for form in (model, disguised(model, 0)):
        assert optimum - (0.12 if name == "levels" else 0.01) * gap <= bound_of(form) <= optimum + 1e-9


def test_the_cuts_bring_the_lp_to_the_bound():
    model = levels_model(8, 2, 6)
    cuts = commodity_cuts(model, Budget())
    assert set(cuts.family) == {"decomposition"}
    assert lp_bound(model.with_cuts(cuts)) >= (1 - 1e-6) * bound_of(model) > 1.1 * lp_bound(model)


def test_pruning_keeps_the_bound():
    form = commodity_bound(levels_model(8, 2, 12), Budget()).form
    pruned = CommodityBound(form, pruned_from=0).ascend(Budget())
    assert pruned == pytest.approx(CommodityBound(form).ascend(Budget()), rel=5e-3)


def test_a_fixed_switch_gives_the_bound_of_that_branch():
    model = lot_sizing()
    bound = commodity_bound(model, Budget())
    root = bound.ascend(Budget())
    assert model.objective(bound.averages()) == pytest.approx(root, rel=0.02)
    for name, value in (("open_make1", 1), ("open_make4", 0)):
        column = np.array([model.column_names.index(name)])
        branch = replace(model)
        branch.lower[column] = branch.upper[column] = value
        optimum = optimum_of(branch)
        assert root + abs(bound.reduced_costs()[column[0]]) <= optimum + 1e-9
        assert bound.fixed(column, [value]).ascend(Budget()) == pytest.approx(optimum, rel=2e-3)
    assert bound.fixed(np.flatnonzero(model.integer), np.zeros(8)).ascend(Budget()) == math.inf
    assert bound.value == root


def test_a_stand_in_for_infinity_gives_no_bound():
    model = lot_sizing()
    model.cost[model.column_names.index("stock7")] = -5
    sketch = Sketch()
    sketch.equation(
        {sketch.switched("buy", 50, 9): 1, sketch.flow("spot", 2): 1, sketch.flow("sell", -3): -1}, 4
    )
    assert bound_of(sketch.model()) == -math.inf
    assert -math.inf < bound_of(model) <= optimum_of(model)


def test_modules_with_no_limit_get_a_bound():
    model = grid_network(0, side=3)
    model.upper[model.integer] = np.inf
    optimum = optimum_of(model)
    assert 0.98 * optimum <= bound_of(model) <= optimum + 1e-9


def test_a_demand_within_tolerance_costs_no_set_up():
    sketch = Sketch()
    sketch.equation({sketch.switched("early", 50, 100): 1, sketch.flow("stock", 1000): -1}, 1e-9)
    sketch.equation({sketch.switched("late", 50, 100): 1, "stock": 1}, 5)
    assert bound_of(sketch.model()) == pytest.approx(100)


def test_a_model_that_does_not_fit_says_why():
    model = lot_sizing()
    assert commodity_bound(replace(model, integer=False), Budget()) == "no flow has a switch"
    assert "for the effort" in commodity_bound(levels_model(8, 2, 12), Budget(100))
    sketch = Sketch()
    for customer in range(2):
        sketch.equation({sketch.switched(f"x{source}{customer}", 5, 9): 1 for source in range(2)}, 5)
    assert commodity_bound(sketch.model(), Budget()) == "its switches are tied to each demand already"
    assert not len(commodity_cuts(sketch.model(), Budget()))


def test_no_bound_or_cut_is_invalid_on_random_networks():
    checked = Counter()
    for seed in [*range(150), 2479, 4434, 12004]:  # the last are feasible only within a solver's tolerance
        verdict = check_seed(seed)
        assert not verdict.invalid, seed
        checked += verdict.families
    assert min(checked[name] for name in ("bound", "fixed bound", "decomposition")) > 100
