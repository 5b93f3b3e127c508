"""The separator, the program's limits, and what it says where it does not apply."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.families import several_items
from flowcuts import Hull, Point
from flowcuts._budget import Budget
from flowcuts._hull import hull_of, obstacle
from flowcuts._hull.program import search
from flowcuts._hull.program.pieces import PIECE, coarsened
from flowcuts._options import Options
from flowcuts._structure.network import detect
from flowcuts.adapters._shared.root import run_root
from flowcuts.lotsizing import generate
from tests.hull.test_forms import by_hand
from tests.modelling import Sketch, closed, grid_network, optimum_of, two_levels


@pytest.mark.parametrize("integral", [True, False])
def test_one_cut_closes_the_gap_of_lot_sizing(integral):
    assert closed(generate(25, integral=integral).model(), cuts=Hull()) > 99.9


def test_the_cut_holds_under_other_objectives():
    model, rng = generate(12).model(), np.random.default_rng(0)
    tightened = model.with_cuts(hull_of(model).cuts)
    tightened = replace(tightened, matrix=tightened.matrix.toarray())  # SciPy 1.13 needs 32-bit indices
    assert tightened.num_rows == model.num_rows + 1
    for cost in rng.normal(size=(5, model.num_columns)):
        assert optimum_of(replace(tightened, cost=cost)) == pytest.approx(
            optimum_of(replace(model, cost=cost))
        )


def test_under_a_big_m_the_bound_stays_within_a_solvers_gap():
    model = by_hand("big M")
    assert run_root(model, Options.of("hull")).report.bound == pytest.approx(optimum_of(model), rel=1e-4)


def test_the_separator_returns_only_what_is_violated():
    model = generate(12).model()
    network, nothing = detect(model), np.zeros(model.num_columns)
    assert Hull().separate(Point(network, nothing)).by_family() == {"hull": 1}
    assert len(Hull().separate(Point(network, hull_of(model).values))) == 0


def test_independent_stores_get_a_cut_each():
    model = several_items(3, 10)
    alone = replace(
        model, matrix=model.matrix[:-10], row_lower=model.row_lower[:-10], row_upper=model.row_upper[:-10]
    )
    found = hull_of(alone)
    assert len(found.cuts) == 3
    assert alone.objective(found.values) == pytest.approx(optimum_of(alone))


def test_rows_that_join_stores_are_named_and_priced():
    model = several_items(3, 10)
    assert "r60, r61, r62" in obstacle(model)
    found, best = hull_of(model), optimum_of(model)
    assert found.values is None
    assert found.bound < run_root(model, Options.of("hull")).report.bound * (1 + 1e-9) <= best
    assert closed(model, best, cuts="hull") > 30


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (grid_network(0), "do not fall into stages"),
        (two_levels(0, 30), "do not fall into stages"),
        (replace(generate(5).model(), integer=False), "no binary"),
    ],
)
def test_it_says_why_it_does_not_apply(model, words):
    found = hull_of(model)
    assert words in obstacle(model)
    assert (found.values, found.bound, len(found.cuts), found.reason) == (None, None, 0, obstacle(model))


@pytest.mark.parametrize(
    ("room", "bought", "words"), [(1, 0, "no feasible point"), (np.inf, np.inf, "stock")]
)
def test_an_infeasible_or_unlimited_store_gives_no_cut(room, bought, words):
    sketch = Sketch()
    for t, demand in enumerate([1, 1, 1, 9, 1]):
        flows = {sketch.switched(f"make{t}", 5, 10): 1, sketch.flow(f"buy{t}", 9, upper=bought): 1}
        stock = {sketch.flow(f"stock{t}", upper=room): -1} | ({f"stock{t - 1}": 1} if t else {})
        sketch.equation(flows | stock, demand)
    found = hull_of(sketch.model())
    assert words in found.reason
    assert len(found.cuts) == 0


def test_a_spent_budget_is_not_remembered():
    model = generate(12).model()
    assert hull_of(model, Budget(0)).reason == "it ran out of time or work"
    assert hull_of(model).values is not None


def test_too_much_work_gives_up(monkeypatch):
    monkeypatch.setattr(search, "_WORK", 10)
    monkeypatch.setattr(search, "_WORK_PER_STAGE", 0)
    found = hull_of(generate(30).model())
    assert (found.bound, len(found.cuts)) == (None, 0)
    assert "too many states" in found.reason


def test_a_function_with_too_many_pieces_gives_way_to_a_lower_one():
    rng, function, out = np.random.default_rng(0), np.zeros(300, PIECE), np.zeros(300, PIECE)
    function["left"], function["right"] = np.sort(rng.uniform(0, 50, 600)).reshape(-1, 2).T
    function["offset"], function["slope"] = rng.normal(size=(2, 300))
    out = out[: coarsened(function, 20, out)]
    assert len(out) <= 20
    cover = out[np.searchsorted(out["right"], function["right"])]
    assert (cover["left"] <= function["left"]).all()
    for x in (function["left"], function["right"]):
        assert (cover["offset"] + cover["slope"] * x <= function["offset"] + function["slope"] * x).all()


def test_a_result_follows_its_model_and_goes_with_it():
    model = generate(12).model()
    before = hull_of(model)
    assert hull_of(model) is before
    model.cost[:] *= 2
    assert hull_of(model).bound == pytest.approx(2 * before.bound)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None
