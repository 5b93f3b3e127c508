"""One store, written as modelling frameworks write it. Each form must gain what its plain twin gains."""

from functools import cache

import numpy as np
import pytest

from benchmarks.disguise import disguised
from flowcuts import Point
from flowcuts._options import Options
from flowcuts._structure.big_m import find_big_m
from flowcuts._structure.network import detect
from flowcuts.adapters._shared.root import run_root
from tests.modelling import Sketch

PERIODS = 16


def plant(*forms, loss=0.0, big_m=6):
    rng, sketch = np.random.default_rng(0), Sketch()
    size = sketch.flow("size", 0, 0, 8)
    for t, (demand, price) in enumerate(
        zip(rng.uniform(0.8, 1.2, PERIODS), rng.uniform(8, 14, PERIODS), strict=True)
    ):
        make = sketch.flow(f"make{t}", price, -np.inf if "free" in forms else 0)
        on = [sketch.flow(f"on{t}", 40, 0, 1, True)]
        if "sum" in forms:
            on.append(sketch.flow(f"carried{t}", 50, 0, 1, True))
            sketch.row(dict.fromkeys(on, 1), upper=1)
        sketch.row({make: 1} | dict.fromkeys(on, -big_m), upper=0)
        sketch.row({make: 1} | dict.fromkeys(on, -1), lower=0)
        if "converter" in forms:  # the switched column is not the one in the balance
            sketch.equation({make: 1, sketch.flow(f"heat{t}"): -1}, 0)
            make = f"heat{t}"
        if "fuel" in forms:
            sketch.equation({sketch.flow(f"fuel{t}", 0, -np.inf): 1, make: -2.5, on[0]: -0.4}, 0)
        stock = sketch.flow(f"stock{t}", 0, 0, np.inf if "size" in forms else 8)
        if "size" in forms:
            sketch.row({stock: 1, size: -1}, upper=0)
        level = {stock: -1} | ({f"stock{t - 1}": 1 - loss} if t else {})
        if "loss row" in forms and t:
            sketch.equation({sketch.flow(f"lost{t}"): 1, f"stock{t - 1}": -loss}, 0)
            level |= {f"stock{t - 1}": 1, f"lost{t}": -1}
        if "bus" in forms:
            charge, draw = sketch.flow(f"charge{t}", 0, 0, 6), sketch.flow(f"draw{t}", 0, 0, 6)
            sketch.equation(level | {charge: 1, draw: -1}, 0)
            level = {charge: -1, draw: 1}
        sketch.equation({make: 1} | level, demand)
    return sketch.model()


def gain(model):
    report = run_root(model, Options.of(cuts="path")).report
    return report.bound - report.lp_bound


@cache
def plain_gain(loss):
    return gain(plant(loss=loss))


@pytest.mark.parametrize(
    "forms",
    [
        "free",
        "sum",
        "bus",
        "bus,loss row",
        "size",
        "converter",
        "fuel",
        "free,sum,bus,loss row,size,converter",
    ],
)
def test_each_form_is_one_chain_that_gains_as_much(forms):
    loss = 0.005 * ("loss" in forms)
    model = plant(*forms.split(","), loss=loss)
    for written in (model, disguised(model, 0)):
        network = detect(written)
        assert [len(chain) for chain in network.chains] in ([PERIODS], [PERIODS - 1])  # if presolved
        assert not network.details.in_mesh.any()
        assert network.summary().fixed_charge_arcs == PERIODS
    assert gain(model) > 0.9 * plain_gain(loss) > 0


def test_rows_that_are_no_nodes_have_their_true_reasons():
    assert detect(plant("sum", "loss row", "size", "fuel", loss=0.01)).summary().left_out == {
        "switch of an arc, read as its capacity": PERIODS,
        "ties one flow to a binary without closing it": PERIODS,
        "only binary columns": PERIODS,
        "only defines a column": PERIODS,
        "limits flows by a size that is a decision": PERIODS,
        "defines one column by another, and was substituted": PERIODS - 1,
    }


