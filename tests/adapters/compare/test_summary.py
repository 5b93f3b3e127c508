"""The summary and the profile of a set of models, and the fairness of the rows."""

import csv
import json
import math
from dataclasses import replace
from importlib.metadata import version

import pytest

from benchmarks import families
from flowcuts.adapters.cli import main
from flowcuts.adapters.compare import Comparison, Row, compare, paper_grid
from flowcuts.adapters.compare._covers import SCIP_COVERS, rounds_of
from flowcuts.adapters.compare._profile import gap_left, ratios
from flowcuts.adapters.compare._result import by_model
from flowcuts.adapters.compare._summary import solve_time
from flowcuts.lotsizing import generate
from tests.adapters.cli.support import optimum
from tests.modelling import in_batches


def solved(model, cuts, closed, seconds, nodes, status="optimal"):
    return Row(
        model, cuts, gap_closed=closed, solver="cbc", status=status, solve_seconds=seconds, nodes=nodes
    )


ROWS = [
    solved("a", "node", 20, 3, 300),
    solved("a", "path", 90, 0, 0),
    Row("a", "cbc root", True, gap_closed=99),
    solved("b", "node", 50, 15, 1500, "time_limit"),
    solved("b", "path", 50, 8, 800),
    Row("b", "cbc root", True),
]


def test_the_summary_has_means_and_counts():
    node, path, root = Comparison(ROWS).summary
    assert (node.gap_closed, node.wins, node.solved, node.solve_wins) == (35, 1, 1, 0)
    assert (path.gap_closed, path.wins, path.solved, path.solve_wins) == (70, 2, 2, 2)
    assert (node.solve_seconds, node.nodes, path.solve_seconds, path.nodes) == pytest.approx((7, 700, 2, 200))
    assert (root.gap_closed, root.wins, root.solved) == (49.5, None, None)


def test_a_model_with_a_missing_run_counts_for_no_family():
    summary = Comparison([*ROWS, solved("c", "node", 100, 1, 1)]).summary
    assert summary.rows == Comparison(ROWS).summary.rows
    assert "Left out: 1 model" in str(summary)


def test_the_profile_is_relative_to_the_best_on_each_model():
    models = by_model([row for row in ROWS if row.solver])
    assert ratios(models, gap_left) == {"node": [8, 1], "path": [1, 1]}
    assert ratios(models[1:], solve_time) == {"node": [math.inf], "path": [1]}


@pytest.mark.parametrize(("solver", "measure"), [("cbc", "solve time"), (None, "gap left")])
def test_a_set_gets_one_profile(tmp_path, solver, measure):
    rows = [replace(row, solver=row.solver and solver, cuts=rf"$\frac$ {row.cuts}") for row in ROWS]
    Comparison(rows).plot(tmp_path / "a.svg")
    assert (tmp_path / "a.svg").read_text().count(f"{measure}, as a multiple of the best") == 1


def test_names_stay_text_in_latex_and_csv():
    summary = Comparison([Row("m", r"[a]_1 & \b 5%", gap_closed=12.34), Row("m", "=1+1")]).summary
    assert r"{[}a]\_1 \& \textbackslash{}b 5\% & 12.3 & 1 & - & - \\" in summary.latex().splitlines()
    assert summary.csv().splitlines()[2].startswith("'=1+1,")


def test_rounding_is_credited_to_its_own_row():
    model = in_batches(0, "balance", periods=12)
    pack, path, rounding = compare(model, cuts=["pack", "path", "rounding"], baselines=False, seed=3).rows
    assert "rounding" not in pack.by_family | path.by_family
    assert rounding.by_family["rounding"] > 0
    assert rounding.gap_closed > path.gap_closed + 30
    assert (path.settings["seed"], path.versions["highspy"]) == (3, version("highspy"))


@pytest.mark.parametrize("sign", [1, -1])
def test_scips_flow_covers_raise_the_bound_round_by_round(sign):
    plain = generate(20).model()
    model = replace(plain, cost=sign * plain.cost, offset=sign * 100.0, maximize=sign < 0)
    first, *_, last = rounds_of(SCIP_COVERS, model, 60)
    assert first.cuts == 0 < last.cuts
    assert optimum(plain, relaxed=True) - 1e-6 <= sign * first.bound - 100
    assert sign * first.bound < sign * last.bound < optimum(plain) + 100


def test_the_grid_is_that_of_the_benchmarks():
    for model, cell in zip(paper_grid([10], 2), families.paper_grid([10], 2), strict=True):
        assert (model.name, model.cost.tolist()) == (cell.name, cell.instance().model().cost.tolist())


def test_one_command_compares_the_families_on_the_grid(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    command = "compare --grid 8 --draws 1 --cuts node --cuts path --no-baselines --summary"
    assert main(f"{command} --csv s.csv --rows r.csv --latex s.tex --json".split()) == 0
    node, path = json.loads(capsys.readouterr().out)
    rows, summary = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines())) for name in ("r.csv", "s.csv")
    )
    assert (len(rows), len(summary), path["models"]) == (24, 2, 12)
    assert node["gap_closed"] < path["gap_closed"] == float(summary[1]["gap_closed"])
    assert sum(json.loads(rows[1]["by_family"]).values()) == int(rows[1]["num_cuts"])
    assert f"path & {path['gap_closed']:.1f} &" in (tmp_path / "s.tex").read_text()


@pytest.mark.parametrize("options", ["", "--grid 5 --optimum 1", "a.lp --csv --latex", "a.lp --latex --json"])
def test_options_that_do_not_fit_are_refused(options):
    assert main(["compare", *options.split()]) == 2
