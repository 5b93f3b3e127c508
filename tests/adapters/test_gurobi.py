"""The callback for gurobipy, on models that fit the licence of its wheel. Only answers are tested."""

import sys
import time
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from flowcuts import Cuts, FlowcutsError, FlowcutsWarning, InvalidCutError, Separator
from tests.adapters.sequences import PERIODS, lot_sizing, optimum, with_limits

pytestmark = pytest.mark.filterwarnings(
    "error::flowcuts.FlowcutsWarning", "error::pytest.PytestUnraisableExceptionWarning"
)

MODEL = lot_sizing()
LOOSER = with_limits(MODEL, 0, 0, 0)
ALONE = {"Presolve": 0, "Cuts": 0, "Heuristics": 0}  # so that only our cuts and solution can help


class Gurobi:
    def __init__(self, library, env):
        self.library = library
        self.env = env
        self.Callback = import_module("flowcuts.adapters.gurobi").PathCutCallback

    def model_of(self, arrays, **parameters):
        model = self.library.Model(env=self.env)
        kinds = np.where(arrays.integer, "I", "C")
        x = model.addMVar(arrays.num_columns, arrays.lower, arrays.upper, arrays.cost, kinds)
        senses = np.where(arrays.row_lower == arrays.row_upper, "=", "<")
        model.addMConstr(arrays.matrix, x, senses, arrays.row_upper)
        for name, value in parameters.items():
            model.setParam(name, value)
        model.update()
        return model


@pytest.fixture
def gurobi(monkeypatch):
    monkeypatch.syspath_prepend(Path(sys.prefix, "apart"))  # see the Makefile
    library = pytest.importorskip("gurobipy")
    try:
        env = library.Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": 0})
    except library.GurobiError as error:  # the wheel's own licence expires
        pytest.skip(str(error))
    with env:
        yield Gurobi(library, env)


def long_plan(seed, periods=20):
    random = np.random.default_rng(seed)
    demand = random.integers(0, 30, periods)
    one = np.eye(periods)
    return type(MODEL)(
        np.block(
            [
                [one, np.eye(periods, k=-1) - one, 0 * one],
                [one, 0 * one, -one * random.integers(35, 70, periods)],
            ]
        ),
        row_lower=np.concatenate([demand, np.full(periods, -np.inf)]),
        row_upper=np.concatenate([demand, np.zeros(periods)]),
        lower=0,
        upper=np.repeat([np.inf, 45, 1], periods),
        integer=np.repeat([False, False, True], periods),
        cost=np.concatenate([random.uniform(low, 3 * low, periods) for low in (1, 1, 100)]),
    )


def root_bound(model, callback=None):
    model.reset()
    model.Params.NodeLimit = 1
    model.optimize(callback)
    model.Params.NodeLimit = np.inf
    return model.ObjBound


@pytest.mark.parametrize("parameters", [{}, ALONE])
@pytest.mark.parametrize("cuts", ["auto", "path"])
def test_the_optimum_and_the_model_stay(gurobi, cuts, parameters):
    model = gurobi.model_of(arrays := long_plan(2), **parameters)
    model.optimize(callback := gurobi.Callback(model, cuts=cuts))
    assert model.ObjVal == pytest.approx(optimum(arrays))
    assert (model.NumConstrs, model.Params.PreCrush, callback.report.status) == (
        arrays.num_rows,
        0,
        "tightened",
    )


def test_the_cuts_and_the_solution_reach_the_root(gurobi):
    model = gurobi.model_of(arrays := long_plan(0), **ALONE)
    best = optimum(arrays)
    alone = root_bound(model)
    assert model.SolCount == 0
    assert best - root_bound(model, gurobi.Callback(model, cuts="path")) < (best - alone) / 2
    root_bound(model, gurobi.Callback(model, cuts="path", max_rounds=1))
    assert model.SolCount


def test_cuts_are_found_in_the_tree_under_a_callback_of_the_users(gurobi):
    model = gurobi.model_of(arrays := long_plan(1), **ALONE)
    ours = gurobi.Callback(model, cuts="path", max_rounds=0)
    model.optimize(lambda model, where: ours(model, where))
    assert ours.report.tree_cuts > 0
    assert model.ObjVal == pytest.approx(optimum(arrays))


def test_a_looser_model_gets_new_cuts_and_a_tighter_one_keeps_them(gurobi):
    model = gurobi.model_of(MODEL, **ALONE)
    callback = gurobi.Callback(model, cuts="path")
    first = callback.report
    model.getVars()[PERIODS].UB = 30
    model.optimize(callback)
    assert callback.report is first
    model.getVars()[PERIODS].UB = 35
    model.getConstrs()[0].RHS = 0
    model.optimize(callback)
    assert callback.report is not first
    assert model.ObjVal == pytest.approx(optimum(LOOSER))
    bought = model.addVar(obj=1, column=gurobi.library.Column([1], [model.getConstrs()[2]]))
    model.optimize(callback)
    assert bought.X > 0
    ours = model.ObjVal
    model.reset()
    model.optimize()
    assert ours == pytest.approx(model.ObjVal)