def test_a_row_is_a_switch_though_a_joint_row_closes_the_flow_too():
    sketch = Sketch()
    for arc in "ab":
        sketch.flow(f"open_{arc}", 5, 0, 1, True)
        sketch.row({sketch.flow(f"{arc}1"): 1, sketch.flow(f"{arc}2"): 1, f"open_{arc}": -9}, upper=0)
    for commodity in "12":
        sketch.equation({f"a{commodity}": 1, f"b{commodity}": 1}, 6)
        for arc in "ab":
            sketch.row({f"{arc}{commodity}": 1, f"open_{arc}": -6}, upper=0)
    assert detect(sketch.model()).summary().left_out == {"switch of an arc, read as its capacity": 4}


def test_a_network_with_no_switched_flow_says_so():
    sketch = Sketch()
    sketch.switched("aside", 5, 1)
    sketch.equation({sketch.flow(name): 1 for name in "abc"}, 4)
    assert detect(sketch.model()).details.why_empty == "no balance row holds a flow that is switched"


def test_stores_joined_by_converters_are_a_chain_each():
    sketch = Sketch()
    for t in range(6):
        to_gas, to_power = sketch.switched(f"to_gas{t}", 9, 3), sketch.switched(f"to_power{t}", 9, 3)
        for bus, terms, demand in (
            ("power", {sketch.flow(f"wind{t}", 0, 0, 9): 1, to_gas: -1, to_power: 0.5}, 2),
            ("gas", {to_gas: 0.7, to_power: -1}, 0),
        ):
            draw, level = sketch.flow(f"draw_{bus}{t}", 0, -np.inf), sketch.flow(f"{bus}{t}", 0, 0, 20)
            sketch.equation(terms | {draw: 1}, demand)
            sketch.equation({level: 1, draw: 1} | ({f"{bus}{t - 1}": -1} if t else {}), 0)
    for seed in range(3):
        network = detect(disguised(sketch.model(), seed))
        assert len(network.chains) <= 2  # they may meet at an end
        assert sum(map(len, network.chains)) == network.details.is_balance.sum() >= 10


def test_the_public_network_holds_at_a_feasible_point_and_has_no_switch_for_a_sum():
    model = plant("sum", "bus", "converter")
    root = run_root(model, Options.of(cuts="none"))
    network = root.cutter.network
    point = Point(network, root.values)
    assert network.incidence @ point.flow == pytest.approx(network.demand, abs=1e-7)
    assert point.flow == pytest.approx(network.flow_terms @ root.values + network.flow_offset)
    assert (network.switch == -1).all()
    assert (point.is_open == 1).all()
    assert point.reading.is_open.min() < 1


def test_a_big_m_is_found_on_a_column_that_presolve_substitutes():
    sketch = Sketch()
    for t in range(4):
        burnt = sketch.switched(f"burnt{t}", 1e9, 40)
        sketch.equation({burnt: 0.9, sketch.flow(f"heat{t}"): -1}, 0)
        for other in "ab":  # the column in more rows stays
            sketch.row({f"heat{t}": 1, sketch.flow(f"{other}{t}"): 1}, upper=50)
        sketch.equation(
            {f"heat{t}": 1, sketch.flow(f"s{t}", 1, 0, 8): -1} | ({f"s{t - 1}": 1} if t else {}), 2
        )
    network = detect(sketch.model())
    assert network.details.stand_in[0] == 2
    assert len(find_big_m(network).capacities) == 4


def test_typical_flows_stay_near_the_demand_when_gains_compound():
    sketch = Sketch()
    for t in range(60):  # a store that loses half, behind a bus with switched arcs
        charge, draw = sketch.switched(f"charge{t}", 100, 5), sketch.switched(f"draw{t}", 100, 5)
        sketch.equation({sketch.flow(f"buy{t}"): 1, charge: -1, draw: 1}, 10)
        before = {f"stock{t - 1}": 0.5} if t else {}
        sketch.equation({charge: 1, draw: -1, sketch.flow(f"stock{t}"): -1} | before, 0)
    network = detect(sketch.model())
    assert 0.1 < network.details.arc_unit.min() <= network.details.arc_unit.max() < 1000
    assert not find_big_m(network).remark
