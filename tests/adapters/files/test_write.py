"""Writing models: exact round trips, names, what the solvers make of them, and safe output."""

import os
import shutil
import signal
import subprocess
from dataclasses import replace
from importlib.metadata import version
from math import inf

import numpy as np
import pytest
from scipy import sparse

from flowcuts.adapters.files import read_model, read_solution, write_model
from flowcuts.adapters.files._output import check_model_suffix, check_output, write_atomically
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from tests.adapters.files.support import MPS, assert_same, refusal, saved, solve_with_each


def random_model(seed, ranges):
    """Numbers of 17 digits and all sizes, under every kind of row and bound."""
    rng = np.random.default_rng(seed)

    def numbers(*shape):
        return rng.normal(size=shape) * 10.0 ** rng.integers(-14, 15, shape)

    def limits(size, two_sided):
        lower, upper = np.sort(numbers(2, size), axis=0)
        kinds = [(lower, lower), (lower, inf), (-inf, upper), (-inf, inf), (0, inf)]
        kinds += [(lower, upper), (0, 1)] * two_sided
        pick = rng.integers(len(kinds), size=size)
        return [np.choose(pick, [kind[side] for kind in kinds]) for side in (0, 1)]

    return LinearModel(
        sparse.csr_array(numbers(60, 40) * (rng.random((60, 40)) < 0.05)),
        *limits(60, ranges),
        *limits(40, True),
        integer=rng.random(40) < 0.5,
        cost=numbers(40) * (rng.random(40) < 0.5),
        offset=numbers(1)[0],
        maximize=bool(seed % 2),
        semicontinuous=rng.random(40) < 0.2,
        row_names=[f"row{row}" for row in range(60)],
        column_names=[f"x({column},a)" for column in range(40)],
    )


@pytest.mark.parametrize("name", ["a.mps", "b.lp", "é 1.MPS.GZ", "d.Lp.gz"])
def test_round_trip_is_exact(tmp_path, name):
    for seed in range(20):
        model = random_model(seed, ranges="mps" in name.lower())
        write_model(model, tmp_path / name)
        assert_same(read_model(tmp_path / name), model)
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b") == name.lower().endswith(".gz")


def test_cuts_follow_the_rows(tmp_path):
    model = read_model(saved(tmp_path, MPS.replace("floor", "flowcut_0"))).with_cuts(
        Cuts.of([({0: 1 / 3}, 2)])
    )
    write_model(model, tmp_path / "out.mps")
    assert_same(read_model(tmp_path / "out.mps"), model)
    assert model.row_names == ["capacité", "flowcut_0", "flowcut_1"]


def named(names):
    """Each column is an integer of at most 3 that its row keeps under 2.5: the optimum is 2 a column."""
    matrix = sparse.eye_array(len(names))
    return LinearModel(matrix, -inf, 2.5, -1, 3, True, 1, 0, True, row_names=names, column_names=names)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("m.mps", ["a_b_2", "a_b", "x", "x_2", "c4", "é[1]", "1st", "end"]),
        ("m.lp", ["a_b_2", "a_b", "x", "x_2", "c4", "e(1)", "_1st", "_end"]),
    ],
)
def test_names_change_only_where_they_must(tmp_path, file, expected):
    write_model(named(["a b", "a_b", "x", "x", "", "é[1]", "1st", "end"]), tmp_path / file)
    assert read_model(tmp_path / file).column_names == expected


@pytest.mark.parametrize(("file", "lower"), [("m.lp", 1), ("m.lp", 3), ("m.mps", 3)])
def test_a_range_that_the_format_lacks_becomes_two_rows(tmp_path, file, lower):
    write_model(replace(named(["a", "b"]), row_lower=[lower, -inf]), tmp_path / file)
    model = read_model(tmp_path / file)
    assert model.row_names == ["a", "b", "a_upper"]
    assert (model.row_lower.tolist(), model.row_upper.tolist()) == ([lower, -inf, -inf], [inf, 2.5, 2.5])


AWKWARD = "obj RHS BND RANGES ROWS ENDATA name MARKER 'MARKER' st s.t. free inf nan inflow e1 bin Bounds sos"
AWKWARD += " Integers semi subject to max S1 $a *b ;c #d 1 .e + - a-b a:b a\\b a/b x[1] é 流 x x"


