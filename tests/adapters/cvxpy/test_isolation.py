"""The user's problem stays as it was, caches included, and our variables are never taken for theirs."""

import copy
import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.lin_ops.lin_utils import ID_COUNTER

from flowcuts import FlowcutsWarning
from flowcuts.adapters.cvxpy import _compile, relax, solve, tighten
from flowcuts.lotsizing import generate
from tests.adapters.cvxpy import models
from tests.adapters.cvxpy.models import solved

DATA = generate(8, seed=1)
WRITERS = {
    "vectors": lambda: models.vectors(DATA),
    "scalars": lambda: models.scalars(DATA),
    "totals": lambda: models.without_backlog(DATA, models.two_totals),
    "pos and neg": lambda: models.signed_stock(DATA, True),
    "a parameter": lambda: models.vectors(DATA, cp.Parameter(8, value=DATA.demand)),
}


@pytest.mark.parametrize("write", WRITERS)
def test_tighten_leaves_not_even_a_cache_behind(write):
    problem = WRITERS[write]()
    before = pickle.dumps(problem)
    result = tighten(problem)
    assert result.report.cuts > 0
    assert pickle.dumps(problem) == before
    optimum = solved(WRITERS[write]())
    assert [solved(copy.deepcopy(each)) for each in (problem, result.problem)] == pytest.approx([optimum] * 2)


def test_a_deep_copy_can_be_solved_after_solve():
    problem = WRITERS["totals"]()
    optimum = solve(problem, gap=0).objective
    assert b"canonical_form" not in pickle.dumps(problem)
    assert solved(copy.deepcopy(problem)) == pytest.approx(optimum)


@pytest.fixture
def send(monkeypatch):
    """Pickle a problem, and load it with the id counter of a new process, `lag` below the first variable."""

    def send(problem, lag):
        sent = pickle.dumps(problem)
        monkeypatch.setattr(ID_COUNTER, "count", min(each.id for each in problem.variables()) - lag)
        return pickle.loads(sent)

    ID_COUNTER.count += 1000
    return send


ROUTES = {
    "tighten": lambda problem: solved(tighten(problem).problem),
    "solve": lambda problem: solve(problem, gap=0).objective,
    "relax": lambda problem: solved(relax(problem)),
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_problem_from_another_process_keeps_its_variables_apart_from_ours(route, send):
    right, problem = ROUTES[route](WRITERS["totals"]()), WRITERS["totals"]()
    for lag in (0, 1, 2, 5):
        assert ROUTES[route](send(problem, lag)) == pytest.approx(right)


def test_a_tightened_problem_can_be_sent_to_another_process(send):
    right, problem = solved(WRITERS["totals"]()), tighten(WRITERS["totals"]()).problem
    for lag in range(0, 40, 3):
        assert solved(send(problem, lag)) == pytest.approx(right)


def test_a_start_survives():
    problem = models.vectors(DATA)
    problem.var_dict["setup"].value = np.ones(8)
    assert tighten(problem).problem.var_dict["setup"].value.tolist() == [1] * 8


def _reversed_rows(constraints, rows, row_origins=_compile._row_origins):
    ids, entry = row_origins(constraints, rows)
    return ids[::-1], entry[::-1]


@pytest.mark.parametrize(
    "change",
    [
        (_compile, "_row_origins", _reversed_rows),
        (_compile._Target, "apply", lambda self, problem: ({}, {})),
        (_compile, "_entries", lambda variable: -variable),
    ],
    ids=["rows in another order", "a key is gone", "columns mean something else"],
)
def test_a_cvxpy_that_compiles_otherwise_gives_a_warning_and_the_right_answer(change, monkeypatch):
    optimum = solved(models.vectors(DATA))
    monkeypatch.setattr(*change)
    with pytest.warns(FlowcutsWarning, match="cannot read this problem as CVXPY"):
        result = tighten(models.vectors(DATA))
    assert (result.constraints, result.report.status) == ([], "failed")
    with pytest.warns(FlowcutsWarning, match="cannot read this problem as CVXPY"):
        assert solve(models.vectors(DATA), gap=0).objective == pytest.approx(optimum)
