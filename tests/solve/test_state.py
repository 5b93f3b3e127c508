"""The one test for accepting a solution, and bounds that turn out to be wrong."""

from dataclasses import replace

import numpy as np
import pytest

from flowcuts._budget import Budget
from flowcuts._solve.smaller_m import with_smaller_m
from flowcuts.adapters._solvers.solvers import RealSolvers
from tests.modelling import Sketch, optimum_of
from tests.solve.models import several_items
from tests.solve.support import state_of


def taken(model, values, **keywords):
    state = state_of(model, **keywords)
    with state.acting("test", state.limit):
        state.offer(np.array(values, float))
    return None if state.values is None else state.values.tolist()


def one_arc(demand, capacity=1e8):
    sketch = Sketch()
    sketch.equation({sketch.switched("flow", capacity, 5): 1}, demand)
    return sketch.model()


@pytest.mark.parametrize(
    ("offered", "accepted"),
    [
        ([300_005, 1 - 1e-7], [300_005, 1]),
        ([300_000, 1], [300_005, 1]),
        ([300_005, 3e-3], [300_005, 1]),
        ([np.nan, 1], [300_005, 1]),
        ([np.inf, np.nan], [300_005, 1]),
        ([0, 0], None),
    ],
    ids=["rounded", "repaired", "a leak is opened", "completed", "not finite", "dropped"],
)
def test_a_point_is_made_to_hold_or_dropped(offered, accepted):
    assert taken(one_arc(300_005), offered) == accepted


def test_the_users_tolerance_is_heeded():
    assert taken(one_arc(20), [20.0005, 1], tolerance=1e-3) == [20.0005, 1]
    assert taken(one_arc(20), [20.0005, 1]) == [20, 1]


def test_the_objective_is_that_of_the_clipped_point():
    sketch = Sketch()
    sketch.equation({sketch.flow("made", 1): 1, sketch.flow("slack", 1e9): 1}, 20)
    state = state_of(sketch.model())
    with state.acting("test", state.limit):
        state.offer(np.array([20, -4e-8]))
    assert state.objective == 20


@pytest.mark.parametrize("sign", [1, -1])
def test_a_bound_that_a_solution_refutes_gives_way_to_the_others(sign):
    model = one_arc(20)
    state = state_of(replace(model, cost=sign * model.cost, maximize=sign < 0))
    for name, bound in (("right", 3), ("wrong", 7)):
        with state.acting(name, state.limit):
            state.raise_bound(sign * bound)
    with state.acting("test", state.limit):
        state.offer(np.array([20.0, 1]))
    assert (state.objective, state.bound, state.is_optimal) == (sign * 5, sign * 3, False)


def test_a_smaller_m_keeps_the_optimum():
    model = several_items(3, 12)
    huge, cutoff = model.matrix.copy(), optimum_of(replace(model, lower=model.integer))
    huge.data[huge.data == -600] = -1e10
    smaller = with_smaller_m(replace(model, matrix=huge), cutoff, RealSolvers("highs"), Budget())
    assert abs(smaller.matrix).max() < 1e4
    assert optimum_of(smaller) == pytest.approx(optimum_of(model))
