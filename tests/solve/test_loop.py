"""Methods in the loop: a new one, one that fails, and how they share the time."""

import re
import signal
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name
from time import perf_counter

import numpy as np
import pytest

from benchmarks.rules import RULES, switched_off
from flowcuts import FlowcutsWarning, Separator
from flowcuts._options import Options
from flowcuts._solve import methods
from flowcuts._solve.accounts import Account
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.state import FIRST_LP, SOLVER, State
from flowcuts._solve.threads import _allowance, _is_first_plan_due
from flowcuts.adapters import highs
from flowcuts.adapters._solvers.solvers import RealSolvers
from tests.adapters import bank
from tests.modelling import optimum_of
from tests.solve.models import several_items

MODEL = several_items(3, 10)


@pytest.fixture
def registry():
    """The lists of methods, put back afterwards."""
    before = {name: list(getattr(methods, name)) for name in ("BOUNDING", "PRIMAL")}
    yield methods
    for name, members in before.items():
        getattr(methods, name)[:] = members


def test_the_method_of_the_architecture_page_runs_and_is_credited(registry, capsys):
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()
    code = re.search(r"## Adding a method.*?```python\n(.*?)```", page, re.S)[1]
    assert len([line for line in code.splitlines() if line]) <= 10
    registry.BOUNDING.clear()
    registry.PRIMAL.clear()
    exec(code, {})
    result = highs.solve(bank.to_highs(MODEL), threads=1, verbose=True)
    given = result.methods["round up"]
    assert (given.solutions, result.history[1].objective) == (1, given.objective)
    assert given.objective > result.objective == pytest.approx(optimum_of(MODEL), rel=1e-4)
    assert re.search(r"round up.*\n.*solver", capsys.readouterr().out, re.S)
    assert result.as_dict()["methods"]["solver"]["bound"] == pytest.approx(result.bound)
    assert result.relative_gap == result.gap / 100


def out_of_memory(state, solvers):
    yield np.zeros(2**60, np.int8)


def test_methods_that_fail_leave_the_plain_solver_and_one_warning(registry):
    registry.BOUNDING[:] = [out_of_memory, lambda state, solvers: (1 / 0 for _ in "a")]
    with pytest.warns(FlowcutsWarning, match="out of memory failed with .*MemoryError") as heard:
        result = highs.solve(bank.to_highs(MODEL), threads=1)
    assert (result.objective, len(heard)) == (pytest.approx(optimum_of(MODEL), rel=1e-4), 1)
    with pytest.warns(FlowcutsWarning) as heard:
        report = highs.tighten(bank.to_highs(MODEL))
    assert (report.status, report.cuts, len(heard)) == ("failed", 0, 1)


@pytest.mark.parametrize("entry", [highs.solve, highs.tighten])
def test_the_users_own_exceptions_get_through(entry):
    class Raising(Separator):
        def separate(self, point):
            raise LookupError("mine")

    with pytest.raises(LookupError, match="mine"):
        entry(bank.to_highs(MODEL), cuts=Raising())


@pytest.mark.parametrize("entry", [highs.solve, highs.tighten])
def test_so_does_what_a_signal_handler_raises(entry, registry):
    def ring(*_):
        raise TimeoutError("mine")

    def signalling(state, solvers):
        signal.raise_signal(signal.SIGUSR1)
        yield state.stopped.wait(60) and None

    registry.BOUNDING.insert(0, signalling)
    handler = signal.signal(signal.SIGUSR1, ring)
    try:
        with pytest.raises(TimeoutError, match="mine"):
            entry(bank.to_highs(MODEL), cuts="path")
    finally:
        signal.signal(signal.SIGUSR1, handler)


@pytest.mark.parametrize(
    ("keywords", "limit"), [({"time_limit": 0}, "the time limit"), ({"max_rounds": 1}, "the limit on rounds")]
)
def test_a_report_names_the_limit_that_ended_the_work(keywords, limit):
    assert limit in highs.tighten(bank.to_highs(MODEL), **keywords).message


def test_a_recent_gain_promises_more_than_an_old_one():
    old, recent = Account(), Account()
    for step in range(20):
        old.credit(0.5 * (step == 0))
        recent.credit(0.5 * (step == 19))
        old.charge(0.1)
        recent.charge(0.1)
    assert recent.promise > 5 * old.promise
    assert (old.has_stalled, recent.has_stalled) == (True, False)


def test_no_method_takes_a_step_after_the_solvers_last_word(registry, monkeypatch):
    def late(state, solvers):
        while not state.status:
            yield None
        steps.append(state.status)

    steps = []
    registry.BOUNDING[:], registry.PRIMAL[:] = [late], []
    monkeypatch.setattr("flowcuts._solve.threads.POLL", 0.001)
    monkeypatch.setattr("flowcuts._solve.state.State.is_optimal", False)
    assert (highs.solve(bank.to_highs(MODEL), threads=1).status, steps) == ("optimal", [])


