"""`absolute_gap` and `on_progress`, in every `solve`."""

import threading

import pytest

from flowcuts import FlowcutsError
from flowcuts.adapters import highs
from tests.adapters import bank
from tests.adapters.users import USERS
from tests.solve.models import several_items

MODEL = several_items(6, 15)


@pytest.mark.parametrize("name", USERS)
def test_a_rule_stops_the_solve_with_its_solution_stored(name):
    calls = []

    def stop_at_a_solution(progress):
        calls.append((progress, threading.current_thread()))
        return progress.objective is not None

    user = USERS[name](MODEL)
    result = user.solve(on_progress=stop_at_a_solution, threads=1, gap=0)
    assert result.status == ("time_limit" if name == "scipy" else "interrupted")  # milp has no word for it
    assert result.objective <= calls[-1][0].objective
    assert MODEL.objective(user.held().values) == pytest.approx(result.objective)
    assert {thread for _, thread in calls} == {threading.current_thread()}


@pytest.mark.parametrize("cuts", ["auto", "none"])
@pytest.mark.parametrize("solver", ["highs", "cbc", "scip"])
def test_the_solve_ends_within_the_absolute_gap(solver, cuts):
    result = USERS["mip"](MODEL).solve(solver=solver, cuts=cuts, threads=1, gap=0, absolute_gap=1e6)
    assert result.status == "optimal"
    assert 1 < result.objective - result.bound <= 1e6


def test_the_librarys_own_setting_serves():
    native = bank.to_highs(MODEL)
    native.setOptionValue("mip_abs_gap", 1e6)
    result = highs.solve(native, threads=1, gap=0)
    assert (result.status, result.message) == ("optimal", "")
    assert result.objective - result.bound > 1


def test_an_error_in_the_rule_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        highs.solve(bank.to_highs(MODEL), on_progress=lambda _: 1 / 0)


@pytest.mark.parametrize("keywords", [{"absolute_gap": -1}, {"absolute_gap": "1"}, {"on_progress": 3}])
def test_a_bad_value_is_named(keywords):
    with pytest.raises(FlowcutsError, match=next(iter(keywords))):
        highs.solve(bank.to_highs(MODEL), **keywords)
