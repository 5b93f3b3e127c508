"""After `solve`, a model is as after its library's own solve. One bank of tests, over every adapter."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import milp

from flowcuts import FlowcutsError, LinearModel
from tests.adapters import bank, differential
from tests.adapters.users import USERS

pytestmark = pytest.mark.filterwarnings("error::flowcuts.FlowcutsWarning", "error::RuntimeWarning")


@pytest.fixture(params=USERS)
def user(request):
    return USERS[request.param]


def plan(demand=(21, 5, 33, 12, 47, 25), least=0, room=35, most=44):
    """Columns: made, set up, stock. Rows: balances, capacities, minimum loads. Its prices are unique."""
    count, one = len(demand), np.eye(len(demand))
    return LinearModel(
        np.block(
            [
                [one, 0 * one, np.eye(count, k=-1) - one],
                [one, -most * one, 0 * one],
                [one, -least * one - 1e-3 * one, 0 * one],
            ]
        ),
        row_lower=np.concatenate([demand, np.repeat([-np.inf, 0], count)]),
        row_upper=np.concatenate([demand, np.repeat([0, np.inf], count)]),
        lower=0,
        upper=np.repeat([np.inf, 1, room], count),
        integer=np.repeat([False, True, False], count),
        cost=np.concatenate([2 + np.arange(count) % 3, np.repeat([100, 3], count)]),
    )


def relaxed(model):
    return replace(model, integer=False)


def prices(model, values, periods=6):
    """What one more unit of each demand costs with the integers fixed, by finite differences."""
    lower, upper = np.where(model.integer, values, [model.lower, model.upper])

    def optimum(more):
        lp = replace(
            relaxed(model),
            lower=lower,
            upper=upper,
            row_lower=model.row_lower + more,
            row_upper=model.row_upper + more,
        )
        return model.objective(milp(**bank.to_scipy(lp)).x)

    return [(optimum(1e-3 * more) - optimum(0)) / 1e-3 for more in np.eye(periods, model.num_rows)]


def test_awkward_models_agree_with_enumeration(user):
    first = 8 * list(USERS.values()).index(user)
    assert [fault for seed in range(first, first + 8) for fault in differential.faults(user, seed)] == []


@pytest.mark.parametrize(("library", "seed"), [("cvxpy", 1478), ("cvxpy", 534)])
def test_models_that_the_long_run_has_found(library, seed):
    assert differential.faults(USERS[library], seed) == []


@pytest.mark.parametrize(("seed", "cuts"), [(9252, "auto"), (9882, "auto"), (9882, "none"), (5412, "path")])
def test_a_wrong_last_word_of_cbc_does_not_stand(seed, cuts):
    assert differential.faults(USERS["mip"], seed, solver="cbc", threads=1, cuts=cuts) == []


def test_the_enumeration_and_its_check_can_tell_a_wrong_answer():
    model = plan()
    assert differential.enumerated(model) == pytest.approx(model.objective(milp(**bank.to_scipy(model)).x))
    user = USERS["highs"](replace(model, lower=np.where(model.integer, 1, 0)))
    user.model = model
    assert "the optimum is" in differential.fault(user)
    user.model = plan((22, 5, 33, 12, 47, 25))
    assert "breaks row 0" in differential.fault(user)


def test_an_unbounded_model_gets_the_librarys_status(user):
    user = user(LinearModel(np.array([[1, -1]]), 0, np.inf, 0, np.inf, [False, True], [-1, 1]))
    assert user.solve().status == "unbounded"
    assert user.held().status in ("unbounded", None)


@pytest.mark.parametrize("sense", [lambda model: model, bank.maximised])
def test_duals_are_those_of_the_users_rows_with_the_integers_fixed(user, sense):
    user = user(model := sense(plan()))
    if not user.keeps_duals:
        with pytest.raises(FlowcutsError, match="no duals"):
            user.solve(duals=True)
        return
    user.solve(duals=True)
    assert user.held().objective == pytest.approx(differential.enumerated(model))
    assert user.duals()[:6] == pytest.approx(prices(model, user.held().values), abs=1e-4)


def test_cuts_in_the_model_take_no_part_in_the_duals(user):
    if user.keeps_duals and user is not USERS["scip"]:
        user = user(model := plan())
        assert user.tighten(cuts="path").cuts
        user.solve(duals=True)
        assert user.duals()[:6] == pytest.approx(prices(model, user.held().values), abs=1e-4)


def test_no_old_dual_or_solution_stays(user):
    user = user(plan())
    user.solve(duals=user.keeps_duals)
    user.change(plan((30, 5, 33, 12, 47, 25)))
    user.solve(duals=False)
    assert user.duals() is None
    user.change(plan((300, 5, 33, 12, 47, 25)))
    assert user.solve().status == "infeasible"
    assert (user.held().values, user.held().objective) == (None, None)


def test_an_lp_has_its_duals(user):
    if user.keeps_duals:
        user = user(model := relaxed(plan()))
        result = user.solve(duals=True)
        optimum = milp(**bank.to_scipy(model)).fun
        assert [result.objective, user.held().objective] == pytest.approx([optimum] * 2)
        assert user.duals()[:6] == pytest.approx(prices(model, user.held().values), abs=1e-4)


def test_with_no_time_the_last_plan_stays(user):
    user = user(plan())
    assert (user.solve(time_limit=0).objective, user.held().values) == (None, None)
    assert user.held().status in ("time_limit", None)
    first = user.solve().objective
    if user.keeps_solution:
        assert user.solve(time_limit=0).objective == pytest.approx(first) == user.held().objective


def test_a_stop_at_the_gap_claims_no_false_bound(user):
    model = bank.PROBLEMS["two items"]()
    user, optimum = user(model), milp(**bank.to_scipy(model)).fun
    result = user.solve(gap=0.9, cuts="node", max_rounds=0)
    assert (result.status, user.held().objective) == ("optimal", pytest.approx(result.objective))
    assert result.bound <= optimum + 1e-4
    assert user.held().bound in (None, pytest.approx(result.bound))


@pytest.mark.parametrize(
    ("model", "rows"),
    [
        (plan((21, 5, 33, 80, 1, 25)), [3, 9]),  # more than a full store and a full load
        (relaxed(plan((21, 5, 33, 80, 1, 25))), [3, 9]),
        (plan((42, 42, 42, 9, 42, 9), least=40, room=3), [3, 9, 15]),  # too little for the minimum load
    ],
    ids=["lp", "no integers", "integers"],
)
def test_a_conflict_is_in_the_users_names(user, model, rows):
    user = user(model)
    result = user.solve()
    assert result.status == "infeasible"
    names = {user.row_name(row): row for row in range(model.num_rows)}
    assert sorted(names[name] for name in result.conflict if name in names) == rows
    assert len(rows) < len(result.conflict) < 12


def test_a_bad_keyword_is_an_error_and_an_executor_is_taken(user):
    user = user(plan())
    for keyword in ({"gap": -1}, {"duals": "yes"}, {"executor": 4}, {"threads": 0}, {"mipgap": 0}):
        with pytest.raises(FlowcutsError, match=next(iter(keyword))):
            user.solve(**keyword)
    with ThreadPoolExecutor(1) as executor:
        assert user.solve(executor=executor).objective == pytest.approx(differential.enumerated(plan()))
