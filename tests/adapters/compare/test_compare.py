"""Comparisons from Python."""

import csv
import signal
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks.streets import Town
from flowcuts import FlowcutsError, FlowcutsWarning, LinearModel, PathCover, Separator
from flowcuts.adapters.compare import Comparison, Row, compare
from flowcuts.adapters.compare._gaps import Optimum, check_bounds, with_gap
from flowcuts.adapters.files import write_model
from tests.adapters.cli.support import INFEASIBLE, KNAPSACK, PLANT, lot_sizing, optimum
from tests.adapters.solvers import faulty

FAMILIES = [
    "none",
    "node",
    "merged",
    "cover",
    "pack",
    "path",
    "rounding",
    "directed",
    "hull",
    "decomposition",
]
OUTSIDE = ["cgl", "scip covers", "cbc root", "highs root", "scip root"]


@pytest.fixture(scope="module", params=[False, True], ids=["minimise", "maximise"])
def solved(request):
    model = lot_sizing(maximize=request.param)
    return model, compare(model, solver="highs" if request.param else "cbc")


def written(tmp_path, text, name="model.lp"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


def test_every_row_has_its_share_of_the_true_gap(solved):
    model, comparison = solved
    low, best = optimum(model, relaxed=True), optimum(model)
    assert [row.cuts for row in comparison.rows] == FAMILIES + OUTSIDE
    assert [row.cuts for row in comparison.rows if row.outside] == OUTSIDE
    for row in comparison.rows:
        assert (row.lp_bound, row.optimum) == pytest.approx((low, best), rel=1e-4)
        assert row.optimum_kind == "proven"
        assert row.gap_closed == pytest.approx(100 * (row.bound - low) / (best - low), abs=0.1)
    closed = {row.cuts: row.gap_closed for row in comparison.rows}
    assert closed["none"] == 0 < closed["node"] < closed["path"]


def test_a_solver_adds_its_figures_to_each_family(solved):
    model, comparison = solved
    best = optimum(model)
    for row in comparison.rows[:6]:
        assert (row.status, row.objective) == ("optimal", pytest.approx(best, rel=1e-4))
        assert row.end_gap <= 0.011
        assert len(row.history) == row.rounds + 1
    text = str(comparison)
    assert "end gap" in text
    assert all(f"{name} (outside)" in text for name in OUTSIDE)


def test_the_plot_marks_a_run_that_its_time_limit_ended(solved, tmp_path):
    *others, last = solved[1].rows
    for note, marks in (("", 0), ("stopped by the time limit", 1)):
        Comparison([*others, replace(last, note=note)]).plot(tmp_path / "a.svg")
        assert (tmp_path / "a.svg").read_text().count("* stopped by the time limit") == marks


def test_directed_cuts_pass_the_flow_covers_on_a_street_map():
    rows = compare(Town(16).model(), cuts=["node", "directed"], baselines=False).rows
    assert rows[0].gap_closed < 97 < rows[1].gap_closed


def test_the_plot_draws_each_family_twice(solved, tmp_path):
    solved[1].plot(tmp_path / "a.PNG")
    pixels = (imread(tmp_path / "a.PNG")[:, :, :3] * 255).round()
    half = pixels.shape[1] // 2
    for colour in ((0xE6, 0x9F, 0x00), (0x00, 0x72, 0xB2)):  # of node and of path
        has_it = (pixels == colour).all(axis=2)
        assert has_it[:, :half].any()
        assert has_it[:, half * 4 // 3 :].any()


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(("share", "cause"), [(0.2, "contradicts the bound"), (1.5, "worse than a solution")])
def test_a_wrong_optimum_is_an_error(maximize, share, cause):
    model = lot_sizing(maximize)
    low, best = optimum(model, relaxed=True), optimum(model)
    with pytest.raises(FlowcutsError, match=cause):
        compare(model, optimum=low + share * (best - low), cuts="path", solver="highs", baselines=False)


def test_an_optimum_that_was_rounded_closes_no_more_than_all(tmp_path):
    (row,) = compare(written(tmp_path, PLANT), optimum=57.9999, cuts="path", baselines=False).rows
    assert row.gap_closed == 100


def test_a_wrong_cut_from_cgl_marks_only_its_row():
    row, best = Row("m", "cgl", True, lp_bound=1, bound=12), Optimum(10, "given")
    check_bounds([row], best, 1)
    marked = with_gap(row, best, 1)
    assert (marked.gap_closed, marked.note) == (None, "invalid: its bound passes the optimum")


def test_a_zero_gap_is_shown_as_such(tmp_path):
    comparison = compare(written(tmp_path, PLANT.replace("= 4", "= 10")), baselines=False)
    assert {(row.gap_closed, row.note) for row in comparison.rows} == {(None, "no gap")}
    assert str(comparison).count("no gap") == len(FAMILIES) + 1


def test_an_unproven_optimum_is_called_best_known():
    row = with_gap(Row("m", "path", lp_bound=10, bound=15), Optimum(30, "best_known"), 1)
    assert row.gap_closed == 25
    assert "best known value 30 (not proven optimal)" in str(Comparison([row]))


def test_a_search_that_runs_out_of_time_proves_no_optimum():
    """A market split problem, which defeats every method that rests on an LP."""
    shares = np.random.default_rng(0).integers(0, 100, (6, 50))
    half = shares.sum(axis=1) // 2
    is_binary = np.arange(62) < 50
    matrix = np.hstack([shares, np.eye(6), -np.eye(6)])
    model = LinearModel(matrix, half, half, 0, np.where(is_binary, 1, np.inf), is_binary, ~is_binary)
    (row,) = compare(model, cuts="none", baselines=False, time_limit=1.5).rows
    assert row.optimum_kind in ("best_known", None)
    assert (row.gap_closed is None) == (row.optimum is None)


def test_a_model_without_a_network_gains_nothing(tmp_path):
    (row,) = compare(written(tmp_path, KNAPSACK), cuts="path", baselines=False).rows
    assert (row.optimum, row.gap_closed, row.note) == (8, 0, "no network")


def test_max_rounds_holds_for_cgl_too(tmp_path):
    rows = compare(written(tmp_path, PLANT), cuts="path", max_rounds=0).rows[:2]
    assert [(row.cuts, row.rounds, row.gap_closed) for row in rows] == [("path", 0, 0), ("cgl", 0, 0)]


def test_broken_models_are_told_and_the_others_kept(tmp_path):
    models = [written(tmp_path, INFEASIBLE), lot_sizing(), tmp_path / "gone.mps", lot_sizing()]
    with pytest.warns(FlowcutsWarning) as told:
        comparison = compare(models, cuts="node", baselines=False)
    assert [row.model for row in comparison.rows] == ["lotsizing", "lotsizing (2)"]
    assert comparison.errors == [str(warning.message) for warning in told]
    assert "infeasible" in comparison.errors[0]
    assert "gone.mps" in comparison.errors[1]


class Interrupting(Separator):
    def separate(self, point):
        signal.raise_signal(signal.SIGINT)


def test_ctrl_c_returns_the_finished_rows(tmp_path):
    path = written(tmp_path, PLANT)
    comparison = compare([path, path], optimum=[58, 58], cuts=["none", PathCover(), Interrupting(), "path"])
    assert comparison.interrupted
    assert [row.cuts for row in comparison.rows] == ["none", PathCover().name]
    assert comparison.rows[0].gap_closed == 0


def test_a_crash_in_a_solver_costs_only_that_run(monkeypatch):
    monkeypatch.setattr("flowcuts.adapters.compare._cgl.loop_cgl", faulty.die)
    with pytest.warns(FlowcutsWarning, match="cgl: the solver crashed"):
        comparison = compare(lot_sizing(), cuts="node")
    assert [row.cuts for row in comparison.rows] == ["node", *OUTSIDE[1:]]


@pytest.mark.parametrize(
    "name", ["=1+1", "+a", "-a", "@SUM(A1)", " =a", "\ta", "007", "1e5", "2024-01", "TRUE"]
)
def test_csv_names_stay_text(tmp_path, name):
    row = Row(name, "path", bound=-2.5)
    Comparison([row, replace(row, model='é, "a".mps')]).write_csv(tmp_path / "a.csv")
    with open(tmp_path / "a.csv", newline="", encoding="utf-8") as file:
        first, second = csv.DictReader(file)
    assert (first["model"], first["bound"], first["nodes"]) == (f"'{name}", "-2.5", "")
    assert second["model"] == 'é, "a".mps'


def test_names_are_neither_markup_nor_mathematics(tmp_path):
    path = tmp_path / r"[red]$\frac$模.lp"
    write_model(lot_sizing(), path)
    comparison = compare(path, cuts="node", baselines=False)
    comparison.plot(tmp_path / "a.pdf")
    assert str(path) in str(comparison)
    assert (tmp_path / "a.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"models": []}, "no model"),
        ({"models": 7}, "LP or MPS files"),
        ({"cuts": []}, "at least one"),
        ({"cuts": "paths"}, "unknown cuts"),
        ({"solver": "gurobi"}, "unknown solver"),
        ({"optimum": float("nan")}, "finite"),
        ({"optimum": [1, 2]}, "one optimum for each model"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_a_bad_request_is_refused(keywords, cause):
    with pytest.raises(FlowcutsError, match=cause):
        compare(**{"models": "never read.lp", **keywords})
