"""What is particular to Pyomo: blocks, fixed variables, mutable parameters and what is not linear."""

import sys
import warnings
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pyomo.kernel as pmo
import pytest
from pyomo.dae import ContinuousSet
from pyomo.gdp import Disjunction

from flowcuts import FlowcutsError, FlowcutsWarning
from flowcuts.adapters.pyomo import solve, tighten
from tests.adapters import bank

pytestmark = pytest.mark.filterwarnings("error::flowcuts.FlowcutsWarning")

DEMAND = [20, 5, 30, 12, 0, 25, 18, 9]


def plan():
    """A profit with a constant, a block for each period, and parts that must be ignored."""
    m = pyo.ConcreteModel()
    m.demand = pyo.Param(range(8), initialize=dict(enumerate(DEMAND)), mutable=True)
    m.room, m.price = pyo.Param(initialize=35, mutable=True), pyo.Param(initialize=3, mutable=True)
    m.opening, m.unused = pyo.Var(), pyo.Var(domain=pyo.Binary)
    m.opening.fix(4)
    m.period = pyo.Block(range(8))
    for t, b in m.period.items():
        b.make, b.setup = pyo.Var(domain=pyo.NonNegativeReals), pyo.Var(domain=pyo.Binary)
        b.stock = pyo.Var(bounds=(0, m.room))
        b.inflow = pyo.Expression(expr=(m.period[t - 1].stock if t else m.opening) + b.make)
        b.balance = pyo.Constraint(expr=b.inflow == m.demand[t] + b.stock)
        b.capacity = pyo.Constraint(expr=b.make <= 15 * m.opening * b.setup)
    m.period[3].setup.fix(1)
    m.setups = pyo.Constraint(expr=(1, sum(b.setup for b in m.period.values()) + 1, 9))
    costs = sum(2 * b.make + 300 * b.setup + m.price * b.stock for b in m.period.values())
    m.profit = pyo.Objective(expr=5000 + m.opening - costs, sense=pyo.maximize)
    m.other, m.off = pyo.Objective(expr=m.unused), pyo.Block()
    m.off.never = pyo.Constraint(expr=m.period[0].make ** 2 <= 0)
    m.closed = pyo.Constraint(expr=m.period[0].setup == 0)
    for part in (m.other, m.off, m.closed):
        part.deactivate()
    return m


def less_demand(m):
    for t in m.demand:
        m.demand[t] = DEMAND[t] // 3


CHANGES = {
    "nothing": lambda m: None,
    "demand": less_demand,
    "a bound": lambda m: m.room.set_value(90),
    "a tighter bound": lambda m: m.room.set_value(20),
    "a price": lambda m: m.price.set_value(20),
    "a fixed variable": lambda m: m.opening.fix(30),
    "a freed variable": lambda m: m.period[3].setup.unfix(),
    "a named expression": lambda m: m.period[0].inflow.set_value(m.period[0].make + 20),
    "a constraint": lambda m: m.period[2].capacity.deactivate(),
}


def optimum(change):
    CHANGES[change](m := plan())
    return pytest.approx(bank.pyomo_optimum(m))


@pytest.mark.parametrize("change", CHANGES)
def test_solve_loads_the_optimum_whatever_cuts_the_model_holds(change):
    m = plan()
    tighten(m)
    CHANGES[change](m)
    parts = [part.name for part in m.component_objects()]
    result = solve(m, gap=0)
    assert (m.unused.value, m.period[0].make.stale) == (None, False)
    assert (result.status, result.objective, m.profit()) == ("optimal", optimum(change), optimum(change))
    assert [part.name for part in m.component_objects()] == parts


@pytest.mark.parametrize("change", CHANGES)
def test_cuts_are_active_only_while_the_model_is_no_looser(change):
    warnings.filterwarnings("ignore", ".*since tighten")
    m = plan()
    assert tighten(m, cuts="path").cuts == len(m.flowcuts.cuts) > 0
    for each in (m.clone(), m):
        CHANGES[change](each)
        assert bank.pyomo_optimum(each) == optimum(change)
        assert each.flowcuts.cuts.active == (change in ("nothing", "a tighter bound", "a price"))
    assert tighten(m, cuts="path").cuts == len(m.flowcuts.cuts)
    assert m.flowcuts.cuts.active


