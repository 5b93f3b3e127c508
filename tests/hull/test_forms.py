"""The ways in which people and frameworks write a plant with one store."""

import cvxpy as cp
import numpy as np
import pytest

from flowcuts._hull import hull_of, obstacle
from flowcuts.adapters.cvxpy import tighten
from tests.hull.fuzz import Disguise
from tests.modelling import Sketch, optimum_of

HOURS = 16
_rng = np.random.default_rng(0)
DEMAND, PRICE = _rng.uniform(2, 9, HOURS), _rng.uniform(1, 5, HOURS)


def oemof_plant():
    """A heat pump between two buses, a store with a loss row and efficiencies, and a balanced level."""
    sketch = Sketch()
    sketch.flow("content0", upper=30)
    for t in range(HOURS):
        heat, bought, used = (
            sketch.switched(f"heat{t}", 20, 25),
            sketch.flow(f"grid{t}", PRICE[t]),
            f"used{t}",
        )
        charge, discharge, loss = (sketch.flow(f"{name}{t}", upper=15) for name in ("in", "out", "loss"))
        sketch.equation({bought: 1, sketch.flow(used): -1}, 0)
        sketch.equation({used: 3, heat: -1}, 0)
        sketch.row({heat: 1, f"open_{heat}": -6}, lower=0)
        sketch.equation({heat: 1, sketch.flow(f"backup{t}", 9): 1, discharge: 1, charge: -1}, DEMAND[t])
        sketch.equation({loss: 1, f"content{t}": -0.01}, 0)
        after = sketch.flow(f"content{t + 1}", upper=30)
        sketch.equation({f"content{t}": 1, loss: -1, charge: 0.95, discharge: -1 / 0.95, after: -1}, 0)
    sketch.equation({"content0": 1, f"content{HOURS}": -1}, 0)
    return sketch.model()


def pypsa_plant(units):
    """Committable generators with free outputs and minimum times, and a cyclic store. Limits are rows."""
    sketch = Sketch()

    def limited(name, low, high, cost=0):
        sketch.row({sketch.flow(name, cost, -np.inf): 1}, lower=low)
        sketch.row({name: 1}, upper=high)
        return name

    for t in range(HOURS):
        bus = {sketch.flow(f"dispatch{t}", lower=-np.inf): 1}
        sketch.equation({limited(f"e{t}", 0, 12): -1, f"e{(t - 1) % HOURS}": 0.99, f"dispatch{t}": -1}, 0)
        for unit in range(units):
            output = sketch.flow(f"p{unit}_{t}", PRICE[t] + unit, -np.inf)
            on, up, down = (
                sketch.flow(f"{name}{unit}_{t}", cost, 0, 1, True)
                for name, cost in (("status", 12 - 3 * unit), ("up", 6), ("down", 1))
            )
            sketch.row({output: 1, on: -3}, lower=0)
            sketch.row({output: 1, on: 2 * unit - 14}, upper=0)
            change = {on: 1} | ({f"status{unit}_{t - 1}": -1} if t else {})
            sketch.row(change | {up: -1}, upper=0)
            sketch.row(change | {down: 1}, lower=0)
            latest = range(max(t - 1, 0), t + 1)
            sketch.row({f"up{unit}_{s}": 1 for s in latest} | {on: -1}, upper=0)
            sketch.row({f"down{unit}_{s}": 1 for s in latest} | {on: 1}, upper=1)
            bus[output] = 1
        sketch.equation(bus, DEMAND[t])
    return sketch.model()


def by_hand(form):
    sketch, total = Sketch(), {}
    for t in range(HOURS):
        make = sketch.switched(f"make{t}", 1e6 if form == "big M" else 20, 25, PRICE[t])
        total[make] = 1
        if form == "running totals":
            sketch.row(dict(total), DEMAND[: t + 1].sum(), DEMAND[: t + 1].sum() + 30)
        else:
            stock = {sketch.flow(f"stock{t}", 0.2, upper=30): -1} | ({f"stock{t - 1}": 1} if t else {})
            sketch.equation({make: 1} | stock, DEMAND[t])
    if form == "final level as a sum":
        sketch.equation(total, DEMAND.sum() + 7)
    return sketch.model()


PLANTS = {
    "oemof": oemof_plant,
    "PyPSA": lambda: pypsa_plant(1),
    "PyPSA, four units": lambda: pypsa_plant(4),
    **{form: lambda form=form: by_hand(form) for form in ("big M", "running totals", "final level as a sum")},
}


@pytest.mark.parametrize("name", PLANTS)
def test_it_is_solved_in_any_order_scale_and_sign(name):
    model = PLANTS[name]()
    best = optimum_of(model)
    for seen in (model, Disguise(model, np.random.default_rng(1)).model):
        found = hull_of(seen)
        assert (obstacle(seen), found.reason) == ("", "")
        assert best * (1 - 1e-3) <= found.bound <= best  # scaled rows have wide tolerances
        assert seen.objective(found.values) == pytest.approx(best, rel=1e-5)


LEVELS = {
    "cumsum": lambda net: [cp.cumsum(net) >= 0, cp.cumsum(net) <= 30],
    "cumsum with a final level": lambda net: [cp.cumsum(net) >= 0, cp.cumsum(net) <= 30, cp.sum(net) == 7],
    "a triangular matrix": lambda net: [np.tri(HOURS) @ net >= 0, np.tri(HOURS) @ net <= 30],
}


@pytest.mark.parametrize("level", LEVELS)
def test_one_cut_closes_the_gap_in_cvxpy(level):
    output, on = cp.Variable(HOURS), cp.Variable(HOURS, boolean=True)
    constraints = [output >= 6 * on, output <= 20 * on, *LEVELS[level](output - DEMAND)]
    problem = cp.Problem(cp.Minimize(PRICE @ output + 25 * cp.sum(on)), constraints)
    report = tighten(problem).report
    assert report.by_family == {"hull": 1}
    assert report.bound == pytest.approx(problem.solve(solver=cp.HIGHS, mip_rel_gap=0), rel=2e-5)
