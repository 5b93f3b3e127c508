import numpy as np
import pytest

from benchmarks.optimum import optimum
from flowcuts import FlowcutsError
from flowcuts._options import Options
from flowcuts.adapters._solvers import SOLVERS, highs
from flowcuts.adapters._solvers.job import RELATIVE_GAP, Outcome
from flowcuts.adapters._solvers.solve import solve
from flowcuts.lotsizing import generate
from tests.modelling import Sketch


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_model_that_needs_the_solver(solver):
    instance = generate(40, c=2, f=1000, seed=3)
    outcome = solve(instance.model(), solver, Options.of(max_rounds=1))
    assert outcome.status == "optimal"
    assert outcome.objective == pytest.approx(optimum(instance), rel=RELATIVE_GAP)
    assert outcome.report.cuts > 0


def test_a_model_that_only_its_cuts_show_infeasible():
    sketch = Sketch()
    sketch.equation({sketch.switched("a", 10, 1): 1, sketch.switched("b", 10, 1): 1}, 12)
    sketch.row({"open_a": 1, "open_b": 1}, upper=1.5)
    outcome = solve(sketch.model(), "highs", Options.of())
    assert outcome.status == "infeasible"
    assert "left no feasible point" in outcome.report.message


def test_a_final_point_that_breaks_the_model_is_refused(monkeypatch):
    model = generate(5).model()
    monkeypatch.setattr(
        highs, "search", lambda job, tell: Outcome("optimal", 0, 0, 0, np.zeros(model.num_columns))
    )
    with pytest.raises(FlowcutsError, match="breaks the model, as row balance_"):
        solve(model, "highs", Options.of("none"))
