"""Annealing the set-ups of a plan on several levels, and the dive on the commodity bound."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.disguise import disguised
from benchmarks.levels import levels_model
from flowcuts._budget import Budget
from flowcuts._decomposition.commodities import commodity_bound
from flowcuts._decomposition.commodities.diving import dive, is_undecided
from flowcuts._decomposition.draws import new_draws
from flowcuts._decomposition.levels import Annealing, plant_of
from flowcuts._decomposition.levels.moves import open_set_ups, try_moves
from flowcuts._decomposition.levels.schedule import Schedule
from flowcuts._feasibility import infeasibility
from flowcuts._solve.rounding import with_integers_fixed
from tests.modelling import grid_network, optimum_of

PERIODS = 6


def ascended(model):
    bound = commodity_bound(model, Budget())
    bound.ascend(Budget(), 500)
    return bound


def with_changed_demand(model, changes):
    lower = model.row_lower.copy()
    upper = model.row_upper.copy()
    for row, demand in changes.items():
        lower[row] = upper[row] = demand
    return replace(model, row_lower=lower, row_upper=upper)


def result_of(run):
    while True:
        try:
            next(run)
        except StopIteration as end:
            return end.value


@pytest.mark.parametrize("seed", range(3))
def test_after_many_moves_the_schedule_is_feasible_and_as_if_made_afresh(seed):
    model = levels_model(18, 3, 10, seed, load=0.95)
    form = ascended(model).form
    plant = plant_of(form, np.zeros(form.num_priced_rows))
    penalties = np.where(np.isinf(form.rows.highest), 100.0, form.rows.highest)
    switched = np.flatnonzero(plant.nodes["switch"] >= 0)
    switches = plant.nodes["switch"][switched]
    moved = Schedule.empty(plant, penalties)
    open_set_ups(switches, plant, moved)
    first_cost = moved.cost(plant.costs, penalties)
    scratch = (np.zeros(4, np.int64), np.zeros(len(plant.relatives[1]) + 1, np.int64))
    draws = new_draws(np.random.default_rng(seed))
    try_moves(300_000, switched, np.full(len(plant.nodes), 100.0), plant, moved, scratch, draws)
    cost = moved.cost(plant.costs, penalties)
    assert cost < first_cost

    fresh = Schedule.empty(plant, penalties)
    open_set_ups(switches[moved.numbers[switches] > 0], plant, fresh)
    assert moved.numbers == pytest.approx(fresh.numbers, abs=1e-5)
    values = form.reduced.expand(
        form.placement.matrix @ moved.numbers[: len(form.variables)] + form.network.shift
    )
    machines = len(values) - 3 * 180
    values[-machines:] = np.maximum(model.matrix @ values - model.row_upper, 0)[-machines:]
    assert not infeasibility(model, values, 1e-5)
    assert model.objective(values) == pytest.approx(cost + form.offset)


PLANS = {
    "as written": lambda model: model,
    "disguised": lambda model: disguised(model, 0),
    "no demand in the first period": lambda model: with_changed_demand(model, {0: 0, PERIODS: 0}),
    "opening stock": lambda model: with_changed_demand(model, {0: -90, 3 * PERIODS: -150}),
}


@pytest.mark.parametrize("name", PLANS)
def test_annealing_comes_near_the_optimum(name):
    model = PLANS[name](levels_model(6, 3, PERIODS, seed=2, load=0.7))
    bound = ascended(model)
    annealing = Annealing(
        bound.form, plant_of(bound.form, bound.row_prices), bound.row_prices, np.random.default_rng(0)
    )
    optimum = optimum_of(model)
    room = 1.05 if name == "opening stock" else 1.02  # an open set-up never leaves a part to that stock
    for is_guided in (False, True):
        _, point = result_of(annealing.run(np.ones(model.num_columns), 100_000, is_guided, Budget()))
        assert optimum_of(with_integers_fixed(model, point)) <= room * optimum


def test_a_mesh_is_no_plant():
    bound = ascended(grid_network(0, side=3))
    assert plant_of(bound.form, bound.row_prices) is None


def test_the_dive_decides_the_switches():
    model = levels_model(6, 3, PERIODS, seed=2, load=0.7)
    bound = ascended(model)
    assert is_undecided(bound.averages()[bound.switches]).any()
    *_, last = dive(bound, Budget())
    point = np.where(model.integer, last > 0.1, np.nan)
    assert optimum_of(with_integers_fixed(model, point)) <= 1.05 * optimum_of(model)