def test_a_method_that_waits_earns_the_methods_no_time():
    state = State(several_items(2, 4), Options.of(), RealSolvers("highs"), perf_counter())
    solver, method = state.accounts[SOLVER], state.accounts["flips"]
    with state.acting(SOLVER):
        assert state.offer(np.where(state.model.integer, 1.0, np.nan))
    solver.charge(10.0)
    method.is_running = True
    method.credit(0.5)
    method.charge(0.01)
    at_work, method.is_waiting = _allowance(state), True
    assert _allowance(state) < 2 < 10 < at_work


@pytest.mark.parametrize("has_network", [True, False])
def test_on_one_thread_a_model_with_no_structure_is_left_to_the_solver(has_network):
    model = MODEL if has_network else replace(MODEL, integer=np.zeros(MODEL.num_columns, bool))
    state = State(model, Options.of(), solvers := RealSolvers("highs"), perf_counter())
    next(root_loop(state, solvers), None)
    state.accounts[SOLVER].charge(10.0)
    assert (_allowance(state) > 0) == has_network


@pytest.mark.parametrize(("seconds", "is_early"), [(10, False), (50, True)])
def test_once_a_plan_is_overdue_the_methods_get_their_share_of_the_limit_early(seconds, is_early):
    state = State(MODEL, Options.of(time_limit=100), RealSolvers("highs"), perf_counter() - seconds)
    state.accounts[SOLVER].charge(10.0)
    assert (_allowance(state) > 10) == is_early
    with state.acting("start"):
        assert state.offer(np.where(MODEL.integer, 1.0, np.nan))
    assert _allowance(state) < 2


def after_turns(turns, has_bound):
    """The solver has had these turns, and a dive is under way."""
    state = State(MODEL, Options.of(), RealSolvers("highs"), perf_counter())
    state.accounts["dive"].begin_plan()
    with state.acting(SOLVER) as solver:
        state.raise_bound(1.0 if has_bound else None)
    for seconds in turns:
        solver.charge(seconds)
    return state


@pytest.mark.parametrize(
    ("turns", "has_bound", "is_due"),
    [([0.1] * 20, True, False), ([0.1, 1], True, True), ([0.1] * 20, False, True), ([0.1], False, False)],
)
def test_our_first_plan_comes_before_a_turn_of_the_solver_that_may_be_long(turns, has_bound, is_due):
    assert _is_first_plan_due(after_turns(turns, has_bound), 0.0) == is_due


def test_that_lasts_for_as_long_as_the_solver_has_had_and_while_the_gap_is_not_narrow():
    state = after_turns([10], True)
    assert (_is_first_plan_due(state, 9.0), _is_first_plan_due(state, 11.0)) == (True, False)
    with state.acting(SOLVER):
        assert state.offer(np.where(MODEL.integer, 1.0, np.nan))
        assert _is_first_plan_due(state, 0.0)
        state.raise_bound(0.995 * state.objective)
    assert not _is_first_plan_due(state, 0.0)


@pytest.mark.parametrize(("gap", "earns"), [(0.2, True), (0.01, False)])
def test_better_plans_earn_no_time_where_just_the_proof_is_left(gap, earns):
    state = State(MODEL, Options.of(), RealSolvers("highs"), perf_counter())
    with state.acting(SOLVER) as solver:
        assert state.offer(np.where(MODEL.integer, 1.0, np.nan))
        state.raise_bound((1 - gap) * state.objective)
    solver.charge(10.0)
    method = state.accounts["flips"]
    method.is_running = True
    method.credit(0.5)
    method.charge(0.01)
    assert (_allowance(state) > 2) == earns


@pytest.mark.parametrize(("hidden", "earns"), [(np.inf, True), (0.0, False)])
def test_a_plan_that_the_solver_has_beaten_unseen_earns_no_time(hidden, earns):
    state = State(MODEL, Options.of(), RealSolvers("highs"), perf_counter())
    state.accounts[SOLVER].unproved_objective = hidden
    with state.acting("dive") as dive:
        assert state.offer(np.where(MODEL.integer, 1.0, np.nan))
    assert (dive.pace > 0) == earns


def test_an_announced_plan_earns_time_once_and_is_no_incumbent():
    state = State(MODEL, Options.of(), RealSolvers("highs"), perf_counter())
    with state.acting("relaxed quantities") as announcer:
        state.announce(optimum_of(MODEL))
    assert (state.objective, announcer.finds_plans, announcer.pace > 0) == (None, True, True)
    with state.acting("whole quantities") as maker:
        assert state.offer(np.where(MODEL.integer, 1.0, np.nan))
    assert maker.pace == 0


@pytest.mark.parametrize("name", RULES)
def test_the_ablation_finds_each_rule(name):
    with switched_off(name):
        assert all(resolve_name(path) is RULES[name].stand_in for path in RULES[name].paths)


def test_the_first_lp_is_charged_to_no_method():
    state = State(several_items(2, 4), Options.of(), RealSolvers("highs"), perf_counter())
    with state.acting("dive") as dive:
        bound = state.first_lp().objective
        assert state.account is dive
    assert (state.accounts[FIRST_LP].bound, dive.bound) == (bound, -np.inf)
    assert dive.seconds + state.lp_seconds <= state.seconds
