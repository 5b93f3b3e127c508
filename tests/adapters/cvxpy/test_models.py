"""However a model is written, it gains, and its cuts are valid and in the user's own variables."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest

from flowcuts import Cuts
from flowcuts._options import Options
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters.cvxpy import relax, tighten
from flowcuts.adapters.cvxpy._compile import compile_problem
from flowcuts.adapters.cvxpy._view import view_of
from flowcuts.lotsizing import generate
from tests.adapters.cvxpy import models
from tests.adapters.cvxpy.models import gap_closed, solved, with_cost, worst_violation

# CVXPY warns of its own handling of sparsity patterns and finite sets.
pytestmark = pytest.mark.filterwarnings("ignore:Reading from a sparse", "ignore::FutureWarning")

DATA = generate(24, seed=1)
SMALL = generate(8, c=3, seed=1)


def name(function):
    return function.__name__


def checked(problem, cuts="path"):
    """Tighten, confirm what every result promises, and give the report and the optimum."""
    optimum = solved(problem)
    result = tighten(problem, cuts=cuts)
    assert {each.id for each in result.problem.variables()} == {each.id for each in problem.variables()}
    assert result.problem.constraints == problem.constraints + result.constraints
    assert [constraint.size for constraint in result.constraints] == [result.report.cuts]
    assert result.constraints[0].expr.is_affine()
    assert result.report.lp_bound == pytest.approx(solved(relax(problem)), rel=1e-6)
    assert result.report.bound == pytest.approx(solved(relax(result.problem)), rel=1e-6)
    assert solved(result.problem) == pytest.approx(optimum, rel=1e-6)
    return result.report, optimum


@pytest.mark.parametrize("write", models.SPLIT_STOCK, ids=name)
def test_each_way_of_writing_gains_as_the_arrays_do(write):
    report, optimum = checked(write(DATA))
    arrays = run_root(DATA.model(), Options.of("path")).report
    assert report.lp_bound == pytest.approx(arrays.lp_bound)
    assert gap_closed(report, optimum) == pytest.approx(gap_closed(arrays, optimum), abs=2)


@pytest.mark.parametrize("level", models.RUNNING_TOTALS, ids=name)
def test_running_totals_gain_as_a_stock_variable_does(level):
    report, optimum = checked(models.without_backlog(DATA, level))
    explicit = tighten(models.without_backlog(DATA, models.stock_variable), cuts="path").report
    assert report.detected.nodes == report.detected.longest_chain >= len(DATA.demand) - 1
    assert gap_closed(report, optimum) == pytest.approx(gap_closed(explicit, optimum), abs=2)


@pytest.mark.parametrize("level", models.RUNNING_TOTALS, ids=name)
def test_a_store_of_running_totals_gets_the_hull_cut(level):
    report, optimum = checked(models.without_backlog(DATA, level), "auto")
    assert (report.by_family, report.bound) == ({"hull": 1}, pytest.approx(optimum, rel=1e-4))


def test_the_optimum_of_the_affine_part_settles_nothing_where_there_is_more():
    report, optimum = checked(curved("quadratic cost"), "auto")
    assert report.cuts > 1
    assert report.bound <= optimum + 1e-3


@pytest.mark.parametrize("limits_on_parts", [False, True])
def test_signed_stock_priced_through_pos_and_neg(limits_on_parts):
    report, optimum = checked(models.signed_stock(DATA, limits_on_parts))
    assert optimum == pytest.approx(solved(models.vectors(DATA)))
    assert gap_closed(report, optimum) > 90


LIMITS = {
    "abs": lambda net: [cp.abs(net) <= 20],
    "norm_inf": lambda net: [cp.norm_inf(net) <= 20],
    "max and min": lambda net: [cp.max(net) <= 20, cp.min(net) >= -20],
    "minimum": lambda net: [cp.minimum(20 - net, net + 20) >= 0],
}


@pytest.mark.parametrize("limit", LIMITS)
def test_abs_as_a_cost_and_limits_that_are_not_affine(limit):
    make, setup, net = cp.Variable(24, nonneg=True), cp.Variable(24, boolean=True), cp.Variable(25)
    cost = DATA.unit_cost @ make + DATA.fixed_cost @ setup + 3 * cp.norm1(net)
    flows = [cp.diff(net) == make - DATA.demand, net[[0, -1]] == 0, make <= 1000 * setup]
    report, optimum = checked(cp.Problem(cp.Minimize(cost), flows + LIMITS[limit](net)))
    assert gap_closed(report, optimum) > 90


def test_three_items_in_matrix_variables():
    instances = [generate(50, seed=seed) for seed in range(3)]
    report = tighten(models.items(instances), cuts="path").report
    assert report.detected.chains == 3
    assert gap_closed(report, sum(solved(models.vectors(each)) for each in instances)) >= 95


@pytest.mark.parametrize("axis", [0, 1, None])
def test_totals_along_each_axis_of_a_matrix(axis):
    if axis is None:
        models.needs_newer_cvxpy()
    rng = np.random.default_rng(0)
    demand = rng.integers(0, 9, (4, 5))
    make, setup = cp.Variable((4, 5), nonneg=True), cp.Variable((4, 5), boolean=True)
    stock = cp.cumsum(make - demand, axis)
    cost = cp.sum(cp.multiply(rng.integers(30, 60, (4, 5)), setup)) + cp.sum(stock)
    report, optimum = checked(cp.Problem(cp.Minimize(cost), [stock >= 0, stock <= 12, make <= 25 * setup]))
    assert gap_closed(report, optimum) > 90


def test_a_long_horizon_of_mixed_totals_stays_sparse():
    result = tighten(models.without_backlog(generate(400, c=10, seed=1), models.two_totals), max_rounds=0)
    assert result.report.detected.longest_chain >= 399
    result = tighten(models.stock_equals_total(generate(400, seed=1)), cuts="path", max_rounds=2)
    entries = sum(each.value.nnz for each in result.constraints[0].constants() if each.ndim == 2)
    assert 0 < entries < 20 * result.report.cuts


def test_maximize_with_a_constant():
    cost = models.vectors(DATA)
    report, optimum = checked(cp.Problem(cp.Maximize(1e5 - cost.objective.expr), cost.constraints))
    assert optimum - 1e-6 <= report.bound < report.lp_bound
    assert report.lp_bound == pytest.approx(1e5 - tighten(cost).report.lp_bound)


def curved(kind):
    problem = models.vectors(generate(12, seed=1))
    make, setup = problem.var_dict["make"], problem.var_dict["setup"]
    if kind == "concave profit":
        profit = 7 - problem.objective.expr - cp.sum_squares(make - 10) / 20
        return cp.Problem(cp.Maximize(profit), problem.constraints)
    return {
        "quadratic cost": lambda: with_cost(problem, cp.sum_squares(make) / 20 + 100),
        "norm cost": lambda: with_cost(problem, 4 * cp.norm(make)),
        "cone constraint": lambda: with_cost(problem, 0, [cp.norm(make) <= 75]),
        "cost on a total": lambda: with_cost(problem, cp.sum_squares(cp.cumsum(setup - 0.3))),
    }[kind]()


@pytest.mark.parametrize(
    "kind", ["quadratic cost", "norm cost", "cone constraint", "cost on a total", "concave profit"]
)
def test_convex_models_are_cut_at_their_own_relaxation(kind):
    report, optimum = checked(curved(kind))
    assert 70 < gap_closed(report, optimum) < 100 + 1e-3


def test_exponential_and_semidefinite_cones():
    problem = models.vectors(SMALL)
    make, square = problem.var_dict["make"], cp.Variable((2, 2), PSD=True)
    cost = cp.sum(cp.exp(make / 20)) + cp.trace(square)
    problem = with_cost(problem, cost, [square[0, 1] == make[0]])
    result = tighten(problem)
    assert result.report.lp_bound == pytest.approx(solved(relax(problem)), rel=1e-5)
    assert result.report.bound == pytest.approx(solved(relax(result.problem)), rel=1e-5)
    assert result.report.bound > 1.05 * result.report.lp_bound


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_interior_point_keeps_the_cuts_that_hold_the_bound_and_few_more(unit):
    linear = models.vectors(generate(24, seed=2))
    cost = linear.objective.expr + cp.sum_squares(linear.var_dict["make"]) / 50
    result = tighten(cp.Problem(cp.Minimize(unit * cost), linear.constraints))
    assert solved(relax(result.problem)) == pytest.approx(result.report.bound, rel=1e-5)
    assert result.constraints[0].expr.value.min() > -1e-2


def odd_totals(data):
    """Totals that are nested, scaled, strided, and held by several constraints at once."""
    problem = models.stock_equals_total(data)
    make, spare = problem.var_dict["make"], cp.Variable(len(data.demand), bounds=[0, 9])
    more = [
        cp.cumsum(cp.cumsum(make - data.demand)) <= 70,
        0.3 * cp.cumsum(make) + spare >= 0.3 * np.cumsum(data.demand),
        (cp.cumsum(make) - spare)[::2] <= np.cumsum(data.demand)[::2] + 10,
    ]
    return with_cost(problem, cp.sum(spare), more)


def finite_set_and_logic(data):
    models.needs_newer_cvxpy()
    problem = models.vectors(data)
    setup, crew = problem.var_dict["setup"], cp.Variable(len(data.demand), boolean=True)
    more = [cp.FiniteSet(problem.var_dict["stock"][2], [0, 3, 7]), cp.logic.And(setup, crew) == 0]
    return with_cost(problem, -cp.sum(crew), more)


@pytest.mark.parametrize(
    "write",
    [
        *models.SPLIT_STOCK[2:],
        models.signed_stock,
        odd_totals,
        pytest.param(lambda data: models.signed_stock(data, True), id="limits_on_parts"),
        pytest.param(lambda data: models.without_backlog(data, models.two_totals), id="two_totals"),
        pytest.param(lambda data: models.items([data, generate(8, seed=3)]), id="items"),
        finite_set_and_logic,
    ],
)
@pytest.mark.parametrize("cuts", ["path", "auto"])
def test_no_feasible_point_violates_a_cut(write, cuts):
    problem = write(SMALL)
    assert worst_violation(problem, tighten(problem, cuts=cuts).constraints) < 1e-5


def test_digits_lost_where_a_big_m_cancels_between_totals_are_added_to_the_right_side():
    make, sell, waived = cp.Variable(4, nonneg=True), cp.Variable(4, nonneg=True), cp.Variable(boolean=True)
    stock = cp.cumsum(make) - cp.cumsum(sell)
    program = compile_problem(cp.Problem(cp.Minimize(waived), [stock >= -1e9 * waived]))
    view = view_of(program)
    last = view.model.num_columns - 1
    [binary], [compiled] = np.flatnonzero(view.model.integer), np.flatnonzero(program.linear.integer)
    cuts = Cuts.of([({binary: -5.1, last - 1: 1, last: -1}, 0)])
    lost = abs(Fraction(view.lifted(cuts)[0, compiled]) - Fraction(-5.1))
    assert 1e-9 < lost <= view.inequality(cuts, program.linear)[1][0] < 1e-4


def test_the_oracle_catches_a_cut_that_is_too_deep():
    problem = models.vectors(SMALL)
    (cuts,) = tighten(problem, cuts="path").constraints
    assert worst_violation(problem, [cuts.expr <= -0.01]) > 1e-3
