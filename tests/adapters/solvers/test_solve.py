"""A whole solve: its answers, and what is left after a time limit, a crash or Ctrl-C."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.optimum import optimum
from flowcuts import FlowcutsError
from flowcuts._feasibility import infeasibility
from flowcuts._gap import RELATIVE_GAP
from flowcuts._options import Options
from flowcuts._solve.protocols import Tuning
from flowcuts.adapters._solvers import SOLVERS, back_end, highs
from flowcuts.adapters._solvers.lp.highs import HighsRelaxation
from flowcuts.adapters._solvers.solve import Interrupted, solve
from flowcuts.adapters._solvers.solvers import RealSolvers
from flowcuts.lotsizing import generate
from tests.adapters import test_big_m as big_m
from tests.adapters.solvers import faulty
from tests.modelling import Sketch, optimum_of
from tests.solve.models import several_items

MODEL, HARD = several_items(3, 10), several_items(12, 40)
every_solver = pytest.mark.parametrize("solver", SOLVERS)


@every_solver
@pytest.mark.parametrize(("threads", "sign"), [(1, 1), (2, -1)])
def test_the_solver_and_the_methods_prove_the_optimum(solver, threads, sign):
    model = replace(MODEL, cost=sign * MODEL.cost, maximize=sign < 0)
    outcome = solve(model, solver, Options.of(max_rounds=1), Tuning(threads=threads))
    best = optimum_of(MODEL)
    assert (outcome.status, infeasibility(model, outcome.values)) == ("optimal", "")
    assert [sign * outcome.objective, sign * outcome.bound] == pytest.approx(
        [best, best], rel=2 * RELATIVE_GAP
    )
    objectives = [sign * step.objective for step in outcome.history if step.objective is not None]
    assert objectives == sorted(objectives, reverse=True)
    assert max(sign * step.bound for step in outcome.history if step.bound is not None) <= best + 1e-3


@pytest.mark.parametrize(("threads", "waits"), [(1, True), (2, False)])
def test_only_on_one_thread_does_the_solver_wait_for_the_cuts_and_a_start(threads, waits, monkeypatch):
    searches, search = [], RealSolvers.search
    monkeypatch.setattr(RealSolvers, "search", lambda *given: searches.append(given) or search(*given))
    items = several_items(6, 8)
    solve(items, "cbc", Options.of(max_rounds=2, max_path_length=8), Tuning(threads=threads))
    _, model, _, start, *_ = searches[0]
    assert (model.num_rows > items.num_rows, start is not None) == (waits, waits)


def test_the_hull_program_answers_with_no_lp_and_no_solver(monkeypatch):
    instance = generate(40, c=2, f=1000, seed=3)
    best = optimum(instance)
    monkeypatch.delattr(HighsRelaxation, "solve")
    monkeypatch.setattr(highs, "search", faulty.hang)
    outcome = solve(instance.model(), "highs", Options.of(), Tuning(gap=0, threads=2))
    assert outcome.methods["hull"].solutions == 1
    assert (outcome.status, infeasibility(instance.model(), outcome.values)) == ("optimal", "")
    assert [outcome.objective, outcome.bound] == pytest.approx([best, best])


@every_solver
@pytest.mark.parametrize("name", big_m.MODELS)
def test_a_huge_m_gives_the_true_optimum(solver, name):
    truth = optimum_of(big_m.MODELS[name](1e3))
    for size in (1e8, 1e12):
        outcome = solve(big_m.MODELS[name](size), solver, Options.of())
        assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(truth, rel=RELATIVE_GAP))
        assert f"M = {size:g} in row" in outcome.report.message


def test_a_partial_start_is_completed():
    start = np.where(HARD.integer, 1, np.nan)
    outcome = solve(HARD, "highs", Options.of("none"), Tuning(root_only=True, gap=1), start=start)
    assert outcome.history[0].objective == pytest.approx(optimum_of(replace(HARD, lower=HARD.integer)))


@every_solver
def test_a_killed_solver_leaves_the_best_solution(solver, monkeypatch):
    monkeypatch.setattr(back_end(solver), "search", faulty.die)
    outcome = solve(MODEL, solver, Options.of("path", max_rounds=1))
    assert (outcome.status, infeasibility(MODEL, outcome.values)) == ("failed", "")
    assert "crashed" in outcome.message


def test_ctrl_c_leaves_the_best_solution():
    def interrupt(now):
        if now.objective is not None and now.objective < heard.setdefault("first", now.objective):
            heard["last"] = now.objective
            raise KeyboardInterrupt

    heard = {}
    with pytest.raises(Interrupted) as stop:
        solve(HARD, "highs", Options.of(max_rounds=1), on_move=interrupt)
    outcome = stop.value.outcome
    assert outcome.status == "interrupted"
    assert outcome.objective <= heard["last"]
    assert infeasibility(HARD, outcome.values) == ""


def test_the_methods_go_on_beside_a_solver_that_gets_nowhere(monkeypatch):
    monkeypatch.setattr(highs, "search", faulty.hang)
    outcome = solve(HARD, "highs", Options.of(time_limit=100), Tuning(gap=0.03, threads=2))
    assert outcome.status == "optimal"
    assert outcome.bound >= 0.97 * outcome.objective


def test_a_model_that_only_its_cuts_show_infeasible():
    sketch = Sketch()
    sketch.equation({sketch.switched("a", 10, 1): 1, sketch.switched("b", 10, 1): 1}, 12)
    sketch.row({"open_a": 1, "open_b": 1}, upper=1.5)
    assert solve(sketch.model(), "highs", Options.of()).status == "infeasible"


def test_a_final_point_that_breaks_the_model_is_refused(monkeypatch):
    model = generate(5).model()
    monkeypatch.setattr(highs, "search", faulty.claim_zero)
    with pytest.raises(FlowcutsError, match="breaks the model, as row balance_"):
        solve(model, "highs", Options.of("none"))
