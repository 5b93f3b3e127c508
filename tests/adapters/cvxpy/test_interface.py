"""The keywords of the CVXPY adapter, `relax`, and what both do with bad input."""

import cvxpy as cp
import numpy as np
import pytest

from flowcuts import Cuts, FlowcutsError, InvalidCutError, Separator
from flowcuts.adapters.cvxpy import relax, tighten
from flowcuts.lotsizing import generate
from tests.adapters.cvxpy import models
from tests.adapters.cvxpy.models import solved, with_cost

DATA = generate(12, seed=1)


@pytest.fixture
def problem():
    return models.vectors(DATA)


def solution_of(problem):
    solved(problem)
    return {variable: variable.value for variable in problem.variables()}


def test_the_problem_is_never_changed(problem):
    values, text = solution_of(problem), str(problem)
    optimum, compiled = problem.value, problem._cache.param_prog
    assert tighten(problem).report.cuts > 0
    relax(problem)
    assert (str(problem), problem.value, problem.is_mixed_integer()) == (text, optimum, True)
    assert problem._cache.param_prog is compiled
    assert all(variable.value is value for variable, value in values.items())


def test_solving_the_result_fills_the_users_variables(problem):
    optimum = solved(tighten(problem).problem)
    assert problem.objective.value == pytest.approx(optimum)
    assert all(constraint.value(1e-6) for constraint in problem.constraints)


def test_solver_leaves_out_cuts_that_would_not_pay_there():
    easy = models.vectors(generate(12, c=2, seed=1))
    assert tighten(easy, cuts="path").constraints
    for solver in (cp.HIGHS, cp.SCIP, cp.CBC):
        result = tighten(easy, cuts="path", solver=solver)
        assert sum(each.size for each in result.constraints) == result.report.cuts
        assert solved(relax(result.problem)) == pytest.approx(result.report.bound)
    assert "highs" in tighten(easy, cuts="path", solver=cp.HIGHS).report.message.lower()


def test_the_keywords_reach_the_loop(problem):
    full = tighten(problem, cuts="path").report
    assert tighten(problem, cuts="none").constraints == []
    assert tighten(problem, cuts="path", max_rounds=1).report.rounds == 1 < full.rounds
    assert tighten(problem, max_path_length=1).report.bound < full.bound
    assert tighten(problem, cuts="node").report.bound < full.bound


@pytest.mark.parametrize("curvature", [0, 1])
def test_no_time_gives_no_cuts(problem, curvature):
    cost = cp.sum_squares(problem.var_dict["make"]) if curvature else 0
    assert tighten(with_cost(problem, cost), time_limit=0).constraints == []


class NoFirstSetups(Separator):
    """Wrong: it forbids setups in the first periods."""

    def separate(self, point):
        names = list(point.network.model.column_names)
        return Cuts.of([({names.index(f"setup[{t}]"): 1.0 for t in range(4)}, 0.0)])


@pytest.mark.parametrize("write", [*models.SPLIT_STOCK[:2], models.stock_equals_total, models.signed_stock])
def test_check_solution_passes_valid_cuts(write):
    problem = write(DATA)
    assert tighten(problem, check_solution=solution_of(problem)).report.cuts > 0


def test_check_solution_catches_a_wrong_cut_even_from_the_setups_alone(problem):
    setup = problem.var_dict["setup"]
    with pytest.raises(InvalidCutError, match=r"setup\[0\]"):
        tighten(problem, cuts=NoFirstSetups(), check_solution={setup: solution_of(problem)[setup]})


@pytest.mark.parametrize("write", [models.vectors, models.stock_equals_total])
def test_an_infeasible_check_solution_is_named_in_the_users_terms(write):
    problem = write(DATA)
    with pytest.raises(FlowcutsError, match=r"not feasible: .*constraints\[0\]\[0\]"):
        tighten(problem, check_solution=dict.fromkeys(problem.variables(), 0))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda make: [1.0], "mapping from variable to value"),
        (lambda make: {"make": 1}, "make, which is no variable"),
        (lambda make: {cp.Variable(name="other"): 1}, "other, which is no variable"),
        (lambda make: {make: [1, 2]}, r"shape \(12,\) for make"),
        (lambda make: {make: None}, "numbers"),
        (lambda make: {make: "many"}, "numbers"),
    ],
)
def test_a_bad_check_solution(problem, given, message):
    with pytest.raises(FlowcutsError, match=message):
        tighten(problem, check_solution=given(problem.var_dict["make"]))


@pytest.mark.parametrize("function", [tighten, relax])
def test_the_wrong_kind_of_object(problem, function):
    with pytest.raises(FlowcutsError, match=r"not Minimize: pass cp.Problem\("):
        function(problem.objective)
    with pytest.raises(FlowcutsError, match=r"pass its \.problem"):
        function(tighten(problem, cuts="none"))


def test_a_parameter_with_no_value():
    with pytest.raises(FlowcutsError, match=r"demand has no value: set its \.value"):
        tighten(models.vectors(DATA, cp.Parameter(12, "demand")))


def test_a_problem_that_is_not_dcp(problem):
    product = problem.var_dict["make"] @ problem.var_dict["setup"]
    with pytest.raises(FlowcutsError, match="the objective does not follow the DCP rules"):
        tighten(with_cost(problem, product))
    with pytest.raises(FlowcutsError, match=r"constraints\[2\] does not follow"):
        tighten(with_cost(problem, 0, [product <= 1]))


