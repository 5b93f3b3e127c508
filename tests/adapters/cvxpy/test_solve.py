"""`solve` leaves what CVXPY's own solve does."""

import cvxpy as cp
import numpy as np
import pytest

from flowcuts import FlowcutsError, InvalidCutError
from flowcuts.adapters.cvxpy import relax, solve, tighten
from flowcuts.lotsizing import generate
from tests.adapters import bank
from tests.adapters.cvxpy import models
from tests.adapters.cvxpy.models import solved, with_cost
from tests.adapters.cvxpy.test_models import curved, finite_set_and_logic, odd_totals

pytestmark = pytest.mark.filterwarnings(
    "ignore:Reading from a sparse", "ignore::FutureWarning", "error::flowcuts.FlowcutsWarning"
)

DATA = generate(12, seed=1)


def profit(problem):
    return cp.Problem(cp.Maximize(1e4 - problem.objective.expr), problem.constraints)


def agrees_with_cvxpy(write, **keywords):
    problem = write()
    result, optimum = solve(problem, gap=1e-9, **keywords), solved(write())
    assert (result.status, problem.status) == ("optimal", cp.OPTIMAL)
    assert [result.objective, result.bound, problem.value] == pytest.approx([optimum] * 3, rel=1e-5)
    assert problem.objective.value == pytest.approx(problem.value)
    assert all(each.value(1e-4) for each in problem.constraints if not isinstance(each, cp.FiniteSet))
    assert problem.solver_stats.extra_stats is result
    return result


@pytest.mark.parametrize(
    "write", [*models.SPLIT_STOCK, models.signed_stock, odd_totals, finite_set_and_logic]
)
def test_each_way_of_writing_is_solved(write):
    assert agrees_with_cvxpy(lambda: write(DATA), cuts="path").report.cuts > 0


@pytest.mark.parametrize("level", models.RUNNING_TOTALS)
def test_a_store_of_running_totals_is_solved_by_the_hull_program(level):
    result = agrees_with_cvxpy(lambda: profit(models.without_backlog(DATA, level)), cuts="hull")
    assert result.methods["hull"].bound == pytest.approx(result.objective)


def test_so_is_one_with_start_ups_priced_through_pos():
    def write():
        problem = models.without_backlog(DATA, models.one_total)
        return with_cost(problem, 80 * cp.sum(cp.pos(cp.diff(problem.var_dict["setup"]))))

    result = agrees_with_cvxpy(write, cuts="hull")
    assert result.methods["hull"].bound == pytest.approx(result.objective)


@pytest.mark.parametrize("solver", [cp.HIGHS, cp.SCIP, "cbc"])
def test_each_solver(solver):
    assert (
        agrees_with_cvxpy(lambda: models.vectors(DATA), solver=solver, cuts="node").solver == solver.lower()
    )


@pytest.mark.parametrize("kind", ["quadratic cost", "cone constraint", "concave profit"])
def test_a_convex_model_is_tightened_and_goes_to_scip(kind):
    result = agrees_with_cvxpy(lambda: curved(kind))
    assert (result.solver, result.report.status) == ("scip", "tightened")


def test_a_solver_that_cannot_take_the_model_is_refused():
    with pytest.raises(FlowcutsError, match="cannot give this problem to highs"):
        solve(curved("quadratic cost"), solver="highs")


def test_a_stop_at_the_gap_is_optimal_in_scip_too():
    problem = curved("concave profit")
    result = solve(problem, gap=0.5, cuts="none")
    assert (result.status, problem.status) == ("optimal", cp.OPTIMAL)
    assert result.objective - 1e-6 <= solved(curved("concave profit")) <= result.bound + 1e-6


@pytest.mark.parametrize("power", [1, 2])
def test_a_model_with_no_integers_gets_its_duals(power):
    x = cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(3 * x if power == 1 else 3 * x**2), [x >= 2])
    assert solve(problem).objective == pytest.approx(3 * 2**power)
    assert problem.constraints[0].dual_value == pytest.approx(3 * power**2, rel=1e-5)


@pytest.mark.parametrize("is_curved", [False, True])
def test_duals_go_to_the_constraints_as_written(is_curved):
    def write(is_on):
        made = cp.Variable((2, 2), nonneg=True)
        cost = cp.sum(cp.multiply(np.array([[1, 5], [2, 7]]), made)) + is_curved * 0.01 * cp.sum_squares(made)
        rows = [cp.sum(made, axis=1) >= [3, 2], cp.abs(made[0, 0]) <= 2, made <= 9 * is_on]
        return cp.Problem(cp.Minimize((cost if is_curved else cost.args[0]) + is_on), rows)

    problem, fixed = write(cp.Variable(boolean=True)), write(1)
    assert solve(problem, duals=True).objective == pytest.approx(fixed.solve(cp.CLARABEL), rel=1e-4)
    for ours, own in zip(problem.constraints, fixed.constraints, strict=True):
        assert ours.dual_value == pytest.approx(own.dual_value, abs=1e-4)