@pytest.mark.parametrize("capacity", ["a bound", "implied", "none"])
@pytest.mark.parametrize("closed_at", [0, 1])
def test_an_indicator_on_a_flow_is_a_switch(gurobi, capacity, closed_at):
    upper = np.repeat(
        [60 if capacity == "a bound" else np.inf, np.inf if capacity == "none" else 35, 1], PERIODS
    )
    model = gurobi.model_of(replace(MODEL, upper=upper), **ALONE)
    model.remove(model.getConstrs()[PERIODS:])
    x = model.getVars()
    for flow, switch in zip(x[:PERIODS], x[2 * PERIODS :], strict=True):
        switch.VType = "B"
        switch.Obj = -300 if closed_at else 300
        model.addGenConstrIndicator(switch, closed_at, flow == 0)
    model.optimize()
    best = model.ObjVal
    callback = gurobi.Callback(model, cuts="path", check_solution=dict(zip(x, model.X, strict=True)))
    assert (callback.report.cuts > 0) == (capacity != "none")
    assert callback.report.bound <= best + 1e-6
    model.reset()
    model.optimize(callback)
    assert model.ObjVal == pytest.approx(best)
    model.remove(model.getGenConstrs()[0])
    model.optimize(callback)
    assert model.ObjVal <= best - 300 + 1e-6


def test_a_quadratic_cost_and_a_semicontinuous_flow_keep_their_optimum(gurobi):
    model = gurobi.model_of(MODEL, **ALONE)
    x = model.getVars()
    x[1].VType = "S"
    x[1].LB = 50
    model.update()
    model.setObjective(model.getObjective() + 0.1 * x[0] * x[0])
    model.optimize()
    best = model.ObjVal
    model.reset()
    model.optimize(callback := gurobi.Callback(model, cuts="path"))
    assert model.ObjVal == pytest.approx(best)
    assert "linear part" in callback.report.message


def test_no_cut_reaches_a_solve_that_was_not_checked(gurobi):
    model = gurobi.model_of(MODEL, **ALONE)
    other = gurobi.model_of(LOOSER, **ALONE)

    def in_the_background(callback):
        model.optimizeAsync(callback)
        while model.Status == gurobi.library.GRB.INPROGRESS:
            time.sleep(0.01)
        model.sync()

    for solved, optimize in [(other, other.optimize), (model, in_the_background)]:
        callback = gurobi.Callback(model, cuts="path")
        solved.getConstrs()[0].RHS = 0
        with pytest.warns(FlowcutsWarning, match="only in optimize"):
            optimize(callback)
        assert solved.ObjVal == pytest.approx(optimum(LOOSER))


def test_a_looser_scenario_keeps_its_optimum(gurobi):
    model = gurobi.model_of(MODEL, **ALONE)
    callback = gurobi.Callback(model, cuts="path")
    model.NumScenarios = 1
    model.getConstrs()[0].ScenNRHS = 0
    with pytest.warns(FlowcutsWarning, match="scenario"):
        model.optimize(callback)
    assert model.ScenNObjVal == pytest.approx(optimum(LOOSER))


class Faulty(Separator):
    name = "faulty"
    fault = None

    def separate(self, point):
        if isinstance(self.fault, Exception):
            raise self.fault
        return self.fault or Cuts()


def test_a_failing_separator_costs_only_its_cuts_and_an_invalid_cut_is_raised(gurobi):
    model = gurobi.model_of(MODEL, **ALONE)
    model.optimize()
    separator = Faulty()
    callback = gurobi.Callback(model, cuts=separator, check_solution=model.X)
    separator.fault = Cuts.of([({2 * PERIODS: 1.0, 2 * PERIODS + 1: 1.0}, 0.1)])
    model.reset()
    with pytest.raises(InvalidCutError):
        model.optimize(callback)
    separator.fault = ValueError("slip")
    model.reset()
    with pytest.warns(FlowcutsWarning, match="slip"):
        model.optimize(callback)
    assert model.ObjVal == pytest.approx(optimum(MODEL))


def test_models_with_nothing_to_cut(gurobi):
    with pytest.raises(FlowcutsError, match=r"gurobipy\.Model, not LinearModel"):
        gurobi.Callback(MODEL)
    model = gurobi.library.Model(env=gurobi.env)
    callback = gurobi.Callback(model)
    model.optimize(callback)
    x = model.addVar(lb=1.5, obj=1, vtype="I")
    model.optimize(callback)
    assert model.ObjVal == 2
    model.addConstr(x <= 1.7)
    model.optimize(callback)
    assert model.Status == gurobi.library.GRB.INFEASIBLE
