"""Cuts as text in the user's names."""

import pickle
import re
from dataclasses import replace

import cvxpy as cp
import mip
import numpy as np
import pytest

from flowcuts import Cuts, FlowcutsError
from flowcuts._listing import Listing
from flowcuts._options import Options
from flowcuts._structure.network import detect
from flowcuts.adapters import cvxpy as in_cvxpy
from flowcuts.adapters import mip as in_mip
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters.cli import main
from flowcuts.adapters.files import write_model
from flowcuts.lotsizing import generate

DATA = generate(12, c=3)
MODEL = DATA.model()
COLUMN = {name: column for column, name in enumerate(MODEL.column_names)}


def slack(inequality, values):
    """Python's own reading of the text."""
    left, sense, right = re.split(" ([<>])= ", re.sub(r"(?<=\d) (?=[a-z(])", " * ", inequality))
    excess = eval(f"({left}) - ({right})", dict(zip(MODEL.column_names, values, strict=True)))
    return excess if sense == ">" else -excess


@pytest.mark.parametrize(
    ("terms", "upper", "text"),
    [
        (
            {"stock_1": -0.25, "stock_2": -0.25, "setup_3": -2},
            -1.9999999999999711,
            "stock_1 + stock_2 >= 8 (1 - setup_3)",
        ),
        ({"stock_1": -1, "setup_2": -8, "setup_3": -8}, -8, "stock_1 >= 8 (1 - setup_2 - setup_3)"),
        ({"stock_1": -1, "setup_2": -8, "setup_3": -5}, -13, "stock_1 >= 8 (1 - setup_2) + 5 (1 - setup_3)"),
        ({"stock_1": -1, "setup_2": -8, "setup_3": -5}, -9, "stock_1 >= 9 - 8 setup_2 - 5 setup_3"),
        (
            {"stock_1": -4, "make_1": 4, "make_2": 4, "setup_1": -10},
            3e-13,
            "make_1 + make_2 - stock_1 <= 2.5 setup_1",
        ),
        ({"make_1": 1, "setup_1": -1e9}, 2, "make_1 <= 2 + 1e+09 setup_1"),
        ({"setup_1": -4, "setup_2": -8}, -4, "setup_1 + 2 setup_2 >= 1"),
    ],
)
def test_a_cut_is_written_as_a_person_would(terms, upper, text):
    cuts = Cuts.of([({COLUMN[name]: value for name, value in terms.items()}, upper)])
    (entry,) = Listing.of(detect(MODEL), cuts).entries(1)
    assert entry.splitlines()[1].strip() == text


def test_each_text_is_a_positive_multiple_of_its_cut():
    root = run_root(MODEL, Options.of("path"))
    points = np.random.default_rng(0).uniform(0, 9, (4, MODEL.num_columns))
    texts = [line for line in root.report.show_cuts(None).splitlines() if re.search("[<>]=", line)]
    assert len(texts) == len(root.cuts) > 10
    for cut, text in enumerate(texts):
        factors = [slack(text, point) / -root.cuts.violation(point)[cut] for point in points]
        assert factors == pytest.approx([abs(factors[0])] * 4, rel=1e-5)


def test_the_sets_are_those_of_the_papers_inequality():
    """Two arcs of 6 cover a supply of 10, with 2 to spare: y1 + y2 + 4 (1 - x1) + 4 (1 - x2) <= 10."""
    model = mip.Model(solver_name=mip.CBC)
    flows = [model.add_var(f"y{arc}", obj=-1 - arc) for arc in range(3)]
    for arc, flow in enumerate(flows):
        model += flow <= 6 * model.add_var(f"x{arc}", var_type=mip.BINARY, obj=0.5)
    model += mip.xsum(flows) <= 10, "supply"
    text = in_mip.tighten(model, cuts="cover", max_rounds=1).show_cuts()
    assert text.splitlines() == [
        "cut 0: path cover on supply",
        "  y1 + y2 <= 2 + 4 x1 + 4 x2",
        "  S+ = {y1, y2}, S- = {}, L- = {}",
    ]


