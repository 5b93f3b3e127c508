"""Capacity that general integers count, and the rounding cuts that it gives."""

import numpy as np
import pytest

from benchmarks.disguise import disguised
from flowcuts._options import Options
from flowcuts._structure.network import detect
from flowcuts.adapters._shared.root import run_root
from tests.modelling import Sketch, closed, in_batches, network_loading, optimum_of


def test_trucks_of_10_for_a_demand_of_23():
    sketch = Sketch()
    sketch.row({sketch.flow("load"): 1, sketch.flow("trucks", 10, integer=True): -10}, upper=0)
    sketch.equation({"load": 1, sketch.flow("short", 2): 1}, 23)
    cuts = run_root(sketch.model(), Options.of(cuts=["path", "rounding"])).cuts
    assert cuts.by_family() == {"rounding": 1}
    assert 9 * cuts.matrix(3).toarray()[0] / cuts.upper == pytest.approx([0, 3, 1])


@pytest.mark.parametrize("form", ["trucks", "row", "balance"])
def test_batches_on_a_chain_are_rounded(form):
    model = in_batches(0, form, periods=12)
    best = optimum_of(model)
    assert [len(chain) for chain in detect(model).chains] in ([12], [11])
    assert closed(model, best, cuts=["path", "rounding"]) > 80
    assert closed(disguised(model, 0), best, cuts=["path", "rounding"]) > 80
    assert closed(model, best, cuts="path") < 45


@pytest.mark.parametrize("is_directed", [False, True])
def test_commodities_that_share_cables_are_rounded_together(is_directed):
    model = network_loading(1, is_directed)
    best = optimum_of(model)
    for written in (model, disguised(model, 0)):
        assert closed(written, best, cuts=["path", "rounding"]) > 65
    assert closed(model, best, cuts="path") < 45


def test_windows_keep_the_users_limit():
    cuts = run_root(in_batches(0, "balance"), Options.of(cuts=["path", "rounding"], max_path_length=3)).cuts
    assert np.diff(cuts.sources.starts).max() == 3


def discrete_lot_sizing(most):
    """One machine makes at most one batch a period, whatever a batch's own bound is."""
    sketch = Sketch()
    for item, demands in enumerate(np.random.default_rng(0).integers(0, 7, (4, 12))):
        before = {}
        for t, demand in enumerate(demands):
            after = {sketch.flow(f"stock{item, t}", 1): 1, sketch.flow(f"backlog{item, t}", 8): -1}
            batch = sketch.flow(f"batch{item, t}", 0, 0, most, True)
            sketch.equation(before | {batch: 25} | {name: -sign for name, sign in after.items()}, demand)
            before = after
    for t in range(12):
        sketch.row({f"batch{item, t}": 1 for item in range(4)}, upper=1)
    return sketch.model()


def test_a_binary_batch_is_rounded_as_a_general_one_is():
    model = discrete_lot_sizing(1)
    best = optimum_of(model)
    general = closed(discrete_lot_sizing(np.inf), best, cuts="auto")
    assert general > 80
    assert closed(model, best, cuts="auto") > general - 5
    assert closed(disguised(model, 0), best, cuts="auto") > general - 5


@pytest.mark.parametrize("lower", [0, -np.inf])
def test_modules_with_a_minimum_load_bound_a_free_flow(lower):
    sketch = Sketch()
    for t, demand in enumerate([20, 5, 30, 12]):
        flow = sketch.flow(f"flow{t}", 1, lower)
        running = sketch.flow(f"running{t}", 50, 0, 20, True)
        before = {f"stock{t - 1}": 1} if t else {}
        sketch.equation(before | {flow: 1, sketch.flow(f"stock{t}", 1, 0, 35): -1}, demand)
        sketch.row({flow: 1, running: -10}, upper=0)
        sketch.row({flow: 1, running: -4}, lower=0)
    assert detect(sketch.model()).details.has_charge.sum() == 4
