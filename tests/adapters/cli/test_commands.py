"""The commands, run in this process."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from flowcuts._families import separators_of
from flowcuts._options import Options
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters.files import read_model, read_solution, write_model
from flowcuts.lotsizing import generate
from tests.adapters.cli.support import INFEASIBLE, KNAPSACK, PLANT, UNBOUNDED, Shell, lot_sizing, optimum
from tests.modelling import Sketch, network_loading, two_levels
from tests.solve.designs import district
from tests.solve.models import several_items


@pytest.fixture
def shell(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    write_model(lot_sizing(), "lots.mps")
    write_model(lot_sizing(maximize=True), "profit.lp")
    texts = {"plant": PLANT, "knapsack": KNAPSACK, "infeasible": INFEASIBLE, "unbounded": UNBOUNDED}
    for name, text in texts.items():
        Path(f"{name}.lp").write_text(text)
    return Shell(capfd)


@pytest.mark.parametrize("name", ["lots.mps", "profit.lp"])
def test_tighten_writes_the_model_and_then_its_cuts(shell, name):
    report = shell.json(f"tighten {name} -o out.mps.gz")
    before, after = read_model(name), read_model("out.mps.gz")
    assert after.num_rows - before.num_rows == report["cuts"] > 0
    assert after.column_names == before.column_names
    assert after.row_names[: before.num_rows] == before.row_names
    assert (after.matrix[: before.num_rows] != before.matrix).nnz == 0
    assert report["lp_bound"] == pytest.approx(optimum(before, relaxed=True))
    assert report["bound"] == pytest.approx(optimum(after, relaxed=True))
    assert report["bound"] != pytest.approx(report["lp_bound"])
    assert optimum(after) == pytest.approx(optimum(before))


def test_tighten_without_an_output_only_reports(shell):
    files = set(os.listdir())
    assert "28 -> 58" in shell.text("tighten plant.lp")
    assert set(os.listdir()) == files


def test_tighten_heeds_its_options(shell):
    full = shell.json("tighten lots.mps --cuts path")
    assert shell.json("tighten lots.mps --cuts path --max-rounds 1")["rounds"] == 1 < full["rounds"]
    assert shell.json("tighten lots.mps --max-path-length 1")["bound"] < full["bound"]
    assert shell.json("tighten lots.mps --cuts none")["cuts"] == 0
    assert shell.json("tighten lots.mps --time-limit 0")["cuts"] == 0
    paper = run_root(lot_sizing(), Options.of(separators_of("path", "paper"))).report
    assert shell.json("tighten lots.mps --cuts path --separation paper")["history"] == pytest.approx(
        paper.history
    )


def test_a_model_without_a_network_passes_through(shell):
    assert shell.json("tighten knapsack.lp -o out.lp")["status"] == "no_network"
    write_model(read_model("knapsack.lp"), "same.lp")
    assert Path("out.lp").read_text() == Path("same.lp").read_text()


@pytest.mark.parametrize("command", ["tighten", "solve"])
@pytest.mark.parametrize("status", ["infeasible", "unbounded"])
def test_a_relaxation_without_an_optimum_is_reported(shell, command, status):
    answer = shell.json(f"{command} {status}.lp")
    assert (answer["status"], answer["bound"]) == (status, None)
    assert status in shell.text(f"{command} {status}.lp")


@pytest.mark.parametrize("solver", ["cbc", "highs", "scip"])
@pytest.mark.parametrize("cuts", ["path", "none"])
def test_solve_finds_the_optimum_and_writes_its_point(shell, solver, cuts):
    answer = shell.json(f"solve profit.lp --solver {solver} --cuts {cuts} -o best.sol")
    model = read_model("profit.lp")
    assert answer["status"] == "optimal"
    assert answer["objective"] == pytest.approx(optimum(model), rel=1e-4)
    assert answer["bound"] == pytest.approx(answer["objective"], rel=2e-4)
    assert model.objective(read_solution("best.sol", model)) == pytest.approx(answer["objective"])
    assert (answer["report"] is None) == (cuts == "none")
    assert shell.json("tighten profit.lp --check-solution best.sol")["cuts"] > 0


def test_solve_prints_the_objective_and_uses_highs(shell):
    lines = [line.split() for line in shell.text("solve plant.lp").splitlines()]
    assert lines[:2] == [["status", "optimal"], ["objective", "58"]]
    assert ["in", "highs"] in [line[-2:] for line in lines]


def test_inspect_says_which_decompositions_apply(shell):
    write_model(several_items(6, 15), "items.mps")
    obstacles = shell.json("inspect items.mps")["obstacles"]
    assert obstacles["item bound"] is None
    assert f'"transport" does not apply: {obstacles["transport"]}' in shell.text("inspect items.mps")


def test_solve_stops_at_the_absolute_gap(shell):
    write_model(several_items(6, 15), "items.mps")
    answer = shell.json("solve items.mps --gap 0 --absolute-gap 1e6 --threads 1")
    assert answer["status"] == "optimal"
    assert answer["objective"] - answer["bound"] > 1


def test_solve_stops_at_the_gap_and_draws_its_progress(shell):
    write_model(several_items(6, 15), "items.mps")
    answer = shell.json("solve items.mps --solver highs --gap 0.05 --threads 2 --plot run.svg")
    assert answer["status"] == "optimal"
    assert 0.01 < answer["gap"] <= 5
    assert answer["history"][-1]["objective"] == answer["objective"]
    assert all(word in Path("run.svg").read_text() for word in ("incumbent", "bound", "gap (%)"))


@pytest.mark.parametrize("name", ["lots.mps", "infeasible.lp"])
def test_solve_draws_a_run_with_little_to_show(shell, name):
    shell.text(f"solve {name} --plot run.png")
    assert Path("run.png").read_bytes().startswith(b"\x89PNG")


def test_solve_says_when_it_has_no_solution_to_write(shell):
    code, out, err = shell.run("solve lots.mps --cuts none --time-limit 0 -o best.sol")
    assert (code, out.splitlines()[0].split(), Path("best.sol").exists()) == (
        0,
        ["status", "time", "limit"],
        False,
    )
    assert "best.sol: not written" in err


@pytest.mark.parametrize("command", ["tighten", "solve"])
def test_a_known_point_must_be_feasible(shell, command):
    Path("closed.sol").write_text("flow 4\n")
    error = shell.error(f"{command} plant.lp --check-solution closed.sol")
    assert "closed.sol: not a feasible point of plant.lp: row capacity" in error


def test_inspect_accounts_for_every_row(shell):
    found, model = shell.json("inspect lots.mps"), lot_sizing()
    assert found["chains"] in ([model.row_names[:12]], [model.row_names[11::-1]])
    left_out = [name for names in found["left_out"].values() for name in names]
    assert sorted(found["node_rows"] + left_out) == sorted(model.row_names)
    text = shell.text("inspect lots.mps --examples 2")
    assert all(reason in text for reason in found["left_out"])
    assert "capacity_1, capacity_2, ..." in text
    assert "No flow network" in shell.text("inspect knapsack.lp")


def test_inspect_says_whether_the_hull_cut_applies(shell):
    assert "The hull cut applies." in shell.text("inspect lots.mps")
    assert shell.json("inspect lots.mps")["hull_obstacle"] is None
    found = shell.json("inspect knapsack.lp")
    assert not found["hull_applies"]
    assert found["hull_obstacle"] in shell.text("inspect knapsack.lp")


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (district(0), "many periods share column size"),
        (two_levels(0, 30), "it can carry one level from period to period"),
        (network_loading(0, sites=8, sources=4), "no single level of a store parts them"),
    ],
)
def test_inspect_names_what_is_in_the_way_of_the_hull(shell, model, words):
    write_model(model, "model.mps")
    assert words in shell.json("inspect model.mps")["hull_obstacle"]


def test_inspect_does_not_call_a_flow_with_a_ranged_ramp_a_store(shell):
    sketch = Sketch()
    for t in range(20):
        flow = sketch.switched(f"flow{t}", 20, 5)
        sketch.equation({flow: 1, sketch.flow(f"bought{t}", 9): 1}, 3 + t % 7)
        if t:
            sketch.row({flow: 1, f"flow{t - 1}": -1}, lower=-4, upper=4)
    write_model(sketch.model(), "ramps.mps")
    assert shell.json("inspect ramps.mps")["stores"] == []


def test_inspect_names_the_design_and_the_blocks(shell):
    write_model(district(0, fuel_cap=9), "district.mps")
    found = shell.json("inspect district.mps")
    assert (found["design_integers"], found["continuous_hubs"]) == (["modules", "bought"], ["size"])
    assert (found["blocks"], len(found["long_rows"])) == (60, 1)
    assert "applies, with a bound from the blocks" in shell.text("inspect district.mps")


def test_inspect_says_what_to_change(shell):
    model = district(0)
    matrix = model.matrix.copy()
    matrix.data[matrix.data == -100] = -1e9
    write_model(replace(model, matrix=matrix), "district.mps")
    assert "bought has a big M" in shell.json("inspect district.mps")["design_obstacle"]


def test_names_are_shown_as_they_are(shell):
    text = Path("lots.mps").read_text().replace("capacity_1 ", "cap[red]:smile:[/] ")
    Path("[bold]a\x1b.mps").write_text(text.replace("capacity_1\n", "cap[red]:smile:[/]\n"))
    shown = shell.text("inspect", "[bold]a\x1b.mps")
    assert "cap[red]:smile:[/]" in shown
    assert shown.startswith(r"[bold]a\x1b.mps")


@pytest.mark.parametrize(
    ("options", "keywords"),
    [
        ("", {}),
        ("-n 9 -f 50 -c 2 -k 2 --seed 4", {"periods": 9, "f": 50, "c": 2, "k": 2, "seed": 4}),
        ("--family long-cycles --non-integral", {"family": "long-cycles", "integral": False}),
    ],
)
def test_generate_writes_the_generators_model(shell, options, keywords):
    answer = shell.json(f"generate -o new.lp {options}")
    written, expected = read_model("new.lp"), generate(**keywords).model()
    assert (answer["rows"], answer["columns"]) == expected.matrix.shape
    assert (written.matrix != expected.matrix).nnz == 0
    for key in ("row_lower", "upper", "cost"):
        np.testing.assert_array_equal(getattr(written, key), getattr(expected, key))


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("tighten", "MODEL"),
        ("loosen lots.mps", "loosen"),
        ("tighten lots.mps --cuts paths", "paths"),
        ("tighten lots.mps --max-path-length 0", "--max-path-length: expected a whole number of at least 1"),
        ("tighten lots.mps --max-rounds 1.5", "--max-rounds"),
        ("solve lots.mps --time-limit nan", "--time-limit"),
        ("solve lots.mps --time-limit -1e3", "--time-limit: expected a number of at least 0"),
        ("solve lots.mps --solver gurobi --json", "gurobi"),
        ("solve lots.mps --gap 5", "--gap: expected a number from 0 to 1"),
        ("solve lots.mps --threads 0", "--threads"),
        ("inspect lots.mps --fast", "--fast"),
        ("generate", "-o"),
        ("generate -o a.lp -n 99999999999", "--periods"),
        ("compare lots.mps plant.lp --optimum 5", "once for each model"),
        ("compare lots.mps --optimum inf", "finite"),
        ("compare lots.mps --csv --json", "--csv"),
    ],
)
def test_a_bad_option_gets_one_line(shell, command, cause):
    assert cause in shell.error(command, code=2)


@pytest.mark.parametrize("command", ["tighten", "solve", "inspect", "compare"])
@pytest.mark.parametrize(
    ("content", "cause"),
    [(None, "no such file"), ("", "empty"), ("<html>", "not an LP"), (PLANT[:50], "trunc")],
)
def test_a_bad_file_gets_one_line(shell, command, content, cause):
    if content is not None:
        Path("bad.lp").write_text(content)
    error = shell.error(f"{command} bad.lp")
    assert error.startswith("flowcuts: bad.lp: ")
    assert cause in error


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("tighten lots.mps -o ./lots.mps", "overwrite an input"),
        ("tighten lots.mps -o link.mps", "overwrite an input"),
        ("solve lots.mps --check-solution known.sol -o known.sol", "overwrite an input"),
        ("solve -o plant.lp lots.mps", "name of a model file"),
        ("compare --csv plant.lp lots.mps", "name of a model file"),
        ("compare lots.mps --csv a.png --plot a.png", "the same file"),
        ("solve lots.mps -o a.png --plot a.png", "the same file"),
        ("solve missing.lp --plot out.gif", ".png, .svg or .pdf"),
        ("generate -o new.lp -c 0.1 -n 5", "no feasible instance"),
        # The model is missing too, so these show that outputs are checked first.
        ("tighten missing.lp -o out.txt", "out.txt: the name of a model file must end"),
        ("tighten missing.lp -o nowhere/out.lp", "folder does not exist"),
        ("solve missing.lp -o .", "directory"),
        ("compare missing.lp --plot out.gif", ".png, .svg or .pdf"),
    ],
)
def test_a_bad_output_changes_no_file(shell, command, cause):
    Path("link.mps").symlink_to("lots.mps")
    Path("known.sol").write_text("make_1 1\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert cause in shell.error(command)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_compare_prints_csv_and_writes_files(shell):
    out = shell.text("compare plant.lp --cuts path --no-baselines --optimum 58 --plot a.svg --csv")
    header, row = (line.split(",") for line in out.splitlines())
    assert float(row[header.index("gap_closed")]) == pytest.approx(100)
    assert "<svg" in Path("a.svg").read_text()


def test_compare_reports_a_broken_model_and_keeps_the_rest(shell):
    code, out, err = shell.run("compare gone.lp plant.lp infeasible.lp --no-baselines --csv rows.csv")
    assert code == 1
    assert [line.split(": ")[1] for line in err.splitlines()] == ["gone.lp", "infeasible.lp"]
    assert "optimum 58 (proven)" in out
    assert Path("rows.csv").read_text().count("plant.lp") == 10


def test_compare_takes_a_negative_optimum(shell):
    best = optimum(lot_sizing(maximize=True))
    (row,) = shell.json(f"compare profit.lp --cuts node --no-baselines --optimum {best:e}")
    assert (row["model"], row["cuts"], row["optimum_kind"]) == ("profit.lp", "node", "given")
    assert "contradicts" in shell.error("compare profit.lp --optimum -1e0")
