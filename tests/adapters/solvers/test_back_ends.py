"""CBC, HiGHS and SCIP behind `solve` with no cuts."""

from dataclasses import replace

import mip
import numpy as np
import pytest
from scipy.optimize import milp

from flowcuts import FlowcutsError, LinearModel
from flowcuts._feasibility import infeasibility
from flowcuts._options import Options
from flowcuts._solve.protocols import News, Tuning
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters._solvers import SOLVERS, cbc, cbc_api, highs, scip
from flowcuts.adapters._solvers.cbc_shift import Shift
from flowcuts.adapters._solvers.job import Job
from flowcuts.adapters._solvers.solve import solve
from flowcuts.adapters._solvers.standard_form import StandardForm
from flowcuts.adapters.compare._covers import CGL, rounds_of
from tests.adapters import bank
from tests.adapters.solvers import faulty

INF = np.inf
MODEL = bank.maximised(bank.lot_sizing(20))
BARE_ROOT = Tuning(presolve=False, root_only=True)
every_solver = pytest.mark.parametrize("solver", SOLVERS)


def alone(model, solver, tuning=Tuning(), seconds=None, **keywords):  # noqa: B008
    return solve(model, solver, Options.of("none", time_limit=seconds), tuning, **keywords)


def one_row(row, least, most, lower, upper, integer, cost, **more):
    return LinearModel(np.array([row]), least, most, lower, upper, integer, cost, **more)


def lots(upper, other_cost):
    """One unit is needed: from a lot of at least 3 at a cost of 1 each, or from another source."""
    return one_row([1, 1], 1, INF, [3, 0], [upper, 9], False, [1, other_cost], semicontinuous=[True, False])


SMALL = {
    "lot taken": (lots(9, 4), 3),
    "lot left": (lots(9, 2), 2),
    "endless lot taken": (lots(INF, 4), 3),
    "endless lot left": (lots(INF, 2), 2),
    "vast lot taken": (lots(1e12, 4), 3),
    "vast lot left": (lots(1e12, 2), 2),
    "endless lot, far out": (
        one_row([1], 1e7 + 0.5, INF, 3, INF, False, [1], semicontinuous=True),
        1e7 + 0.5,
    ),
    "endless negative lot": (one_row([1], -INF, -1, -INF, -3, False, [-1], semicontinuous=True), 3),
    "negative lot": (one_row([1], -INF, -1, -8, -3, False, [-1], semicontinuous=True), 3),
    "an LP": (one_row([1, 2], 1, 3, 0, 2, False, [1, 1], offset=10, maximize=True), 12.5),
    "no rows": (LinearModel(np.zeros((0, 2)), [], [], 0, 3.5, [True, False], [-1, -1]), -6.5),
    "no columns": (LinearModel(np.zeros((1, 0)), 0, 1, [], [], [], [], offset=4), 4),
    "unbounded": (one_row([1, -1], -INF, 0, 0, INF, [True, False], [-1, 0]), "unbounded"),
    "unbounded LP": (one_row([1, -1], -INF, 0, 0, INF, False, [-1, 0]), "unbounded"),
    "only the LP is unbounded": (one_row([2, 0], 1, 1, 0, [5, INF], [True, False], [0, -1]), "infeasible"),
    "infeasible LP": (one_row([1, 1], 11, INF, 0, 5, False, [0, -1]), "infeasible"),
    "impossible empty row": (one_row([0, 0], 1, 2, 0, 3, True, [1, 1]), "infeasible"),
}


@pytest.fixture(scope="module")
def best():
    return milp(**bank.to_scipy(MODEL)).x


@every_solver
@pytest.mark.parametrize("case", SMALL)
def test_small_models_with_known_answers(solver, case):
    model, answer = SMALL[case]
    outcome = alone(model, solver)
    if isinstance(answer, str):
        assert (outcome.status, outcome.objective, outcome.values) == (answer, None, None)
    else:
        assert outcome.status == "optimal"
        assert [outcome.objective, outcome.bound] == pytest.approx([answer, answer], abs=1e-4)


@every_solver
@pytest.mark.parametrize("problem", ["maximised with a constant", "odd rows", "minimum lots"])
def test_the_bank_in_silence(solver, problem, capfd):
    model, heard = bank.PROBLEMS[problem](), []
    outcome = alone(model, solver, on_move=lambda now: heard.append((now.objective, now.bound)))
    assert capfd.readouterr() == ("", "")
    optimum = model.objective(milp(**bank.to_scipy(model)).x)
    assert (outcome.status, infeasibility(model, outcome.values)) == ("optimal", "")
    assert [outcome.objective, outcome.bound, *heard[-1]] == pytest.approx([optimum] * 4, rel=2e-4)