@pytest.mark.parametrize("cuts", ["cover", "pack"])
def test_s_plus_enters_the_path_and_s_minus_leaves_it(cuts):
    text = run_root(generate(30).model(), Options.of(cuts)).report.show_cuts(None)
    signs = set()
    for rows, *sets in re.findall(r"path \w+ on (.*)\n.*\n  S\+ = {(.*?)}, S- = {(.*?)}", text):
        periods = [int(period) for period in re.findall(r"\d+", rows)]
        before = min(periods) - 1
        last = max(periods)
        entering = {f"stock_{before}", f"backlog_{last}", *(f"make_{period}" for period in periods)}
        leaving = {f"backlog_{before}", f"stock_{last}"}
        for sign, members, allowed in zip("+-", sets, (entering, leaving), strict=True):
            columns = {arc for arc in members.split(", ") if arc.isidentifier()}
            assert columns <= allowed
            signs.update(sign * bool(columns))
    assert signs == {"+", "-"}


def in_python_mip():
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    stock = 0
    for t, demand in enumerate(DATA.demand.tolist()):
        make = model.add_var(f"make[{t}]")
        model += make <= 60 * model.add_var(f"on[{t}]", var_type=mip.BINARY, obj=90)
        before = stock
        stock = model.add_var(f"stock[{t}]", obj=1)
        model += before + make - stock == demand, f"balance[{t}]"
    return model


@pytest.mark.parametrize("entry", ["tighten", "generator"])
def test_python_mip_is_asked_for_names_only_on_demand(entry, monkeypatch):
    model = in_python_mip()
    with monkeypatch.context() as patch:
        patch.setattr(model.solver, "var_get_name", None)
        if entry == "tighten":
            report = in_mip.tighten(model, cuts="path")
        else:
            report = in_mip.PathCutGenerator(model, cuts="path").report
    text = report.show_cuts(None)
    assert all(word in text for word in ("on balance[", "stock[", "(1 - on[", "S+ = {"))
    model.remove(model.vars[0])
    assert report.show_cuts(None) == text.replace("make[0]", "(removed column 0)")
    model.clear()
    assert "stock[" not in report.show_cuts(None)


def test_the_generator_shows_the_cuts_of_the_search_too():
    model = in_python_mip()
    generator = in_mip.PathCutGenerator(model, cuts="path", max_rounds=0)
    assert generator.report.show_cuts() == "no cuts"
    model.optimize(relax=True)
    generator.generate_constrs(model)
    assert generator.report.show_cuts(None).count("cut ") == generator.report.tree_cuts > 0
    assert "on[" in generator.report.show_cuts()


def test_cvxpy_cuts_have_the_names_of_the_variables():
    make = cp.Variable(12, name="make", nonneg=True)
    stock = cp.Variable(13, name="stock", nonneg=True)
    on = cp.Variable(12, name="on", boolean=True)
    rows = [stock[0] == 0, stock[:-1] + make - stock[1:] == DATA.demand, make <= 60 * on]
    report = in_cvxpy.tighten(
        cp.Problem(cp.Minimize(cp.sum(stock) + 90 * cp.sum(on)), rows), cuts="path"
    ).report
    assert re.search(r"stock\[\d+\] >= \d+ \(1 - on\[\d+\]\)", report.show_cuts(None))
    copy = pickle.loads(pickle.dumps(report))
    assert copy == report
    with pytest.raises(FlowcutsError, match="pickled"):
        copy.show_cuts()


def test_only_the_cuts_that_a_solver_gets_are_shown():
    report = run_root(MODEL, Options.of("node", max_rounds=1, solver="highs")).report
    assert "left out" in report.message
    assert report.show_cuts() == "no cuts"


@pytest.mark.parametrize("limit", [-1, 2.5, "3", True])
def test_a_bad_limit_is_refused(limit):
    with pytest.raises(FlowcutsError, match="limit"):
        run_root(MODEL, Options.of("none")).report.show_cuts(limit)


def test_a_name_cannot_steer_the_terminal():
    model = replace(MODEL, column_names=[f"\x1b[2J{name}" for name in MODEL.column_names])
    assert "\x1b" not in run_root(model, Options.of("path")).report.show_cuts()


def test_the_command_line_prints_as_many_as_asked(tmp_path, capsys):
    write_model(MODEL, tmp_path / "a.mps")
    assert main(["tighten", str(tmp_path / "a.mps"), "--cuts", "path", "--show-cuts", "3"]) == 0
    out = capsys.readouterr().out
    assert re.findall(r"^cut (\d+): .* on balance_", out, re.M) == ["0", "1", "2"]
    assert re.search(r"3 of \d+ cuts shown", out)