@pytest.mark.parametrize("name", ["appsi_highs", "highs"])
def test_a_persistent_solver_loses_the_cuts_and_gets_them_back(name):
    if name not in pyo.SolverFactory:
        pytest.skip("this Pyomo is too old for that interface")
    m = plan()
    tighten(m, cuts="path")
    solver = pyo.SolverFactory(name)
    solver.solve(m)
    less_demand(m)
    with pytest.warns(FlowcutsWarning, match="since tighten"):
        solver.solve(m)
    assert m.profit() == optimum("demand")
    m.demand.store_values(dict(enumerate(DEMAND)))
    solver.solve(m)
    assert (m.profit(), m.flowcuts.cuts.active) == (optimum("nothing"), True)


def test_a_reference_is_read_once_and_a_set_of_times_is_no_constraint():
    prices = []
    for has_more in (False, True):
        m = plan()
        if has_more:
            m.balances = pyo.Reference(m.period[:].balance)
            m.periods = pyo.Reference(m.period[:])
            m.goal = pyo.Reference(m.profit)
            m.time = ContinuousSet(bounds=(0, 1))
        solve(m, duals=True)
        prices.append([m.dual[b.balance] for b in m.period.values()])
    assert prices[0] == prices[1]
    assert all(prices[0])


def test_a_variable_with_only_zero_coefficients_gets_a_value():
    m = plan()
    m.permits = pyo.Var(bounds=(2, 10))
    m.fee = pyo.Param(initialize=0, mutable=True)
    m.profit.expr -= m.fee * m.permits
    solve(m)
    assert m.profit() == optimum("nothing")
    assert 2 <= m.permits.value <= 10


def test_a_component_of_the_users_named_flowcuts_stays():
    m = plan()
    m.flowcuts = own = pyo.Block()
    assert tighten(m).cuts > 0
    assert m.flowcuts is own


def test_a_start_survives_tighten_and_reaches_solve():
    m = plan()
    assert solve(m, time_limit=0).objective is m.period[0].make.value is None
    for t, b in m.period.items():
        b.make.value, b.setup.value, b.stock.value = DEMAND[t], 1, 4
    start = m.profit()
    tighten(m, check_solution=pyo.ComponentMap((b.setup, 1) for b in m.period.values() if not b.setup.fixed))
    assert m.profit() == start
    assert solve(m, time_limit=0).objective >= start


def test_no_optimum_leaves_the_variables():
    m = plan()
    m.period[0].make.value = 7
    m.impossible = pyo.Constraint(expr=m.opening >= 5)
    assert (solve(m).status, tighten(m).status, m.period[0].make.value) == ("infeasible", "infeasible", 7)
    m.impossible.deactivate()
    m.free = pyo.Var()
    m.profit.expr += m.free
    assert solve(m).status == "unbounded"


def test_no_objective_and_no_constraints():
    m = plan()
    m.profit.deactivate()
    assert (solve(m).objective, m.period[0].setup.value) == (0, 1)
    m.seven = pyo.Objective(expr=7 + 0 * m.unused)
    assert solve(m).objective == 7
    m = pyo.ConcreteModel()
    m.x = pyo.Var(domain=pyo.Integers, bounds=(1.5, 9))
    m.cost = pyo.Objective(expr=m.x)
    assert (solve(m).objective, m.x.value) == (2, 2)
    m.x.fix(3)
    assert solve(m).objective == 3


def odd_domain(m):
    m.size = pyo.Var(domain=pyo.Set(initialize=[1, 3, 8]))
    return pyo.Constraint(expr=m.period[0].make <= 10 * m.size)


def special_ordered(m):
    m.pick = pyo.Var(range(2), bounds=(0, 1))
    return pyo.SOSConstraint(var=m.pick, sos=1)


