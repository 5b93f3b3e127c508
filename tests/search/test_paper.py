"""The paper's own separation, and the study that reruns its experiments."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.families import paper_grid
from benchmarks.paper_runs import Run, measure, tightened
from benchmarks.paper_tables import EXPERIMENTS, Scale
from benchmarks.records import Results
from flowcuts.lotsizing import generate


@pytest.mark.parametrize("integral", [True, False])
@pytest.mark.parametrize("cuts", ["cover", "pack", "merged", "node"])
def test_no_feasible_point_violates_a_cut(cuts, integral):
    model = generate(10, c=2, seed=1, integral=integral).model()
    tight, first = tightened(model, Run(cuts, "paper"))[0], model.num_rows
    assert tight.num_rows > first
    rows, bounds = (
        LinearConstraint(model.matrix, model.row_lower, model.row_upper),
        Bounds(model.lower, model.upper),
    )
    for row, upper in zip(tight.matrix[first:].toarray(), tight.row_upper[first:], strict=True):
        highest = -milp(-row, constraints=rows, bounds=bounds, integrality=model.integer).fun
        assert highest <= upper + 1e-5 * np.abs(row).max()


def gap_closed(cuts, longest=None):
    return np.mean([measure(cell, Run(cuts, "paper", longest))["gap closed"] for cell in paper_grid([50], 1)])


@pytest.mark.parametrize(
    ("cuts", "longest", "published"),
    [
        ("node", None, 36),
        ("path", 1, 36),
        ("merged", None, 52),
        ("cover", 37, 63),
        ("path", 5, 92),
        ("path", None, 97),
    ],
)
def test_gap_closed_is_near_the_published_figure(cuts, longest, published):
    assert gap_closed(cuts, longest) == pytest.approx(published, abs=7)


def test_finished_runs_survive_a_kill_in_the_middle_of_a_line(tmp_path):
    path, (first, second, *_), run = tmp_path / "runs.jsonl", paper_grid([50]), Run("node")
    Results(path).add(first, run, {"cuts": 3})
    path.write_text(path.read_text() + '\n["paper-n50')
    Results(path).add(second, run, {"cuts": 4})
    resumed = Results(path)
    assert (resumed.get(first, run), resumed.get(second, run)) == ({"cuts": 3}, {"cuts": 4})
    assert resumed.get(first, Run("node", "paper")) is None


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_each_entry_of_a_table_compares_the_same_instances(name):
    table = EXPERIMENTS[name](Scale(is_quick=False, draws=2, time_limit=1, solvers=["cbc", "highs"]))
    for row in table.rows:
        left, right = ([cell for cell, _ in plan] for plan in row.plans)
        assert left == right != []
