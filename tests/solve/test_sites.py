"""The searches below the priced hull, against exact solves."""

from dataclasses import replace

import pytest

from benchmarks.disguise import shuffled
from benchmarks.routes import violation
from benchmarks.sites import site
from flowcuts._solve.methods import commodity_bound, first_lp, priced_hull
from flowcuts._solve.primal import priced_tree
from flowcuts._solve.primal.priced import PricedSolutions
from tests.hull.priced import least
from tests.modelling import two_levels
from tests.solve.support import after, state_of


@pytest.fixture
def without_neighbours(monkeypatch):
    """So that the dive or the tree has to find the solution."""
    monkeypatch.setattr(PricedSolutions, "improve", lambda *_: iter(()))


@pytest.mark.parametrize(
    ("forms", "seed", "sign"), [("battery", 0, 1), ("heat_pump", 1, -1), ("cyclic", 2, 1), ("up_down", 3, -1)]
)
def test_the_tree_closes_the_gap_that_prices_leave(without_neighbours, monkeypatch, forms, seed, sign):
    model = shuffled(site(forms, 24, seed), 1)
    best = model.objective(least(model, model.cost))
    model = replace(model, cost=sign * model.cost, offset=sign * 700.0, maximize=sign < 0)
    monkeypatch.setattr(priced_tree, "_WORTH", 0)
    state = after(model, first_lp, priced_hull, work=2e7)
    assert violation(model, state.values) <= 1e-6
    assert state.accounts[priced_hull.NAME].bound <= (best + 700) * (1 + 1e-9)
    assert state.upper == pytest.approx(best + 700, rel=2e-4)
    assert state.relative_gap <= 2e-4

    monkeypatch.setattr(priced_tree, "_FEW_FRACTIONS", 0)
    assert after(model, first_lp, priced_hull).lower < best + 700 - 1e-3 * best


def test_the_dive_meets_a_cap_over_the_horizon(without_neighbours, monkeypatch):
    model = site("emission_cap", 300)
    monkeypatch.setattr(priced_tree, "_FEW_FRACTIONS", 0)
    monkeypatch.setattr(PricedSolutions, "after_pass", lambda *_: None)
    state = after(model, first_lp, priced_hull)
    assert violation(model, state.values) <= 1e-6
    assert state.relative_gap < 0.005


@pytest.mark.parametrize("seed", range(3))
def test_without_work_for_a_dive_a_search_of_its_price_meets_the_cap(without_neighbours, monkeypatch, seed):
    model = site("fuel_cap", 300, seed)
    monkeypatch.setattr(priced_tree, "_FEW_FRACTIONS", 0)
    monkeypatch.setattr(priced_tree, "_DIVE_SHARE", 0)
    monkeypatch.setattr(PricedSolutions, "after_pass", lambda *_: None)
    assert after(model, first_lp, priced_hull).relative_gap < 0.03


def test_solutions_near_the_best_improve_it(monkeypatch):
    model = site("heat_pump", 168)
    monkeypatch.setattr(priced_tree, "_FEW_FRACTIONS", 0)
    improved = after(model, first_lp, priced_hull)
    monkeypatch.setattr(PricedSolutions, "improve", lambda *_: iter(()))
    assert improved.upper < after(model, first_lp, priced_hull).upper


@pytest.mark.parametrize(("model", "applies"), [(site("battery", 24), False), (two_levels(0, 24), True)])
def test_commodities_are_left_to_stores_that_feed_each_other(model, applies):
    assert commodity_bound.applies(state_of(model)) == applies
