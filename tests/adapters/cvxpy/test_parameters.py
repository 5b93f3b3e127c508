"""Parameters in the objective stay live. A changed one in a constraint never gives a wrong answer."""

import pickle

import cvxpy as cp
import numpy as np
import pytest

from flowcuts import FlowcutsWarning
from flowcuts.adapters.cvxpy import relax, tighten
from flowcuts.adapters.cvxpy._trees import frozen
from flowcuts.lotsizing import generate
from tests.adapters.cvxpy import models
from tests.adapters.cvxpy.models import solved, with_cost

pytestmark = pytest.mark.filterwarnings("error::flowcuts.FlowcutsWarning")

DATA = generate(12, seed=1)
LESS = np.floor(DATA.demand / 3)


def switched_off(name):
    return pytest.warns(FlowcutsWarning, match=f"parameter {name} has changed")


@pytest.fixture
def demand():
    return cp.Parameter(12, "demand", value=DATA.demand.copy())


def test_a_parameter_in_the_objective_stays_live():
    price = cp.Parameter(nonneg=True, value=1)
    problem = models.vectors(DATA, price=price)
    result = tighten(problem)
    assert result.problem.is_dpp()
    assert [each.name() for each in result.constraints[0].parameters()] == ["flowcuts_hold"]
    for price.value in (0.1, 30):
        assert solved(result.problem) == pytest.approx(solved(models.vectors(DATA, price=price.value)))
        assert solved(relax(result.problem)) > solved(relax(problem))


def test_cuts_of_stale_data_would_be_wrong():
    """So the tests below have something to find."""
    stale = models.vectors(DATA)
    cuts = [frozen(each.expr) <= 0 for each in tighten(stale).constraints]
    net = cp.hstack([0, stale.var_dict["stock"] - stale.var_dict["backlog"], 0])
    changed = [cp.diff(net) == stale.var_dict["make"] - LESS, stale.constraints[1]]
    right = solved(cp.Problem(stale.objective, changed))
    assert solved(cp.Problem(stale.objective, changed + cuts)) > right + 1


def test_the_relaxation_of_a_finite_set_keeps_the_cuts():
    problem = models.vectors(DATA)
    problem = models.with_cost(problem, constraints=[cp.FiniteSet(cp.Variable(), [1, 4])])
    result = tighten(problem, cuts="path")
    assert solved(relax(result.problem)) == pytest.approx(result.report.bound)


ROUTES = {
    "problem": lambda problem, result: (problem, result.problem),
    "relaxation": lambda problem, result: (relax(problem), relax(result.problem)),
    "constraints": lambda problem, result: (problem, with_cost(problem, 0, result.constraints)),
    "twice": lambda problem, result: (problem, tighten(result.problem).problem),
}


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("solved_before", [False, True])
def test_a_changed_parameter_switches_the_cuts_off(demand, route, solved_before):
    problem = models.vectors(DATA, demand)
    plain, tightened = ROUTES[route](problem, tighten(problem, max_rounds=1))
    if solved_before:  # CVXPY then reuses what it compiled
        solved(tightened)
    demand.value = LESS
    with switched_off("demand"):
        assert solved(tightened) == pytest.approx(solved(plain))


def test_the_cuts_return_with_the_value(demand):
    result = tighten(models.vectors(DATA, demand))
    relaxed = relax(result.problem)
    assert relaxed.is_dpp()
    demand.value = LESS
    with switched_off("demand"):
        solved(relaxed)
    demand.value = DATA.demand.copy()
    assert solved(relaxed) == pytest.approx(result.report.bound)


def test_a_change_in_place_is_seen(demand):
    result = tighten(models.vectors(DATA, demand))
    demand.value[:] = LESS
    with switched_off("demand"):
        assert solved(result.problem) == pytest.approx(solved(models.vectors(DATA, LESS)))


def test_a_pickled_problem_watches_its_own_parameter(demand):
    twin = pickle.loads(pickle.dumps(tighten(models.vectors(DATA, demand)).problem))
    twin.param_dict["demand"].value = LESS
    with switched_off("demand"):
        assert solved(twin) == pytest.approx(solved(models.vectors(DATA, LESS)))


def with_room(room, where):
    if where == "bounds":
        models.needs_newer_cvxpy()
    make, setup = cp.Variable(12, nonneg=True), cp.Variable(12, boolean=True)
    stock = cp.Variable(12, bounds=[0, room] if where == "bounds" else [0, None])
    constraints = [cp.diff(cp.hstack([0, stock])) == make - DATA.demand, make <= 200 * setup]
    constraints += {
        "bounds": [],
        "abs": [cp.abs(stock) <= room],
        "product": [stock <= room * room / 10],
        "total": [cp.cumsum(make - DATA.demand - room / 12) <= room / 2],
        "coefficient": [make <= (room + 25) * setup],
    }[where]
    return cp.Problem(cp.Minimize(DATA.fixed_cost @ setup + cp.sum(stock)), constraints)


@pytest.mark.filterwarnings("ignore:You are solving a parameterized problem that is not DPP")
@pytest.mark.parametrize("where", ["bounds", "abs", "product", "total", "coefficient"])
def test_parameters_are_watched_wherever_they_limit_the_flows(where):
    room = cp.Parameter(name="room", nonneg=True, value=10)
    result = tighten(with_room(room, where))
    assert result.report.cuts > 0
    assert result.problem.is_dpp() == with_room(room, where).is_dpp()
    assert solved(relax(result.problem)) == pytest.approx(result.report.bound)
    assert solved(result.problem) == pytest.approx(solved(with_room(10, where)))
    if where != "total":
        room.value = 9.5
        assert solved(relax(result.problem)) >= result.report.bound - 1e-6
        assert solved(result.problem) == pytest.approx(solved(with_room(9.5, where)))
    room.value = 80
    with switched_off("room"):
        assert solved(result.problem) == pytest.approx(solved(with_room(80, where)))


def test_a_parameter_that_no_cut_came_from_stays_live():
    radius = cp.Parameter(nonneg=True, value=75)
    problem = models.vectors(DATA)
    problem = with_cost(problem, 0, [cp.norm(problem.var_dict["make"]) <= radius])
    result = tighten(problem)
    radius.value = 1000
    assert result.report.cuts > 0
    assert solved(result.problem) == pytest.approx(solved(models.vectors(DATA)))


def test_constraints_hidden_in_the_objective_give_no_cuts():
    room = cp.Parameter(value=0)
    problem = models.vectors(DATA)
    hidden = cp.transforms.indicator([problem.var_dict["stock"] <= room])
    result = tighten(with_cost(problem, hidden))
    room.value = 1000
    assert result.report.cuts > 0
    assert result.problem.solve(solver=cp.HIGHS, mip_rel_gap=0) == pytest.approx(solved(problem))