def test_nan_in_the_data(problem):
    make = problem.var_dict["make"]
    with pytest.raises(FlowcutsError, match="objective holds NaN"):
        tighten(with_cost(problem, np.full(12, np.nan) @ make))
    with pytest.raises(FlowcutsError, match="constraint or a cost holds NaN"):
        tighten(with_cost(problem, 0, [make <= np.nan]))


def test_an_infinite_limit_is_no_limit(problem):
    make = problem.var_dict["make"]
    quadratic = with_cost(problem, cp.sum_squares(make))
    unlimited = with_cost(quadratic, 0, [make <= np.inf, cp.sum(make) <= np.inf])
    assert tighten(unlimited).report.lp_bound == pytest.approx(solved(relax(quadratic)))


def without_network():
    x, picks, z = cp.Variable(3), cp.Variable(3, boolean=True), cp.Variable(2, complex=True)
    return {
        "no binary": cp.Problem(cp.Minimize(cp.sum(x)), [x >= 1, cp.sum(x) >= 4]),
        "only binary": cp.Problem(cp.Maximize([3, 4, 5] @ picks), [[2, 3, 4] @ picks <= 6]),
        "no variables": cp.Problem(cp.Minimize(3)),
        "no rows": cp.Problem(cp.Minimize(cp.sum_squares(x - 1) + 2)),
        "no real variables": cp.Problem(cp.Minimize(cp.norm(z - 1j)), [cp.real(z) == 1]),
    }


@pytest.mark.parametrize("why", without_network())
def test_without_a_network_the_problem_comes_back_equivalent(why):
    problem = without_network()[why]
    result = tighten(problem)
    assert (result.constraints, result.report.status) == ([], "no_network")
    assert result.problem.solve() == pytest.approx(problem.solve())
    assert (why if "binary" in why else "network") in str(result.report)


@pytest.mark.parametrize("curvature", [0, 1])
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_a_relaxation_with_no_optimum_is_reported(problem, status, curvature):
    make = problem.var_dict["make"]
    problem = with_cost(problem, cp.sum_squares(make) if curvature else 0)
    broken = (
        with_cost(problem, 0, [make <= 1]) if status == "infeasible" else with_cost(problem, cp.Variable())
    )
    result = tighten(broken)
    assert (result.report.status, result.report.bound, result.constraints) == (status, None, [])


def test_relax_gives_each_kind_of_discrete_variable_its_range():
    models.needs_newer_cvxpy()
    whole, count = cp.Variable((2, 2), boolean=True), cp.Variable(integer=True, bounds=[0.5, 2.5])
    part, member = cp.Variable(3, boolean=([0, 2],), bounds=[-4, 4]), cp.Variable()
    total = cp.sum(whole) + count + cp.sum(part) + member
    constraints = [cp.FiniteSet(member, [7, -1, 3])]
    assert solved(relax(cp.Problem(cp.Maximize(total), constraints))) == pytest.approx(4 + 2.5 + 6 + 7)
    assert solved(relax(cp.Problem(cp.Minimize(total), constraints))) == pytest.approx(0 + 0.5 - 4 - 1)


def test_relax_puts_fractional_values_in_the_users_variables(problem):
    bound = solved(relax(problem))
    setup = problem.var_dict["setup"].value
    assert ((setup > 0.01) & (setup < 0.99)).any()
    assert problem.objective.value == pytest.approx(bound)
    assert solved(problem) > bound


def test_relax_keeps_the_sign_that_dcp_counts_on():
    on, x = cp.Variable(boolean=True), cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.square(cp.abs(x - 1) + on)), [on + x >= 1.5, x <= 1])
    assert solved(relax(problem)) == pytest.approx(0.25, abs=1e-6)


def test_relax_spells_out_logic():
    models.needs_newer_cvxpy()
    a, b = cp.Variable(boolean=True), cp.Variable(boolean=True)
    problem = cp.Problem(cp.Maximize(cp.logic.And(a, cp.logic.Not(b))), [a + (1 - b) <= 1])
    assert solved(relax(problem)) == pytest.approx(0.5)


def test_relax_reaches_the_switch_of_a_perspective():
    models.needs_newer_cvxpy()
    on, x = cp.Variable(boolean=True, nonneg=True), cp.Variable()
    problem = cp.Problem(cp.Minimize(cp.perspective(cp.square(x), on) + 4 * on), [x == 1])
    assert relax(problem).solve(solver=cp.CLARABEL) == pytest.approx(4, abs=1e-5)
    assert tighten(problem).report.lp_bound == pytest.approx(4, abs=1e-5)


def test_relax_of_a_boolean_with_a_sparsity_pattern_leaves_the_problem_solvable():
    models.needs_newer_cvxpy()
    picks = cp.Variable((2, 2), boolean=True, sparsity=([0, 1], [1, 0]))
    problem = cp.Problem(cp.Maximize(cp.sum(picks)), [cp.sum(picks) <= 1.5])
    with pytest.warns(RuntimeWarning, match="sparse"):
        assert [solved(relax(problem)), solved(problem)] == pytest.approx([1.5, 1])
