"""Branching on what to build, and the batch dive from the first LP."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.routes import violation
from benchmarks.sites import site
from flowcuts._budget import Budget
from flowcuts._solve.methods import batch_dive, design, first_lp
from tests.solve.designs import best_known, district
from tests.solve.models import several_items
from tests.solve.support import after


@pytest.mark.parametrize(("seed", "keywords"), [(0, {}), (1, {}), (2, {"has_store": True})])
def test_the_optimum_lies_between_the_bound_and_a_good_solution(seed, keywords):
    model = district(seed, **keywords)
    state = after(model, design)
    best = best_known(model)
    assert violation(model, state.values) <= 1e-6
    assert after(model, first_lp).lp.objective < state.accounts[design.NAME].bound <= best + 1e-6
    assert state.objective <= 1.05 * best


def test_maximising_mirrors_minimising():
    model = replace(district(0), offset=100.0)
    state = after(model, design)
    mirrored = after(replace(model, cost=-model.cost, offset=-100.0, maximize=True), design)
    assert (mirrored.objective, mirrored.bound) == pytest.approx((-state.objective, -state.bound))


@pytest.mark.parametrize("work", [1, 1e4, 1e5])
def test_a_search_that_is_cut_short_keeps_a_true_bound(work):
    model = district(1)
    state = after(model, design, work=work)
    assert state.accounts[design.NAME].bound <= best_known(model)
    assert state.accounts[design.NAME].work <= 4 * work + 1e4


def test_it_costs_nothing_without_hubs():
    assert after(several_items(4, 10), design).limit.spent == 0


@pytest.mark.parametrize(("fixed_cost", "is_tight"), [(1e8, True), (-187000.0, False)])
def test_the_batch_dive_solves_only_a_tight_model_and_gives_the_lp_back(fixed_cost, is_tight):
    model = site("tank", 800)
    is_switch = model.integer & (np.arange(model.num_columns) % 8 == 0)
    state = after(replace(model, integer=is_switch, offset=fixed_cost), first_lp, batch_dive)
    assert (state.values is not None) == is_tight
    again = state.relaxation.solve(Budget())
    assert again.objective == pytest.approx(state.lp.objective)
    assert again.work < state.lp.work / 5
