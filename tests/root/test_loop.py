from dataclasses import replace

import numpy as np
import pytest

from benchmarks.families import paper_grid, several_items
from benchmarks.optimum import optimum
from flowcuts import Cuts, FlowcutsError, PathCover, Separator
from flowcuts._budget import Budget
from flowcuts._options import Options
from flowcuts.adapters._shared.root import run_pipeline, run_root
from flowcuts.adapters._solvers.lp import blocks as _blocks
from flowcuts.adapters._solvers.lp import partition
from flowcuts.adapters._solvers.lp.highs import HighsRelaxation
from flowcuts.lotsizing import generate
from tests.modelling import Sketch, closed, grid_network

MODEL = generate(30, c=3, seed=2).model()


def lp_bound(model):
    return run_root(model, Options.of("none")).report.lp_bound


def test_the_papers_grid_is_nearly_closed():
    instances = [cell.instance() for cell in paper_grid([50], draws=1)]
    assert np.mean([closed(instance.model(), optimum(instance), cuts="path") for instance in instances]) >= 95


@pytest.mark.parametrize(
    ("cuts", "families"),
    [
        ("path", {"path cover", "path pack"}),
        ("cover", {"path cover"}),
        ("pack", {"path pack"}),
        ("merged", {"flow cover", "flow pack"}),
        ("node", {"flow cover", "flow pack"}),
        ("none", set()),
    ],
)
def test_the_kept_cuts_alone_give_the_reported_bound(cuts, families):
    root = run_root(MODEL, Options.of(cuts))
    report = root.report
    assert set(report.by_family) - {"capacity"} == families
    assert report.cuts == len(root.cuts) == sum(report.by_family.values())
    assert lp_bound(MODEL.with_cuts(root.cuts)) == pytest.approx(report.bound, rel=1e-9)
    assert (report.history[0], report.history[-1]) == (report.lp_bound, report.bound)
    assert len(report.history) == report.rounds + 1


def test_bounds_are_in_the_users_objective():
    plain = run_root(MODEL, Options.of("path")).report
    turned = run_root(
        replace(MODEL, cost=-MODEL.cost, offset=500.0, maximize=True), Options.of("path")
    ).report
    assert turned.lp_bound == pytest.approx(500 - plain.lp_bound)
    assert turned.bound == pytest.approx(500 - plain.bound, rel=1e-3)


@pytest.mark.parametrize("model", [MODEL, grid_network(1)], ids=["chain", "mesh"])
def test_the_same_input_gives_the_same_cuts(model):
    first, second = (run_root(model, Options.of(time_limit=limit)).cuts for limit in (None, 1000))
    assert len(first) > 0
    for field in ("starts", "columns", "coefficients", "upper"):
        assert np.array_equal(getattr(first, field), getattr(second, field))


def test_limits_on_rounds_and_time():
    assert run_root(MODEL, Options.of("path", max_rounds=2)).report.rounds == 2
    report = run_root(MODEL, Options.of(time_limit=0)).report
    assert report.cuts == 0
    assert "time limit" in report.message


@pytest.mark.parametrize(("status", "upper", "cost"), [("infeasible", 1, 1), ("unbounded", np.inf, -1)])
def test_a_relaxation_without_an_optimum_is_reported(status, upper, cost):
    sketch = Sketch()
    sketch.row({sketch.switched("a", 5, 1): 1, sketch.flow("b", cost, 0, upper): 1}, lower=9)
    report = run_root(sketch.model(), Options.of("path")).report
    assert (report.status, report.bound, report.cuts) == (status, None, 0)


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize(
    "model", [generate(400, seed=1).model(), several_items(40, 10)], ids=["long", "wide"]
)
def test_blocks_reach_the_bound_of_the_whole(monkeypatch, model, maximize):
    monkeypatch.setattr("flowcuts._root.stopping.STALL_SHARE", 0)  # or each run stops at a point of its own
    model = replace(model, cost=-model.cost, offset=7.0, maximize=True) if maximize else model
    sign, whole = -1 if maximize else 1, run_root(model, Options.of("path")).report
    monkeypatch.setattr(partition, "BLOCK_COLUMNS", 400)
    monkeypatch.setattr(_blocks, "BLOCK_COLUMNS", 400)
    blocks = _blocks.BlockRelaxation(model)
    first = blocks.solve(Budget())
    cuts = run_root(model, Options.of("path", max_rounds=1)).cuts
    blocks.add(cuts)
    partial = blocks.solve(Budget())
    assert partial.is_partial
    assert sign * first.objective < sign * partial.objective <= sign * lp_bound(model.with_cuts(cuts)) + 1e-6
    root = run_root(model, Options.of("path"))
    assert root.report.bound == pytest.approx(whole.bound, rel=5e-4)
    assert lp_bound(model.with_cuts(root.cuts)) == pytest.approx(root.report.bound, rel=1e-9)


def test_a_relaxation_can_go_on_after_its_budget_is_spent():
    model = generate(2000, seed=1).model()
    lp = HighsRelaxation(model)
    assert lp.solve(Budget(1e4)).status == "stopped"
    assert lp.solve(Budget()).objective == pytest.approx(lp_bound(model))


def test_a_time_limit_may_strike_in_any_round_of_the_blocks(monkeypatch):
    monkeypatch.setattr(partition, "BLOCK_COLUMNS", 400)
    monkeypatch.setattr(_blocks, "BLOCK_COLUMNS", 400)
    model = generate(400, seed=1).model()

    class Running(_blocks.BlockRelaxation):
        def solve(self, budget):
            self.solves_left -= 1
            return super().solve(budget if self.solves_left >= 0 else Budget(0))

    for solves in (1, 4, 7):
        blocks = Running(model)
        blocks.solves_left = solves
        root = run_pipeline(model, Options.of("path"), relaxation=blocks)
        assert root.report.lp_bound <= root.report.bound <= lp_bound(model.with_cuts(root.cuts)) + 1e-6


class Giving(Separator):
    def __init__(self, cuts):
        self.cuts = cuts

    def separate(self, point):
        return self.cuts


def test_a_users_cuts_are_counted_under_its_name():
    setups = np.flatnonzero(MODEL.integer)
    root = run_root(MODEL, Options.of(Giving(Cuts.of([(dict.fromkeys(setups, -1), -20)]))))
    assert root.report.by_family == {"Giving": 1}
    assert root.values[setups].sum() == pytest.approx(20)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"cuts": "paths"}, "unknown cuts 'paths'"),
        ({"cuts": PathCover}, "not the class"),
        ({"cuts": 3}, "not 3"),
        ({"cuts": Giving(None)}, "returned NoneType"),
        ({"cuts": Giving(Cuts.of([({10**6: 1}, 0)]))}, "column that the model does not have"),
        ({"max_path_length": 0}, "max_path_length"),
        ({"max_rounds": 1.5}, "max_rounds"),
        ({"time_limit": float("nan")}, "time_limit"),
    ],
)
def test_bad_keywords_are_named(keywords, cause):
    with pytest.raises(FlowcutsError, match=cause):
        run_root(MODEL, Options.of(**keywords))