@pytest.mark.parametrize("function", [solve, tighten])
@pytest.mark.parametrize(
    ("part", "message"),
    [
        (
            lambda m: pyo.Constraint(expr=m.period[0].make * m.period[1].setup <= 1),
            r"\(odd\) contains nonlinear",
        ),
        (lambda m: Disjunction(expr=[[m.period[0].make == 0], [m.period[1].make == 0]]), "Disjunction.* odd"),
        (lambda m: pyo.Objective(expr=m.unused), "objectives, profit, odd"),
        (special_ordered, "SOSConstraint.* odd"),
        (odd_domain, "domain of size"),
    ],
)
def test_what_is_not_linear_is_refused_by_name(function, part, message):
    m = plan()
    tighten(m)
    m.odd = part(m)
    with pytest.raises(FlowcutsError, match=message):
        function(m)
    assert m.flowcuts.active


def test_a_capacity_may_fall_but_not_rise():
    warnings.filterwarnings("ignore", ".*since tighten")
    m = plan()
    m.size = pyo.Param(initialize=15, mutable=True)
    for b in m.period.values():
        b.capacity.set_value(b.make <= m.size * m.opening * b.setup)
    tighten(m)
    for m.size.value, holds in [(12, True), (16, False), (15, True)]:
        assert m.flowcuts.cuts.active == holds


def test_rows_of_fixed_variables_hold_up_to_rounding_or_are_named():
    m = plan()
    solve(m)
    m.sold = pyo.Var(range(2))
    m.contract = pyo.Constraint(expr=m.sold[0] + m.sold[1] == 0.3)
    m.sold[0].fix(0.1)
    m.sold[1].fix(0.2)
    for b in m.period.values():
        b.make.fix()
        b.stock.fix()
    assert solve(m).objective == optimum("nothing")
    m.sold[1].fix(0.21)
    assert solve(m).conflict == ["contract"]
    m.sold[1].fix(float("inf"))
    with pytest.raises(FlowcutsError, match=r"contract .* infinite"):
        solve(m)


def test_the_solver_by_name_takes_the_usual_options_and_gives_the_usual_results(tmp_path, capsys):
    m, solver = plan(), pyo.SolverFactory("flowcuts", solver_io="lp")
    m.dual, m.rc = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix(direction=pyo.Suffix.IMPORT)
    solver.options["ratioGap"] = "0"
    results = solver.solve(m, timelimit=0)
    assert (results.solver.termination_condition, m.period[0].make.value) == ("maxTimeLimit", None)
    given = {"options": {"threads": 1}, "options_string": "sec=60", "logfile": tmp_path / "log", "tee": True}
    results = solver.solve(m, load_solutions=False, **given)
    pyo.assert_optimal_termination(results)
    assert m.period[0].make.value is None
    assert "optimal" in (tmp_path / "log").read_text() == capsys.readouterr().out
    m.solutions.load_from(results)
    assert [m.profit(), results.problem.lower_bound, results.problem.upper_bound] == [optimum("nothing")] * 3
    loaded = [m.dual[b.balance] for b in m.period.values()], [m.rc[b.stock] for b in m.period.values()]
    solver.solve(m)
    assert loaded == (
        [m.dual[b.balance] for b in m.period.values()],
        [m.rc[b.stock] for b in m.period.values()],
    )
    with pytest.raises(FlowcutsError, match="unknown keyword 'nodes'"):
        solver.solve(m, options={"nodes": 1})


def test_an_abstract_model_is_refused():
    with pytest.raises(FlowcutsError, match="ConcreteModel, not AbstractModel"):
        solve(pyo.AbstractModel())


def by_hand(name, monkeypatch):
    """A persistent solver that looks for no change by itself."""
    if name == "appsi_highs":
        solver = pyo.SolverFactory(name)
        solver.update_config.check_for_new_or_removed_constraints = False
        solver.update_config.update_constraints = False
        return solver
    # Pyomo looks for gurobipy only once in a process.
    monkeypatch.syspath_prepend(Path(sys.prefix, "apart"))  # see the Makefile
    pytest.importorskip("gurobipy")
    if not (solver := pyo.SolverFactory(name)).available(exception_flag=False):
        pytest.skip("Pyomo cannot use Gurobi")
    return solver