def test_three_solvers_agree(tmp_path):
    awkward = named([*AWKWARD.split(), "a b", "", "n" * 300, "n" * 301])
    # The columns: a general integer, one under a negative bound, a free one, a fixed one, and one in no row.
    kinds = LinearModel(
        matrix=sparse.csr_array([[1, 0, 0, 0, 0], [0, 0, 1, 1, 0], [0, 0, 0, 0, 0], [1, 1, 0, 0, 0]]),
        row_lower=[-inf, -0.7, -1, -inf],
        row_upper=[6.5, 0.9, inf, inf],
        lower=[0, -inf, -inf, 2, 0],
        upper=[inf, -2, inf, 2, inf],
        integer=[True, True, False, False, False],
        cost=[-1, -1, 1, 0, 0],
    )
    semi = replace(named(["a", "b"]), lower=[3, 1], upper=4, integer=[False, True], semicontinuous=True)
    cases = [
        (awkward, 2 * awkward.num_columns),
        (kinds, -6.7),
        (replace(kinds, cost=[1, 1, 1, 0, 0], maximize=True, offset=100), 102.9),
        (semi, 2),
    ]
    files = {tmp_path / f"{index}.{end}": case for index, case in enumerate(cases) for end in ("mps", "lp")}
    for path, (model, _) in files.items():
        write_model(model, path)
    for (path, (model, optimum)), answers in zip(files.items(), solve_with_each(files), strict=True):
        # python-mip has no such columns, and the CBC of 1.15 skips OBJSENSE.
        if model is semi or (model.maximize and version("mip").startswith("1.")):
            del answers["cbc"]
        if model is awkward and path.suffix == ".lp" and version("highspy").startswith("1.11."):
            del answers["highs"]  # it refuses `inflow` and `;c`
        for solver, (value, maximize, names) in answers.items():
            is_lp = path.suffix == ".lp"
            dropped = model.offset if solver == "cbc" and not is_lp else 0  # by python-mip's `read`
            assert value == pytest.approx(optimum - dropped, rel=1e-5), (path.name, solver)
            columns = [*read_model(path).column_names, *["Constant"] * bool(is_lp and model.offset)]
            assert (maximize, names) == (model.maximize, columns), (path.name, solver)


@pytest.mark.parametrize("file", ["m.lp", "m.mps"])
@pytest.mark.parametrize("maximize", [True, False])
@pytest.mark.parametrize("names", [["a", "b"], ["Constant", "scenario"]])
def test_gurobi_reads_the_constant(tmp_path, gurobi, file, maximize, names):
    model = replace(named(names), row_lower=[-0.5, -inf], offset=-100, maximize=maximize)
    write_model(model, tmp_path / file)
    assert read_model(tmp_path / file).num_columns == 2
    read = gurobi.read(str(tmp_path / file))
    read.optimize()
    read.write(str(tmp_path / "m.sol"))
    assert read.ObjVal == (-96 if maximize else -101)
    assert read_solution(tmp_path / "m.sol", model).tolist() == ([2, 2] if maximize else [0, -1])


@pytest.mark.skipif(not shutil.which("glpsol"), reason="needs GLPK")
@pytest.mark.parametrize(("maximize", "optimum"), [(True, 104), (False, 98)])
def test_glpk_reads_the_constant(tmp_path, maximize, optimum):
    write_model(replace(named(["a", "b"]), offset=100, maximize=maximize), tmp_path / "m.lp")
    subprocess.run(["glpsol", "--lp", "m.lp", "-o", "m.out"], cwd=tmp_path, check=True, capture_output=True)
    assert f"obj = {optimum} " in (tmp_path / "m.out").read_text()


@pytest.mark.parametrize(
    ("old", "new", "columns", "offset"),
    [
        ("Subject To", "Subject To\n more: c + a <= 9", ["a", "c"], 100),
        ("Subject To", "Subject To\n more: Constant + a <= 9", ["a", "Constant"], 0),
        ("Bounds\n Constant = 1", "Bounds\n Constant <= 1", ["a", "Constant"], 0),
    ],
)
def test_the_constant_in_an_edited_file(tmp_path, old, new, columns, offset):
    write_model(replace(named(["a"]), offset=100), path := tmp_path / "m.lp")
    model = read_model(saved(tmp_path, path.read_text().replace(old, new)))
    assert (model.column_names, model.offset) == (columns, offset)
    assert model.cost.tolist() == [1, 100 - offset]


def test_model_suffix():
    assert [check_model_suffix(name) for name in ("a.MPS", "a.mps.lp.Gz")] == ["mps", "lp"]
    assert "must end in" in refusal("a.gz", check_model_suffix, "a.gz")


def test_check_output(tmp_path):
    source = saved(tmp_path, MPS)
    (tmp_path / "soft").symlink_to(source)
    (tmp_path / "hard").hardlink_to(source)
    causes = {
        "model.mps": "an input",
        "soft": "an input",
        "hard": "an input",
        "no/a": "folder",
        "": "directory",
    }
    for name, cause in (causes | {"n" * 300: "too long"}).items():
        assert cause in refusal(tmp_path / name, check_output, tmp_path / name, [tmp_path / "gone", source])
    check_output(tmp_path / "new.mps", [source])
    assert sorted(os.listdir(tmp_path)) == ["hard", "model.mps", "soft"]


def test_links_and_permissions_survive(tmp_path):
    target, link = saved(tmp_path, "old"), tmp_path / "link"
    write_atomically(tmp_path / "new", b"")
    assert (tmp_path / "new").stat().st_mode == target.stat().st_mode
    target.chmod(0o640)
    link.symlink_to(target)
    write_atomically(link, b"new")
    assert (link.is_symlink(), target.read_bytes(), target.stat().st_mode & 0o777) == (True, b"new", 0o640)


@pytest.mark.parametrize("interrupt", [False, True])
def test_a_write_that_stops_halfway_leaves_the_old_file(tmp_path, interrupt):
    resource = pytest.importorskip("resource")
    path = saved(tmp_path, "old")
    # Passing the file size limit fails the write and sends a signal, here with the effect of Ctrl-C.
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.default_int_handler if interrupt else signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2**20, limits[1]))
    try:
        with pytest.raises(KeyboardInterrupt if interrupt else ValueError):
            write_atomically(path, bytes(2**21))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert (os.listdir(tmp_path), path.read_text()) == (["model.mps"], "old")
