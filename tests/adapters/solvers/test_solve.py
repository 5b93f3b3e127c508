from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from benchmarks.optimum import optimum
from flowcuts import FlowcutsError
from flowcuts._feasibility import infeasibility
from flowcuts._options import Options
from flowcuts._primal.dive import dive
from flowcuts._primal.small_tree import SmallTree
from flowcuts._root.loop import cut_root
from flowcuts.adapters._lp.highs import HighsRelaxation
from flowcuts.adapters._solvers import SOLVERS, highs
from flowcuts.adapters._solvers.job import RELATIVE_GAP, Outcome
from flowcuts.adapters._solvers.solve import solve
from flowcuts.lotsizing import generate
from tests.modelling import Sketch, optimum_of


def test_starts_are_feasible_and_early_proofs_are_right():
    branched = improved = 0
    for seed, c, sign in product(range(12), (2, 4), (1, -1)):
        instance = generate(16, c=c, seed=seed)
        model, best = instance.model(), sign * optimum(instance)
        model = replace(model, cost=sign * model.cost, maximize=sign < 0)
        with HighsRelaxation(model) as relaxation:
            root = cut_root(model, relaxation, Options.of(max_rounds=2))
            start = dive(model, relaxation, root.values, np.inf)
            assert infeasibility(model, start, 1e-7) == ""
            tree = SmallTree(model, relaxation, start, RELATIVE_GAP, np.inf)
            outcome = tree.prove(root.values, root.report.bound)
        if outcome:
            assert model.objective(tree.best) == pytest.approx(best, rel=RELATIVE_GAP)
            assert sign * outcome.bound <= sign * best + 1e-6
            branched += outcome.nodes > 0
            improved += model.objective(tree.best) != model.objective(start)
    assert branched >= 10
    assert improved >= 3


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_model_that_needs_the_solver(solver):
    instance = generate(40, c=2, f=1000, seed=3)
    outcome = solve(instance.model(), solver, Options.of(max_rounds=1))
    assert outcome.status == "optimal"
    assert outcome.objective == pytest.approx(optimum(instance), rel=RELATIVE_GAP)
    assert outcome.report.cuts > 0


@pytest.mark.parametrize(("demand", "reaches_solver"), [(15, True), (20, False)])
def test_without_cuts_only_a_whole_root_point_is_kept_from_the_solver(demand, reaches_solver, monkeypatch):
    sketch, jobs, run = Sketch(), [], highs.run
    sketch.equation({sketch.switched("a", 10, 1): 1, sketch.switched("b", 10, 2): 1}, demand)
    monkeypatch.setattr(highs, "run", lambda job: jobs.append(job) or run(job))
    outcome = solve(sketch.model(), "highs", Options.of(max_rounds=0))
    assert (outcome.status, outcome.report.cuts) == ("optimal", 0)
    assert outcome.objective == pytest.approx(optimum_of(sketch.model()))
    assert [job.start for job in jobs] == [None] * reaches_solver


def test_a_model_that_only_its_cuts_show_infeasible():
    sketch = Sketch()
    sketch.equation({sketch.switched("a", 10, 1): 1, sketch.switched("b", 10, 1): 1}, 12)
    sketch.row({"open_a": 1, "open_b": 1}, upper=1.5)
    outcome = solve(sketch.model(), "highs", Options.of())
    assert outcome.status == "infeasible"
    assert "left no feasible point" in outcome.report.message


def test_a_final_point_that_breaks_the_model_is_refused(monkeypatch):
    model = generate(5).model()
    monkeypatch.setattr(highs, "run", lambda job: Outcome("optimal", 0, 0, 0, np.zeros(model.num_columns)))
    with pytest.raises(FlowcutsError, match="breaks the model, as row balance_"):
        solve(model, "highs", Options.of("none"))