@pytest.mark.parametrize("name", ["appsi_highs", "gurobi_persistent"])
@pytest.mark.parametrize("change", ["a bound", "a constraint"])
def test_a_solver_that_is_updated_by_hand_loses_the_cuts(name, change, monkeypatch):
    solver = by_hand(name, monkeypatch)
    m = plan()
    tighten(m, cuts="path")
    solver.set_instance(m)
    solver.solve(m)
    assert m.profit() == optimum("nothing")
    if change == "a bound":
        CHANGES[change](m)
        stocks = [b.stock for b in m.period.values()]
        for stock in stocks:
            solver.update_variables([stock]) if name == "appsi_highs" else solver.update_var(stock)
    else:  # it stays active in the model
        row = m.period[2].capacity
        solver.remove_constraints([row]) if name == "appsi_highs" else solver.remove_constraint(row)
    with pytest.warns(FlowcutsWarning, match="since tighten"):
        solver.solve(m)
    assert m.profit() == optimum(change)


def kernel_plan():
    """Each kind of linear part that a kernel block can have, and parts that must be ignored."""
    m = pmo.block()
    m.room = pmo.parameter(35)
    m.opening = pmo.variable(value=4, fixed=True)
    m.periods = pmo.block_list()
    before = m.opening
    for amount in DEMAND:
        m.periods.append(b := pmo.block())
        b.make = pmo.variable(lb=0)
        b.setup = pmo.variable(domain=pmo.Binary)
        b.stock = pmo.variable(lb=0, ub=m.room)
        b.inflow = pmo.expression(before + b.make)
        b.balance = pmo.constraint(b.inflow - b.stock == amount)
        b.capacity = pmo.linear_constraint([b.make, b.setup], [1, -60], ub=0)
        before = b.stock
    m.setups = pmo.matrix_constraint(np.eye(1), lb=1, x=[m.periods[3].setup])
    costs = sum(2 * b.make + 300 * b.setup + 3 * b.stock for b in m.periods)
    m.profit = pmo.objective(5000 + m.opening - costs, sense=pmo.maximize)
    m.off = pmo.block()
    m.off.never = pmo.constraint(m.periods[0].make ** 2 <= 0)
    m.off.deactivate()
    return m


def test_a_kernel_block_is_solved_and_priced_as_a_concrete_model_is():
    solve(concrete := plan(), duals=True)
    prices = pytest.approx([concrete.dual[b.balance] for b in concrete.period.values()])
    called = kernel_plan()
    solve(called, duals=True)
    named = kernel_plan()
    named.dual = pmo.suffix(direction=pmo.suffix.IMPORT)
    results = pyo.SolverFactory("flowcuts").solve(named, load_solutions=False)
    assert named.periods[0].make.value is None
    named.load_solution(results.solution[0])
    for m in (called, named):
        assert m.profit() == optimum("nothing")
        assert [m.dual[b.balance] for b in m.periods] == prices
    assert len(pyo.SolverFactory("flowcuts").solve(named).solution) == 1
    named.room.value = 90
    assert solve(named).objective == optimum("a bound")


def test_what_a_kernel_block_cannot_have_is_refused():
    m = kernel_plan()
    with pytest.raises(FlowcutsError, match="kernel block to solve"):
        tighten(m)
    m.odd = pmo.sos1([b.make for b in m.periods])
    with pytest.raises(FlowcutsError, match="SOS odd"):
        solve(m)
    m.odd.deactivate()
    m.cone = pmo.conic.quadratic(m.periods[0].make, [m.periods[1].make])
    with pytest.raises(FlowcutsError, match=r"\(cone\) contains nonlinear"):
        solve(m)


def test_the_factory_ignores_what_it_does_not_know_and_takes_the_rest():
    heard = []
    solver = pyo.SolverFactory("flowcuts", node_ids=[1, 2], on_progress=heard.append)
    solver.solve(m := plan(), options={"allowableGap": "1e-3"})
    assert heard
    assert m.profit() == optimum("nothing")
    with pytest.raises(FlowcutsError, match="absolute_gap must"):
        solver.solve(m, options={"abs_gap": -1})
