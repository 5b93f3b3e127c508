from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from benchmarks.disguise import disguised
from benchmarks.families import several_items
from benchmarks.optimum import optimum
from flowcuts import PathPack, Point
from flowcuts._budget import Budget
from flowcuts._structure.network import detect
from flowcuts.lotsizing import generate
from tests.modelling import Sketch, closed, grid_network, optimum_of
from tests.validity.models import random_draft

DEMAND = [12, 7, 0, 25, 9, 14, 3, 18]


def lot_sizing(form):
    """One problem, written in different ways."""
    sketch, total = Sketch(), {}
    for t, demand in enumerate(DEMAND):
        make = sketch.flow(f"make{t}")
        setup = sketch.flow(f"setup{t}", -90 if form == "inverted" else 90, 0, 1, True)
        if form == "inverted":
            sketch.row({make: 1, setup: 1e6}, upper=1e6)
        elif form == "indirect":
            sketch.row({make: 1, sketch.flow(f"share{t}"): -1e3}, upper=0)
            sketch.row({f"share{t}": 1, setup: -1}, upper=0)
        elif form == "two sources":
            sketch.row({make: 1, sketch.flow(f"buy{t}"): 1, setup: -1e3}, upper=0)
        else:
            sketch.row({make: 1, setup: -1e6}, upper=0)
        if form == "running totals":
            sketch.columns[make] = (0, np.inf, False, 2 * (len(DEMAND) - t))
            total |= {make: 1}
            sketch.row(dict(total), sum(DEMAND[: t + 1]), sum(DEMAND[: t + 1]) + 30)
            continue
        floor = 5 if form == "safety stock" else 0
        terms = {make: 1, sketch.flow(f"stock{t}", 2, floor, floor + 30): -1} | (
            {f"stock{t - 1}": 1} if t else {}
        )
        terms |= {f"buy{t}": 1} if form == "two sources" else {}
        sketch.row(terms, demand, np.inf if form == "inequalities" else demand)
    return sketch.model()


FORMS = ["plain", "inverted", "indirect", "two sources", "running totals", "safety stock", "inequalities"]


@pytest.mark.parametrize("form", FORMS)
def test_each_way_of_writing_lot_sizing_is_one_chain_that_gains(form):
    model = lot_sizing(form)
    periods = len(DEMAND) - (form == "running totals")  # the first total is a bound
    assert [len(chain) for chain in detect(model).chains] == [periods]
    assert closed(model, cuts="path") > 95


def test_big_m_is_tightened_to_demand_and_room():
    network = detect(lot_sizing("plain"))
    assert sorted(network.capacity[network.details.has_charge]) == sorted(demand + 30 for demand in DEMAND)
    assert network.summary().tightened_capacities == len(DEMAND)


@pytest.mark.parametrize("seed", range(3))
def test_order_scale_sign_and_units_hardly_matter(seed):
    instance = generate(40, c=3, seed=seed)
    for model, best in ((instance.model(), optimum(instance)), (grid_network(seed), None)):
        best = best or optimum_of(model)
        assert closed(disguised(model, seed), best) == pytest.approx(closed(model, best), abs=3)


def test_items_stay_chains_under_a_shared_capacity():
    network = detect(several_items(4, periods=9))
    assert [len(chain) for chain in network.chains] == [9] * 4
    assert network.num_nodes == 4 * 9 + 9
    assert not network.details.in_mesh.any()


def test_every_row_is_a_node_or_has_a_reason():
    sketch = Sketch()
    first, second = sketch.switched("a", 10, 5), sketch.switched("b", 10, 5)
    sketch.equation({first: 1, second: 1}, 12)
    sketch.row({"open_a": 1, "open_b": 1}, lower=1)
    sketch.row({first: 1, second: 1, sketch.flow("trucks", 1, 0, 9, True): -4}, upper=0)
    sketch.row({first: 1}, upper=9)
    sketch.row({}, upper=1)
    network = detect(sketch.model())
    assert network.rows.tolist() == [2]
    assert {reason: rows.tolist() for reason, rows in network.left_out.items()} == {
        "switch of an arc, read as its capacity": [0, 1],
        "only binary columns": [3],
        "capacity in whole units, which a general integer counts": [4],
        "bound on one column": [5],
        "empty or free row": [6],
    }


def test_a_row_with_room_when_closed_is_no_switch():
    sketch = Sketch()
    sketch.row({sketch.flow("a"): 1, sketch.flow("open", 1, 0, 1, True): -10}, upper=2)
    sketch.equation({"a": 1, sketch.flow("b", 5): 1}, 6)
    assert detect(sketch.model()).num_nodes == 0


def test_a_least_flow_keeps_its_switch_open():
    sketch = Sketch()
    sketch.switched("a", 100, 50)
    sketch.row({"a": 1}, lower=4)
    sketch.equation({"a": 1, sketch.switched("b", 100, 70): 1, sketch.flow("spare", 1): -1}, 4)
    assert closed(sketch.model()) == pytest.approx(100)


def test_a_deadline_between_any_two_steps_leaves_an_empty_network(monkeypatch):
    model, nodes = generate(12, seed=1).model(), []
    for deadline in range(8):
        ticks = count()  # one for each look at the clock
        monkeypatch.setattr("flowcuts._budget.Clock.seconds", property(lambda _, ticks=ticks: next(ticks)))
        network = detect(model, Budget(time_limit=deadline))
        nodes.append(network.num_nodes)
        assert network.num_nodes or "time limit" in network.details.why_empty
    assert nodes == [0] * 7 + [12]


@pytest.mark.filterwarnings("error")
def test_any_random_model_gives_each_row_one_place_and_no_crash():
    """Unlike the oracle's, these may be infeasible, and have integers with no upper bound."""
    for seed in range(200, 260):
        model = random_draft(seed).model()
        is_open_ended = model.integer & ~model.semicontinuous & (model.upper > 1) & (seed % 2 == 0)
        model = replace(model, upper=np.where(is_open_ended, np.inf, model.upper))
        network = detect(model)
        assert sorted(np.concatenate([network.rows, *network.left_out.values()])) == list(
            range(model.num_rows)
        )
        values = np.clip(
            np.random.default_rng(seed).uniform(0, 1, model.num_columns), *model.relaxed_bounds()
        )
        assert np.isfinite(PathPack().separate(Point(network, values)).coefficients).all()
