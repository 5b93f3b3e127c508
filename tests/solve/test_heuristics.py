"""The methods that give solutions, each alone and with no solver beside it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from benchmarks.disguise import shuffled
from benchmarks.routes import violation
from benchmarks.sites import FORMS, site
from flowcuts import LinearModel
from flowcuts._budget import Budget
from flowcuts._solve.methods import (
    dive,
    first_lp,
    fix_and_optimize,
    flips,
    priced_hull,
    relax_and_fix,
    resize,
    root_loop,
    sizing,
    slope_scaling,
)
from flowcuts._solve.primal.parts import Parts
from flowcuts._solve.primal.propagation import round_each, rows_of
from flowcuts._solve.primal.rolling import roll
from flowcuts._structure.reduced import Reduced
from tests.modelling import optimum_of
from tests.solve.models import several_items
from tests.solve.support import after, as_method, state_of

ITEMS = several_items(4, 10)


def run(model, *methods, work=3e6):
    state = after(model, first_lp, *methods, work=work)
    assert violation(model, state.values) <= 1e-6
    return state


def rolled(model):
    state = state_of(model)
    with state.acting("test", state.limit):
        return finish(roll(None, state))


def with_totals(model):
    """As a framework writes it: a column for each term's cost, their total, and minus that to maximise."""
    size, one = model.num_columns, sparse.eye_array(model.num_columns)
    rows = [[model.matrix, None, None], [sparse.diags_array(model.cost), -one, None]]
    rows.append([None, np.ones((1, size)), np.array([[2.0]])])
    zeros, free = np.zeros(size + 1), np.full(size + 1, np.inf)
    limits = np.append(model.row_lower, zeros), np.append(model.row_upper, zeros)
    bounds = np.append(model.lower, -free), np.append(model.upper, free)
    integer, cost = np.append(model.integer, zeros > 0), np.append(np.zeros(2 * size), 2)
    return LinearModel(sparse.block_array(rows), *limits, *bounds, integer, cost, 7, maximize=True)


def test_totals_go_and_each_column_carries_its_own_cost():
    model, plan = with_totals(ITEMS), run(ITEMS, dive).values
    reduced = Reduced(model)
    assert reduced.model.num_columns <= ITEMS.num_columns
    point = reduced.expand(reduced.restrict(np.append(plan, np.zeros(len(plan) + 1))))
    assert violation(model, point) <= 1e-9
    assert model.objective(point) == pytest.approx(7 - ITEMS.objective(plan))
    assert reduced.model.objective(reduced.restrict(point)) == pytest.approx(-model.objective(point))


def test_a_total_with_a_limit_stays():
    model = with_totals(ITEMS)
    model.lower[-1] = -optimum_of(ITEMS) / 2 + 10
    assert optimum_of(Reduced(model).model) is None


def test_a_size_is_bounded_by_the_periods_outside_a_window():
    """Flows 0 to 2 are at most the size, column 3. The last flow is unknown."""
    model = LinearModel(np.c_[np.eye(3), -np.ones(3)], -np.inf, 0, 0, 9, False, 1)
    part = Parts(model).of(np.array([1, 3]), np.array([4, np.nan, np.nan, 5]), np.zeros(2, bool))
    assert (part.matrix.toarray().tolist(), part.lower.tolist()) == ([[1, -1]], [0, 4])


@pytest.mark.parametrize("form", FORMS)
def test_rolling_windows_find_a_plan_without_the_lp(form):
    model = shuffled(site(form, 48), 1)
    assert Reduced(model).periods == 48
    assert violation(model, rolled(model)) <= 1e-6


def finish(steps):
    while True:
        try:
            next(steps)
        except StopIteration as end:
            return end.value


def test_a_window_with_no_solution_steps_back():
    """The last demand takes four periods of full work, which a window of two does not see coming."""
    one, demand = np.eye(16), np.append(np.zeros(15), 40)
    matrix = np.block([[one, 0 * one, np.eye(16, k=-1) - one], [one, -10 * one, 0 * one]])
    limits = np.append(demand, np.full(16, -np.inf)), np.append(demand, np.zeros(16))
    is_setup = np.repeat([False, True, False], 16)
    model = LinearModel(matrix, *limits, 0, np.where(is_setup, 1, 99), is_setup, np.repeat([0, 5, 1], 16))
    assert model.objective(rolled(model)) == pytest.approx(optimum_of(model))


def test_slope_scaling_beats_a_plain_dive():
    assert run(ITEMS, slope_scaling).objective < 0.9 * run(ITEMS, dive).objective


def test_a_poor_plan_from_elsewhere_does_not_keep_the_priced_hull_from_its_own():
    @as_method
    def poor_plan(state):
        wasteful = replace(state.model, cost=-state.model.cost * state.model.integer)
        assert state.offer(state.solvers.subproblem(wasteful, Budget(), gap=np.inf).values)
        yield

    assert run(site("own_units,cap", 36), poor_plan, priced_hull).relative_gap < 0.1


def test_relax_and_fix_gives_a_plan_where_there_is_none():
    assert run(with_totals(ITEMS), relax_and_fix).objective >= -2 * optimum_of(ITEMS)


@pytest.mark.parametrize("write", [replace, with_totals])
def test_fix_and_optimize_comes_close_to_the_optimum(write):
    model = shuffled(write(ITEMS), 2)
    state = run(model, dive, fix_and_optimize, work=1e6)
    assert (abs(state.objective), state.failures) == (pytest.approx(optimum_of(ITEMS), rel=0.03), [])


def test_flips_close_the_setups_that_a_poor_plan_could_do_without():
    @as_method
    def every_setup(state):
        yield state.offer(np.where(ITEMS.integer, 1, np.nan)) and None

    poor = run(ITEMS, every_setup).objective
    assert run(ITEMS, every_setup, root_loop, flips).objective < 0.8 * poor


def test_propagation_follows_a_rounding_and_turns_one_that_cannot_hold():
    """x0 <= x1 and x1 + x2 <= 1."""
    model, (lower, upper) = (
        LinearModel([[1, -1, 0], [0, 1, 1]], -np.inf, [0, 1], 0, 1, True, 0),
        (np.zeros(3), np.ones(3)),
    )
    assert round_each(rows_of(model), lower, upper, np.array([0]), np.full(3, 0.5), True)
    assert (lower.tolist(), upper.tolist()) == ([1, 1, 0], [1, 1, 0])
    model, lower, upper = replace(model, row_upper=[0, 0.6]), np.zeros(3), np.ones(3)
    assert round_each(rows_of(model), lower, upper, np.array([0]), np.full(3, 0.5), True)
    assert (lower[0], upper[0]) == (0, 0)


@pytest.mark.parametrize("forms", ["sized", "sized,battery"])
def test_sizing_gives_a_plan_and_leaves_the_first_lp_its_optimum(forms):
    model = site(forms, 800)
    state = after(model, sizing, first_lp, work=1e7)
    assert violation(model, state.values) <= 1e-6
    assert state.lp.objective == pytest.approx(optimum_of(replace(model, integer=False)), rel=1e-7)


def test_resizing_and_dispatch_by_the_hull_improve_on_a_dive():
    model = site("sized", 72)
    state = run(model, dive, resize)
    assert optimum_of(model) * (1 - 1e-4) <= state.objective < run(model, dive).objective
