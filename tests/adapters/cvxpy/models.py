"""One lot-sizing instance, written in CVXPY in the ways that users write it."""

import cvxpy as cp
import numpy as np
import pytest

from flowcuts.adapters.cvxpy._trees import frozen


def needs_newer_cvxpy():
    """For `cp.logic`, several attributes on a variable, a parameter in its bounds, and the like."""
    if tuple(map(int, cp.__version__.split(".")[:2])) < (1, 9):
        pytest.skip("this CVXPY cannot state the model")


def _costs(data, make, setup):
    return data.unit_cost @ make + data.fixed_cost @ setup


def _flows(data):
    n = len(data.demand)
    make, setup = cp.Variable(n, "make", nonneg=True), cp.Variable(n, "setup", boolean=True)
    return make, setup, make <= cp.multiply(data.capacity, setup)


def _stores(data):
    stock = cp.Variable(len(data.max_stock), "stock", bounds=[0, data.max_stock])
    backlog = cp.Variable(len(data.max_stock), "backlog", bounds=[0, data.max_backlog])
    return cp.hstack([stock - backlog, 0]), data.holding_cost @ stock + data.backlog_cost @ backlog


# With stock and backlog as two variables.


def vectors(data, demand=None, price=1):
    make, setup, switch = _flows(data)
    net, carrying = _stores(data)
    balance = cp.diff(cp.hstack([0, net])) == make - (data.demand if demand is None else demand)
    return cp.Problem(cp.Minimize(_costs(data, make, setup) + price * carrying), [balance, switch])


def scalars(data):
    constraints, costs, net = [], [], 0
    for t, demand in enumerate(data.demand):
        make, setup, before, net = cp.Variable(nonneg=True), cp.Variable(boolean=True), net, 0
        costs += [data.unit_cost[t] * make, data.fixed_cost[t] * setup]
        if t < len(data.max_stock):
            stock, backlog = cp.Variable(), cp.Variable()
            constraints += [stock >= 0, stock <= data.max_stock[t]]
            constraints += [backlog >= 0, backlog <= data.max_backlog[t]]
            costs += [data.holding_cost[t] * stock, data.backlog_cost[t] * backlog]
            net = stock - backlog
        constraints += [before + make - net == demand, make <= data.capacity[t] * setup]
    return cp.Problem(cp.Minimize(cp.sum(cp.hstack(costs))), constraints)


def _with_setup(data, make, setup, more=()):
    net, carrying = _stores(data)
    balance = cp.hstack([0, net[:-1]]) + make - net == data.demand
    constraints = [balance, make <= cp.multiply(data.capacity, setup), *more]
    return cp.Problem(cp.Minimize(_costs(data, make, setup) + carrying), constraints)


def boolean_by_index(data):
    needs_newer_cvxpy()
    n = len(data.demand)
    both = cp.Variable((2, n), boolean=(np.ones(n, int), np.arange(n)))
    return _with_setup(data, both[0], both[1], [both[0] >= 0])


def bounded_integers(data):
    n = len(data.demand)
    setup = cp.Variable(n, integer=True)
    return _with_setup(data, cp.Variable(n, nonneg=True), setup, [setup >= 0, 2 * setup <= 2])


def negated_booleans(data):
    needs_newer_cvxpy()
    n = len(data.demand)
    return _with_setup(data, -cp.Variable(n, nonpos=True), cp.logic.Not(cp.Variable(n, boolean=True)))


def structured_variables(data):
    needs_newer_cvxpy()
    n = len(data.demand)
    where = (np.arange(n), np.arange(n)[::-1])
    make = cp.sum(cp.Variable((n, n), sparsity=where, nonneg=True), axis=0)
    return _with_setup(data, make, cp.Variable(n, boolean=True))


def stock_equals_total(data):
    make, setup, switch = _flows(data)
    net, carrying = _stores(data)
    balance = net == cp.cumsum(make) - np.cumsum(data.demand)
    return cp.Problem(cp.Minimize(_costs(data, make, setup) + carrying), [balance, switch])


SPLIT_STOCK = [
    vectors,
    scalars,
    boolean_by_index,
    bounded_integers,
    negated_booleans,
    structured_variables,
    stock_equals_total,
]