@every_solver
def test_a_poor_start_is_improved_on(solver, best):
    poor = milp(**bank.to_scipy(replace(MODEL, lower=MODEL.integer))).x
    outcome = alone(MODEL, solver, Tuning(presolve=False), start=poor)
    assert outcome.objective == pytest.approx(MODEL.objective(best), rel=1e-4)


@every_solver
def test_a_start_is_kept_and_root_only_stops_at_the_root(solver, best):
    outcome = alone(MODEL, solver, BARE_ROOT, start=best)
    assert outcome.nodes <= 1
    assert outcome.bound + 1e-6 >= outcome.objective == pytest.approx(MODEL.objective(best))


@every_solver
def test_the_deadline_ends_a_long_solve(solver):
    outcome = alone(bank.lot_sizing(3000), solver, seconds=0.3)
    assert outcome.status == "time_limit"


class Listener:
    """A link that wants every report, and asks for the end after the first."""

    is_due, is_stopped = True, False

    def __init__(self):
        self.heard = []

    def tell(self, news):
        self.heard.append(news)
        self.is_stopped = True

    def take_solution(self):
        return None


def test_scip_reports_from_its_presolve_and_can_be_stopped_there():
    job = Job(StandardForm(bank.lot_sizing(20)).milp, 60, None, Tuning(has_good_start=True))
    last = scip.search(job, link := Listener())
    assert (last.status, last.nodes) == ("time_limit", 0)
    assert set(link.heard) == {News()}


def test_a_solver_that_overruns_is_killed_and_its_best_point_kept(best, monkeypatch):
    monkeypatch.setattr(highs, "search", faulty.hang_after_a_solution)
    outcome = alone(MODEL, "highs", Tuning(gap=0.01), seconds=3)
    assert (outcome.objective, outcome.nodes) == (pytest.approx(MODEL.objective(best), rel=0.01), 10**6)


@every_solver
def test_a_number_that_the_solver_refuses_is_named(solver):
    with pytest.raises(FlowcutsError, match=r"coefficient -1e\+20 of .* is too large for"):
        alone(one_row([1, -1e20], -INF, 0, 0, [9, 1], [False, True], [-1, 1]), solver)


def test_a_crash_is_an_error(monkeypatch):
    monkeypatch.setattr(highs, "search", faulty.die)
    with pytest.raises(FlowcutsError, match="crashed"):
        alone(MODEL, "highs")


def test_cgl_flow_covers_narrow_the_gap_of_a_model_with_whole_numbers(best):
    rounds = rounds_of(CGL, MODEL, 60)
    history = [each.bound for each in rounds]
    assert history[0] == pytest.approx(run_root(MODEL, Options.of("none")).report.lp_bound)
    assert history[0] - 100 > history[-1] >= MODEL.objective(best)
    assert rounds[-1].cuts >= len(rounds) - 1
    assert rounds_of(CGL, replace(MODEL, upper=0), 60) == []


@pytest.mark.skipif(not cbc_api.HAS_PROGRESS, reason="the older CBC does not report")
@pytest.mark.parametrize("last_bound", [185.28, 120.0])
@pytest.mark.parametrize(("kind", "nodes"), [(cbc_api.FINAL, 0), (cbc_api.FINAL, 1), (1, 1)])
def test_a_bound_that_cbc_reports_past_its_limit_does_not_count(kind, nodes, last_bound, monkeypatch):
    """As it reported on a foundry's model, which has a plan of 85, when time ran out in its root."""
    source, link = bank.lot_sizing(20), Listener()
    model, job = cbc_api.load(source), Job(StandardForm(source).milp, 8, None, Tuning())
    monkeypatch.setattr(cbc, "perf_counter", lambda: 0.0)
    messenger = cbc._Messenger(job, link, Shift(model, source, False))

    def report(at, **fields):
        monkeypatch.setattr(cbc, "perf_counter", lambda: at)
        link.is_stopped = False
        fields |= {"primal": 185.28, "has_incumbent": 1, "has_bound": 1}
        messenger.should_stop(cbc_api.ffi.new("Progress *", fields))

    report(3.05, kind=1, nodes=0, dual=52.89)
    report(8.02, kind=kind, nodes=nodes, dual=last_bound)
    last = messenger.last_news(model, mip.OptimizationStatus.NO_SOLUTION_FOUND)
    assert {news.bound for news in [*link.heard, last]} == {52.89}
