import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from flowcuts import LinearModel
from flowcuts._structure.presolve import presolve
from tests.modelling import Sketch, optimum_of
from tests.validity.models import random_model


def excess(model, values):
    """How far a point is outside a model, relative to the size of each row's terms."""
    lower, upper = model.relaxed_bounds()
    activity, size = model.matrix @ values, abs(model.matrix) @ np.abs(values)
    rows = np.maximum(model.row_lower - activity, activity - model.row_upper) / size.clip(1e-200)
    columns = np.maximum(lower - values, values - upper) / np.abs(values).clip(1e-200)
    return max(rows.max(initial=0), columns.max(initial=0))


@pytest.mark.parametrize("first", range(0, 60, 30))
def test_every_vertex_stays_feasible_and_comes_back(first):
    for seed in range(first, first + 30):
        draft, oracle = random_model(seed)
        model = replace(draft.model(), cost=np.random.default_rng(seed).normal(size=len(draft.columns)))
        reduced = presolve(model)
        small, error = reduced.model, reduced.row_error
        widened = replace(small, row_lower=small.row_lower - error, row_upper=small.row_upper + error)
        for point in oracle.points[:: len(oracle.points) // 20 + 1]:
            values, size = point[reduced.columns], np.abs(point).max()
            assert excess(widened, values) < 1e-13, seed
            assert reduced.expand(values) == pytest.approx(point, abs=1e-10 * size), seed
            assert small.objective(values) == pytest.approx(model.objective(point), abs=1e-10 * size)
        assert sorted(np.concatenate([reduced.rows, *reduced.dropped.values()])) == [*range(model.num_rows)]


def test_the_reduced_model_has_the_optimum_of_the_original():
    compared = 0
    for seed in range(50):
        draft, oracle = random_model(seed, "decimal data")
        model = draft.model()
        if model.semicontinuous.any() or draft.features & {
            "big-M",
            "large or small units",
            "gain within 1e-9 of one",
            "nearly parallel row",
        }:
            continue  # beyond the solver that is asked here
        cost = np.random.default_rng(seed).uniform(-1, 3, model.num_columns)
        cost *= 1 if oracle.maximum(-cost) < np.inf else model.integer
        small = presolve(replace(model, cost=cost)).model
        assert optimum_of(small) + small.offset == pytest.approx(-oracle.maximum(-cost), abs=1e-4), seed
        compared += small.num_rows < model.num_rows
    assert compared > 12


def test_a_framework_s_store_comes_down_to_its_own_rows():
    sketch = Sketch()
    for t in range(3):
        on, rated = sketch.flow(f"on{t}", 9, 0, 1, True), sketch.flow(f"rated{t}")
        power, heat = sketch.flow(f"power{t}", 2), sketch.flow(f"heat{t}")
        lost, stock = sketch.flow(f"lost{t}", lower=-np.inf), sketch.flow(f"stock{t}", lower=-np.inf)
        sketch.row({stock: 2}, 0, 9)
        sketch.equation({rated: 1, on: -7.3}, 0)
        sketch.row({heat: 1, rated: -1}, upper=0)
        sketch.equation({power: 3.5, heat: -1}, 0)
        sketch.equation({lost: 1, stock: -0.01}, 0)
        before = f"stock{t - 1}" if t else sketch.flow("start", 1, 0.7, 0.7)
        sketch.row({heat: 1, before: 1, stock: -1, lost: -1}, upper=2.1)
        sketch.row({heat: -1, before: -1, stock: 1, lost: 1}, upper=-2.1)
    model = sketch.model()
    reduced = presolve(model)
    assert [model.column_name(at) for at in reduced.columns] == [
        f"{name}{t}" for t in range(3) for name in ("on", "heat", "stock")
    ]
    assert (reduced.model.row_lower == reduced.model.row_upper).tolist() == [False, True] * 3
    assert optimum_of(reduced.model) + reduced.model.offset == pytest.approx(optimum_of(model))


def test_a_long_run_of_equal_columns_becomes_one():
    size = 5000
    matrix = sparse.eye_array(size - 1, size) - sparse.eye_array(size - 1, size, k=1)
    reduced = presolve(LinearModel(matrix, 0, 0, 0, 1 + np.arange(size), False, 1))
    assert (reduced.model.upper.tolist(), reduced.model.cost.tolist()) == ([1], [size])
    assert (reduced.expand(np.array([0.5])) == 0.5).all()


def test_a_fixed_flow_opens_its_switch_however_large_the_m():
    sketch = Sketch()
    sketch.equation({sketch.switched("flow", 1e9, 50): 1}, 100)
    reduced = presolve(sketch.model())
    assert reduced.expand(np.zeros(0)).tolist() == [100, 1]
    assert reduced.model.offset == 50


def test_a_substitution_that_would_lose_digits_is_not_made():
    sketch = Sketch()
    sketch.equation({sketch.flow("a"): 1, sketch.flow("b"): -1 / 3}, 0)
    sketch.row({"a": 3, "b": -1 + 1e-12, sketch.flow("c"): 1}, upper=1)
    assert presolve(sketch.model()).model.num_columns == 3


@pytest.mark.parametrize("terms", [{"a": 1}, {"a": 1, "b": 1}])
def test_an_infeasible_model_stays_infeasible(terms):
    sketch = Sketch()
    sketch.flow("a", 1, 2, 2), sketch.flow("b", 1, 1, 1), sketch.flow("c", 1)
    sketch.equation(terms, 5)
    assert optimum_of(presolve(sketch.model()).model) is None


def test_one_run_is_shared_until_the_model_changes_or_goes():
    model = LinearModel([[1.0, 1.0]], 1, 1, 0, 1, False, 1)
    first = presolve(model)
    assert presolve(model) is first
    assert model.upper.tolist() == [1, 1]
    model.upper[0] = 0
    assert presolve(model).model.num_columns == 0
    result = weakref.ref(presolve(model))
    del model
    gc.collect()
    assert result() is None