def items(instances):
    """Several items in matrix variables, one row each."""
    shape = (len(instances), len(instances[0].demand))
    data = {key: np.array([vars(each)[key] for each in instances]) for key in vars(instances[0])}
    make, setup = cp.Variable(shape, nonneg=True), cp.Variable(shape, boolean=True)
    stock, backlog = (cp.Variable((shape[0], shape[1] - 1), nonneg=True) for _ in range(2))
    none = np.zeros((shape[0], 1))
    priced = {"unit_cost": make, "fixed_cost": setup, "holding_cost": stock, "backlog_cost": backlog}
    return cp.Problem(
        cp.Minimize(sum(cp.sum(cp.multiply(data[key], variable)) for key, variable in priced.items())),
        [
            cp.diff(cp.hstack([none, stock - backlog, none]), axis=1) == make - data["demand"],
            make <= cp.multiply(data["capacity"], setup),
            stock <= data["max_stock"],
            backlog <= data["max_backlog"],
        ],
    )


# With no backlog: `level(data, make)` gives the stock after each period, and the constraints that define it.


def without_backlog(data, level):
    make, setup, switch = _flows(data)
    stock, definition = level(data, make)
    limits = [stock[:-1] >= 0, stock[:-1] <= data.max_stock, stock[-1] == 0]
    cost = _costs(data, make, setup) + data.holding_cost @ stock[:-1]
    return cp.Problem(cp.Minimize(cost), [switch, *limits, *definition])


def stock_variable(data, make):
    stock = cp.Variable(make.size)
    return stock, [cp.diff(cp.hstack([0, stock])) == make - data.demand]


def one_total(data, make):
    return cp.cumsum(make - data.demand), []


def total_less_demand(data, make):
    return 5 + cp.cumsum(make) - cp.cumsum(data.demand) - 5, []


def two_totals(data, make):
    sell = cp.Variable(make.size)
    return cp.cumsum(make) - cp.cumsum(sell), [sell == data.demand]


def total_in_a_loop(data, make):
    return cp.hstack([cp.cumsum(make)[t] - data.demand[: t + 1].sum() for t in range(make.size)]), []


def total_of_a_matrix(data, make):
    both = cp.cumsum(cp.vstack([make, data.demand]), axis=1)
    return both[0] - both[1], []


def sums_written_out(data, make):
    return np.tril(np.ones((make.size, make.size))) @ (make - data.demand), []


RUNNING_TOTALS = [
    one_total,
    total_less_demand,
    two_totals,
    total_in_a_loop,
    total_of_a_matrix,
    sums_written_out,
]


def signed_stock(data, limits_on_parts=False):
    """One signed stock, priced through `cp.pos` and `cp.neg`."""
    make, setup, switch = _flows(data)
    total = cp.cumsum(make - data.demand)
    net = total[:-1]
    limits = [net <= data.max_stock, net >= -data.max_backlog]
    if limits_on_parts:
        limits = [cp.pos(net) <= data.max_stock, cp.neg(net) <= data.max_backlog]
    carrying = data.holding_cost @ cp.pos(net) + data.backlog_cost @ cp.neg(net)
    return cp.Problem(cp.Minimize(_costs(data, make, setup) + carrying), [switch, *limits, total[-1] == 0])


def solved(problem):
    """The optimum, by HiGHS if it is linear, else by SCIP or, with no integers, Clarabel."""
    if problem.objective.expr.is_pwl() and all(
        arg.is_pwl() for each in problem.constraints for arg in each.args
    ):
        return problem.solve(solver=cp.HIGHS, mip_rel_gap=0)
    return problem.solve(solver=cp.SCIP if problem.is_mixed_integer() else cp.CLARABEL)


def gap_closed(report, optimum):
    return 100 * (report.bound - report.lp_bound) / (optimum - report.lp_bound)


def with_cost(problem, cost=0, constraints=()):
    return cp.Problem(cp.Minimize(problem.objective.expr + cost), [*problem.constraints, *constraints])


def worst_violation(problem, constraints):
    """How far a feasible point of the problem can pass any cut: one MIP a cut, with no code of ours."""
    (cuts,) = constraints
    which = cp.Parameter(cuts.size)
    oracle = cp.Problem(cp.Maximize(which @ frozen(cuts.expr)), problem.constraints)
    worst = -np.inf
    for which.value in np.eye(cuts.size):
        worst = max(worst, solved(oracle))
    return worst
