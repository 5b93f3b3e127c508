"""Which cuts and which start a solver gets."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest

from benchmarks.sites import site
from flowcuts._options import Options
from flowcuts._solve.handover import hand_over, report_of
from flowcuts.adapters._shared.root import run_pipeline
from flowcuts.adapters._solvers import TRAITS
from flowcuts.adapters.cvxpy import relax, tighten
from tests.modelling import optimum_of
from tests.solve.models import several_items

ITEMS = several_items(4, 10)


def found_in(model, gap=None, **keywords):
    found = run_pipeline(model, Options.of(**{"effort": 0.2} | keywords), wants_solution=True)
    return found if gap is None else replace(found, bound=(1 - gap) * found.objective)


@pytest.mark.parametrize(
    ("gap", "lp_work", "is_passed"), [(0.01, 1e6, True), (0.2, 1e3, True), (0.2, 1e6, False)]
)
def test_cbc_checks_no_poor_start_where_lps_are_slow(gap, lp_work, is_passed):
    found = replace(found_in(ITEMS, gap, cuts="path"), lp_work=lp_work)
    assert (hand_over(found, TRAITS["cbc"]).start is not None) == is_passed
    assert hand_over(found, TRAITS["highs"]).start is found.start


@pytest.mark.parametrize("is_cut_short", [False, True])
def test_cbc_gets_no_rows_from_a_root_whose_slow_lps_used_up_its_time(is_cut_short):
    found = replace(found_in(ITEMS, 0.2, cuts="path", time_limit=60), lp_work=1e6)
    found.cutter.is_cut_short = is_cut_short
    handover = hand_over(found, TRAITS["cbc"])
    assert (len(handover.rows) == 0) == is_cut_short
    assert (
        "left out for CBC, as it would overrun" in report_of(found, handover, TRAITS["cbc"]).message
    ) == is_cut_short


def test_a_caller_that_shows_our_bound_gives_the_solver_no_dense_row():
    found = found_in(site("battery", 48), effort=0.5)
    assert "hull" in hand_over(found, TRAITS["cbc"]).rows.family
    assert "hull" not in hand_over(found, TRAITS["cbc"], shows_bound=True).rows.family


def as_problem(model):
    x = cp.Variable(model.num_columns, integer=np.nonzero(model.integer), bounds=[model.lower, model.upper])
    above = np.isfinite(model.row_lower)
    below = np.isfinite(model.row_upper)
    rows = [
        model.matrix[above] @ x >= model.row_lower[above],
        model.matrix[below] @ x <= model.row_upper[below],
    ]
    return cp.Problem(cp.Minimize(model.cost @ x), rows)


@pytest.mark.parametrize("model", [ITEMS, site("battery", 24)], ids=["items", "site"])
def test_cvxpys_relaxation_has_every_cut_whatever_its_mip_solve_gets(model, monkeypatch):
    monkeypatch.setattr("flowcuts._solve.handover._why_rows_do_not_pay", lambda *_: "it is a test")
    result = tighten(as_problem(model))
    assert result.report.bound > result.report.lp_bound
    assert relax(result.problem).solve(cp.HIGHS) == pytest.approx(result.report.bound, rel=1e-6)
    assert "a MIP solve by HiGHS leaves them out, as it is a test" in result.report.message
    assert result.problem.solve(cp.HIGHS) == pytest.approx(optimum_of(model) - model.offset, rel=2e-4)
    assert result.problem.status == "optimal"
    assert len(result.problem.leaner["highs"].constraints) == len(result.problem.constraints) - 1


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("sign", [1, -1])
def test_cvxpy_shows_our_bound_when_highs_stops_at_a_limit(sign):
    model = several_items(4, 10)
    x = cp.Variable(model.num_columns, integer=np.nonzero(model.integer), bounds=[model.lower, model.upper])
    has_lower = np.isfinite(model.row_lower)
    rows = [model.matrix @ x <= model.row_upper, model.matrix[has_lower] @ x >= model.row_lower[has_lower]]
    objective = (cp.Minimize if sign == 1 else cp.Maximize)(sign * (model.cost @ x + 500))
    result = tighten(cp.Problem(objective, rows), effort=0.2)
    result.problem.solve(solver=cp.HIGHS, mip_max_nodes=0)
    assert result.problem.status == cp.USER_LIMIT
    bound = result.problem.solver_stats.extra_stats.mip_dual_bound
    assert sign * result.report.lp_bound - 500 < bound <= optimum_of(model)
