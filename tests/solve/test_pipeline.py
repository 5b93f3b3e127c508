"""Methods in the pipeline: a new one, one that fails, and the work that they may do."""

import re
import signal
from dataclasses import replace
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from flowcuts import FlowcutsError, FlowcutsWarning, Separator
from flowcuts._budget import Budget
from flowcuts._solve import pipeline
from flowcuts._solve.improving import improve
from flowcuts._solve.methods import dive, first_lp
from flowcuts.adapters import highs
from tests.adapters import bank
from tests.modelling import optimum_of
from tests.solve.models import several_items
from tests.solve.support import after, as_method

MODEL = several_items(3, 10)


def test_the_method_of_the_architecture_page_runs_and_is_credited(monkeypatch, capsys):
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()
    method = ModuleType("round_up")
    exec(re.search(r"## Adding a method.*?```python\n(.*?)```", page, re.S)[1], vars(method))
    monkeypatch.setattr(pipeline, "dive", method)
    result = highs.solve(bank.to_highs(MODEL), threads=1, verbose=True, cuts="path")
    given = result.methods["round up"]
    assert given.solutions == 1
    assert given.objective > result.objective == pytest.approx(optimum_of(MODEL), rel=1e-4)
    assert "round up" in capsys.readouterr().out
    assert result.relative_gap == result.gap / 100


def out_of_memory(state):
    yield np.zeros(2**60, np.int8)


def test_methods_that_fail_leave_the_plain_solver_and_one_warning(monkeypatch):
    for name in ("first_lp", "dive"):
        monkeypatch.setattr(pipeline, name, as_method(out_of_memory))
    with pytest.warns(FlowcutsWarning, match="out of memory failed with .*MemoryError") as heard:
        result = highs.solve(bank.to_highs(MODEL), threads=1)
    assert (result.objective, len(heard)) == (pytest.approx(optimum_of(MODEL), rel=1e-4), 1)


def test_so_does_a_search_for_the_network_that_fails(monkeypatch):
    monkeypatch.setattr("flowcuts._structure.structure.detect", lambda *_: 1 / 0)
    with pytest.warns(FlowcutsWarning, match="ZeroDivisionError"):
        result = highs.solve(bank.to_highs(MODEL), threads=1)
    assert result.objective == pytest.approx(optimum_of(MODEL), rel=1e-4)
    with pytest.warns(FlowcutsWarning) as heard:
        report = highs.tighten(bank.to_highs(MODEL), max_path_length=5)
    assert (report.status, report.cuts, len(heard)) == ("failed", 0, 1)


@pytest.mark.parametrize("entry", [highs.solve, highs.tighten])
def test_the_users_own_exceptions_get_through(entry):
    class Raising(Separator):
        def separate(self, point):
            raise LookupError("mine")

    with pytest.raises(LookupError, match="mine"):
        entry(bank.to_highs(MODEL), cuts=Raising())


@pytest.mark.parametrize("entry", [highs.solve, highs.tighten])
def test_so_does_what_a_signal_handler_raises(entry, monkeypatch):
    def ring(*_):
        raise TimeoutError("mine")

    def signalling(state):
        signal.raise_signal(signal.SIGUSR1)
        yield state.limit.clock.stopped.wait(60) and None

    monkeypatch.setattr(pipeline, "hull", as_method(signalling))
    handler = signal.signal(signal.SIGUSR1, ring)
    try:
        with pytest.raises(TimeoutError, match="mine"):
            entry(bank.to_highs(MODEL), cuts="path")
    finally:
        signal.signal(signal.SIGUSR1, handler)


@pytest.mark.parametrize(
    ("keywords", "limit"),
    [
        ({"time_limit": 0}, "the time limit"),
        ({"max_rounds": 1, "max_path_length": 9}, "the limit on rounds"),
        ({"effort": 1e-4}, "the limit on work"),
    ],
)
def test_a_report_names_the_limit_that_ended_the_work(keywords, limit):
    report = highs.tighten(bank.to_highs(MODEL), **keywords)
    assert limit in report.message
    assert report.status != "no_network"


@pytest.mark.parametrize("keyword", [{"effort": 0}, {"effort": "high"}, {"seed": -1}, {"seed": 0.5}])
def test_a_bad_effort_or_seed_is_named(keyword):
    with pytest.raises(FlowcutsError, match=next(iter(keyword))):
        highs.tighten(bank.to_highs(MODEL), **keyword)


def test_on_one_thread_a_model_with_no_structure_is_left_to_the_solver():
    assert set(highs.solve(bank.to_highs(bank.knapsack()), threads=1).methods) == {"solver"}


def test_a_part_of_a_budget_is_charged_to_the_whole():
    whole = Budget(100)
    whole.part(30).charge(40)
    assert (whole.work_left, whole.part(80).allowed, whole.extra(80).allowed) == (60, 60, 80)
    whole.extra().charge(60)
    assert (whole.is_spent, whole.is_late) == (True, False)


def test_the_heuristic_that_gains_gets_most_of_the_work_and_the_search_ends_when_it_stops():
    def every_setup(state):
        yield state.offer(np.where(MODEL.integer, 1, np.nan)) and None

    def idle(state):
        while True:
            yield state.budget.charge(1000)

    def gaining(state):
        state.offer(best)
        yield from idle(state)

    best = after(MODEL, first_lp, dive).values
    state = after(MODEL, as_method(every_setup))
    budget = Budget(1e8)
    improve(state, [as_method(idle), as_method(gaining)], budget)
    assert state.accounts["gaining"].work > 2 * state.accounts["idle"].work > 0
    assert budget.spent < 2e6


def test_the_first_lp_has_an_account_of_its_own():
    state = after(MODEL, first_lp, dive)
    assert state.accounts["first LP"].bound == pytest.approx(optimum_of(replace(MODEL, integer=False)))
    assert state.accounts["dive"].bound == -np.inf
