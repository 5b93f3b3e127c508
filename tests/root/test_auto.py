"""The default: the hull cut where it settles the model, and otherwise path cuts for as long as they pay."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.families import several_items
from flowcuts import Hull, LinearModel
from flowcuts._feasibility import infeasibility
from flowcuts._options import Options
from flowcuts._root.stopping import TRIAL_WORK, Frugal, Thorough
from flowcuts.adapters._shared.root import run_pipeline, run_root
from flowcuts.adapters._solvers.lp.highs import HighsRelaxation
from flowcuts.adapters.compare import compare
from flowcuts.lotsizing import generate
from tests.adapters.bank import highs_optimum, to_highs
from tests.modelling import Sketch, grid_network, optimum_of
from tests.root.test_loop import lp_bound

STORE = generate(30, c=3, seed=2).model()


@pytest.mark.parametrize("cuts", ["auto", "hull", Hull(), ["path", Hull()]])
def test_one_cut_settles_a_store(cuts):
    root, best = run_root(STORE, Options.of(cuts)), optimum_of(STORE)
    assert (root.report.by_family, root.report.rounds) == ({"hull": 1}, 1)
    assert [root.report.bound, lp_bound(STORE.with_cuts(root.cuts))] == pytest.approx([best, best], rel=2e-5)
    assert (STORE.objective(root.start), infeasibility(STORE, root.start)) == (pytest.approx(best), "")


def test_the_hull_cut_holds_under_another_objective():
    cuts = run_root(STORE, Options.of()).cuts
    other = replace(STORE, cost=STORE.cost[::-1] + 1)
    assert highs_optimum(to_highs(other.with_cuts(cuts))) == pytest.approx(optimum_of(other))


def test_a_limit_on_length_keeps_the_hull_cut_out():
    assert "hull" not in run_root(STORE, Options.of(max_path_length=3)).report.by_family


def test_a_part_of_the_users_problem_settles_nothing():
    lp = HighsRelaxation(STORE)
    root = run_pipeline(STORE, Options.of(), relaxation=lp)
    assert (root.start, root.cutter.is_settled) == (None, False)


def test_compare_takes_both():
    rows = compare(STORE, cuts=["hull", "auto", "path"], baselines=False, solver="highs").rows
    assert [row.gap_closed for row in rows[:2]] == pytest.approx([100, 100], abs=0.01)
    assert [row.objective for row in rows] == pytest.approx([optimum_of(STORE)] * 3, rel=1e-4)


@pytest.mark.parametrize("model", [several_items(6, 20), grid_network(1)], ids=["items", "mesh"])
def test_auto_keeps_most_of_the_thorough_gain(model):
    auto, path = (run_root(model, Options.of(cuts)).report for cuts in ("auto", "path"))
    assert auto.bound - auto.lp_bound >= 0.95 * (path.bound - path.lp_bound) > 0


def has_stalled(budget, bounds):
    for rounds, bound in enumerate(bounds):
        budget.note(rounds, bound, rounds * TRIAL_WORK, 1e3)
    return budget.has_stalled(is_erratic=False)


def test_only_auto_stops_at_a_steady_gain_that_is_small_beside_the_objective():
    creeping, climbing = 1e6 + np.arange(6), 1e6 + 1e4 * np.arange(6)
    assert [has_stalled(Frugal(), creeping), has_stalled(Thorough(), creeping)] == [True, False]
    assert not has_stalled(Frugal(), climbing)


def test_a_model_that_gains_nothing_is_told_why():
    sketch = Sketch()
    sketch.equation({sketch.switched("a", 5, 1): 1, sketch.flow("b", 9): 1}, 5)
    model = sketch.model()
    size = model.num_columns
    with_knapsack = LinearModel(
        np.block([[model.matrix.toarray(), np.zeros((model.num_rows, 2))], [np.zeros((1, size)), 3, 5]]),
        np.append(model.row_lower, -np.inf),
        np.append(model.row_upper, 7),
        np.append(model.lower, [0, 0]),
        np.append(model.upper, [1, 1]),
        np.append(model.integer, [True, True]),
        np.append(model.cost, [-4, -5]),
    )
    message = run_root(with_knapsack, Options.of("path")).report.message
    assert "1 of the 1 fractional columns switch no flow" in message
    assert "hull cut does not apply" in run_root(with_knapsack, Options.of("hull")).report.message


def test_cuts_that_would_not_pay_in_the_named_solver_are_left_out():
    model = replace(several_items(6, 20), offset=1e10)
    assert run_root(model, Options.of("path")).report.cuts
    report = run_root(model, Options.of("path", solver="highs")).report
    assert (report.status, report.cuts, report.bound) == ("no_cuts", 0, report.lp_bound)
    assert "left out for HiGHS" in report.message


def test_cuts_that_close_much_of_the_gap_are_kept_for_cbc():
    assert run_root(several_items(6, 20), Options.of(solver="cbc")).report.status == "tightened"