def test_an_unfinished_lp_gives_no_solution():
    x = cp.Variable((40, 40), nonneg=True)
    cost = cp.sum(cp.multiply(np.random.default_rng(0).random(x.shape), x))
    problem = cp.Problem(cp.Minimize(cost), [cp.sum(x, axis=0) == 1, cp.sum(x, axis=1) == 1])
    result = solve(problem, time_limit=0)
    assert (
        result.objective is x.value is None
        or max(row.violation().max() for row in problem.constraints) < 1e-6
    )


def test_an_infinite_demand_is_named():
    x = cp.Variable(3, integer=True)
    with pytest.raises(FlowcutsError, match=r"constraints\[1\]\[2\] must be infinite"):
        solve(cp.Problem(cp.Minimize(0), [x <= 9, x >= [1, 2, np.inf]]))


def test_booleans_by_index_are_those_that_cvxpy_reads():
    x = cp.Variable((2, 3), boolean=[(0, 0), (1, 2)])
    weights = np.arange(1, 7).reshape(2, 3)
    problem = cp.Problem(cp.Maximize(cp.sum(cp.multiply(weights, x))), [x <= 10])
    assert relax(problem).solve(cp.HIGHS) == pytest.approx(problem.solve(cp.HIGHS))


def test_a_problem_with_no_variables():
    assert cp.Problem(cp.Minimize(3)).solve(method="flowcuts") == 3


def test_the_method_follows_a_parameter():
    demand, price = cp.Parameter(12), cp.Parameter(nonneg=True)
    problem = models.vectors(DATA, demand, price)
    for demand.value, price.value in [(DATA.demand, 1), (np.floor(DATA.demand / 3), 1), (DATA.demand, 9)]:
        right = solved(models.vectors(DATA, demand.value, price.value))
        assert problem.solve(method="flowcuts", gap=0) == problem.value == pytest.approx(right)
    assert len(problem.constraints) == 2
    assert solved(problem) == pytest.approx(right)


@pytest.mark.parametrize("curvature", [0, 1])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("status", [cp.INFEASIBLE, cp.UNBOUNDED])
def test_no_optimum_gets_cvxpys_status_and_value(status, sign, curvature):
    problem = models.vectors(DATA)
    make = problem.var_dict["make"]
    make.value = np.ones(12)
    problem = with_cost(problem, cp.sum_squares(make) if curvature else 0)
    is_infeasible = status == cp.INFEASIBLE
    problem = with_cost(problem, 0, [make <= 1]) if is_infeasible else with_cost(problem, cp.Variable())
    problem = problem if sign > 0 else profit(problem)
    result = solve(problem)
    assert (result.status, result.objective, problem.status, make.value) == (status, None, status, None)
    assert problem.value == sign * (np.inf if is_infeasible else -np.inf)


@pytest.mark.parametrize("write", [lambda: models.vectors(generate(60, seed=1)), lambda: curved("norm cost")])
def test_no_time_and_no_start_leaves_no_values(write):
    problem = write()
    result = solve(problem, time_limit=0)
    assert (result.status, problem.status) == ("time_limit", cp.USER_LIMIT)
    assert result.objective is problem.value is problem.var_dict["make"].value is None


def test_the_variables_values_are_the_start():
    problem = models.without_backlog(generate(60, c=10, seed=1), models.two_totals)
    solved(with_cost(problem, 0, [problem.var_dict["setup"] == 1]))
    start = problem.objective.value
    assert problem.solve(method="flowcuts", time_limit=0) <= start + 1e-6
    assert problem.solve(method="flowcuts", time_limit=0, warm_start=False) is None


def test_check_solution_reaches_the_cuts():
    problem = models.stock_equals_total(DATA)
    optimum, best = solved(problem), {each: each.value for each in problem.variables()}
    assert solve(problem, check_solution=best).objective == pytest.approx(optimum, rel=1e-4)
    with pytest.raises(InvalidCutError, match="NeverSetUp"):
        solve(problem, cuts=bank.NeverSetUp(), check_solution=best)


def test_a_bad_keyword_leaves_the_problem_unsolved():
    problem = models.vectors(DATA)
    with pytest.raises(FlowcutsError, match="unknown keyword 'mip_rel_gap'"):
        problem.solve(method="flowcuts", mip_rel_gap=0)
    assert problem.status is None


@pytest.mark.parametrize("big_m", [1e8, 1e12])
def test_a_big_m_gives_the_true_optimum(big_m):
    def write(capacity):
        make, setup = cp.Variable(12, nonneg=True), cp.Variable(12, boolean=True)
        stock = cp.cumsum(make - DATA.demand)
        cost = DATA.fixed_cost @ setup + 2 * cp.sum(stock)
        return cp.Problem(cp.Minimize(cost), [stock >= 0, make <= capacity * setup])

    result, right = solve(write(big_m)), solved(write(1e3))
    assert [result.objective, solved(tighten(write(big_m)).problem)] == pytest.approx([right] * 2, rel=1e-4)
    assert "too large" in result.report.message
