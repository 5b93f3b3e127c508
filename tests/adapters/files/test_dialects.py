"""What a file means because of its writer, and the files that have two readings."""

from math import inf

import pytest

from flowcuts.adapters.files import read_model, read_solution
from tests.adapters.files.support import MPS, assert_same, refusal, saved

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")

GUROBI = "\\ Model p\n\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"
PULP = "\\* p *\\\n"
ODD = ["ship_Lyon-Nice", "t08:00", "2nd", "0_make", "2024-01-05", "x[1,-2]", "y+z", "p*q", "r<s", "a=b"]
ODD += ["a->b", "a:", ":a", "a\\b", ".a", "$a", "a[", "(1,'a')", "x-1", "max", "st", "S1"]


def by_gurobi(gurobi, path, name, integer):
    model = gurobi.Model()
    odd, plain = model.addVar(ub=4, vtype="CI"[integer], name=name), model.addVar(name="x")
    model.setObjective(odd - 3 * plain)
    model.addConstr(odd + 2 * plain <= 5, name)
    model.write(path)


def by_pulp(_, path, name, integer):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("p")
    odd = problem.add_variable(name, 0, 4, "Integer" if integer else "Continuous")
    plain = problem.add_variable("x", 0)
    problem += odd - 3 * plain
    problem += odd + 2 * plain <= 5, name
    (problem.writeLP if path.endswith(".lp") else problem.writeMPS)(path)


@pytest.mark.parametrize("write", [by_gurobi, by_pulp])
@pytest.mark.parametrize("file", ["m.lp", "m.mps"])
@pytest.mark.parametrize("integer", [False, True])
def test_odd_names_in_every_section(tmp_path, gurobi, write, file, integer):
    for name in ODD:
        write(gurobi, str(tmp_path / file), name, integer)
        model = read_model(tmp_path / file)
        columns = zip(model.cost, model.matrix.toarray()[0], model.upper, model.integer, strict=True)
        assert sorted(columns) == [(-3, 2, inf, False), (1, 1, 4, integer)], name
        assert (model.row_upper.tolist(), model.offset) == ([5], 0), name


@pytest.mark.parametrize("write", [by_gurobi, by_pulp])
@pytest.mark.parametrize("name", ["12", "0", "1e3", "1.5"])
def test_a_name_like_a_number_is_refused(tmp_path, gurobi, write, name):
    write(gurobi, str(path := tmp_path / "m.lp"), name, False)
    assert f"'{name}' may be a constant or a column's name" in refusal(path, read_model, path)


def test_a_solution_from_gurobi_leaves_out_its_constant(tmp_path, gurobi):
    model = gurobi.Model()
    model.setObjective(model.addVar(2, name="a-b") + 7)
    model.optimize()
    model.write(str(tmp_path / "m.lp"))
    model.write(str(tmp_path / "m.sol"))
    read = read_model(tmp_path / "m.lp")
    assert read.objective(read_solution(tmp_path / "m.sol", read)) == 9


def lp(head, objective, row, tail=""):
    return f"{head}Minimize\n {objective}\nSubject To\n {row}\n{tail}\nEnd\n"


@pytest.mark.parametrize("head", ["", GUROBI, PULP])
@pytest.mark.parametrize("row", ["c: x - y >= 1", "c:x - y >= 1", "c: x - y>=1", "c: -y + x >= 1\\note"])
def test_typed_lines_read_alike_under_any_header(tmp_path, head, row):
    model = read_model(saved(tmp_path, lp(head, "obj: x + y + 7", row, "Bounds\n 0<=x <= 5")))
    assert (model.column_names, model.row_names, model.offset) == (["x", "y"], ["c"], 7)
    assert (model.matrix.toarray().tolist(), model.upper.tolist()) == ([[1, -1]], [5, inf])


@pytest.mark.parametrize(
    ("objective", "row"), [("x-y", "c-1: x-y >= 1"), ("x + y", "c-1: x-y >= 1\n x-y <= 3")]
)
def test_a_difference_without_spaces(tmp_path, objective, row):
    model = read_model(saved(tmp_path, lp("", objective, row)))
    assert (model.column_names, model.row_names[0]) == (["x", "y"], "c-1")
    assert model.matrix.toarray()[0].tolist() == [1, -1]


AMBIGUOUS = [
    (lp("", "2 a-b + x", "a-b + x >= 1"), "line 2: 'a-b' may be one name or an expression"),
    (lp("", "f-1 + f-2", "f-1 + f-2 >= 1"), "line 2: 'f-1' may be one name"),
    (lp("", "0_a + x", "0_a + x >= 1"), "line 2: '0_a' is not a number, and may be a name or a product"),
    (lp("", "x", "x >= 1", "Bounds\n a-b <= 4"), "if 'a-b' is one name, rename it"),
    (lp(GUROBI, "x + y", "c: x+y >= 1"), "line 6: 'x+y' may be one name"),
    (lp(GUROBI, "x + y", "c: 2x + y >= 1"), "line 6: '2x' is not a number, and may be"),
    (lp(GUROBI, "-a + y", "c: -a + y >= 1"), "line 4: '-a' may be one name"),
    (lp(GUROBI, "a-b + a + b", "c: a-b + a>1"), "line 6: expected"),
    (lp(GUROBI, "Constant + 7 Constant", "c: Constant <= 3", "Bounds\n Constant = 1"), "line 4: 'Constant'"),
    (lp(PULP, "2x + 3y", "c: 4x + 5y >= 1"), "line 3: '2x' is not a number, and may be"),
]


@pytest.mark.parametrize(("content", "cause"), AMBIGUOUS, ids=[cause for _, cause in AMBIGUOUS])
def test_two_readings_are_refused(tmp_path, content, cause):
    path = saved(tmp_path, content)
    assert cause in refusal(path, read_model, path)


def test_a_signature_survives_an_editor(tmp_path):
    head = "\n\\ a note\n" + GUROBI.replace(" ", "\xa0").replace("-", "\u2013")
    assert read_model(saved(tmp_path, lp(head, "a-b", "c: a-b >= 1"))).column_names == ["a-b"]


def test_what_glpk_and_or_tools_leave_unsaid_in_lp(tmp_path):
    text = lp("\\* Problem: p *\\\n\n", "obj: + x\n\\* constant term = -7 *\\", "c: + x >= 1")
    assert read_model(saved(tmp_path, text)).offset == -7
    text = lp("\\ Generated by MPModelProtoExporter\n", "x", "x + y >= 1", "Bounds\n x <= 5\n 0 <= y <= 5")
    assert read_model(saved(tmp_path, text)).lower.tolist() == [-inf, 0]


def test_the_sign_of_the_constant_in_mps_from_glpk(tmp_path):
    assert read_model(saved(tmp_path, "* Non-zeros:  3\n* Format:     Free MPS\n*\n" + MPS)).offset == -7


@pytest.mark.parametrize("comment", ["$ empty column", "$x 1", "$"])
@pytest.mark.parametrize("floor", ["floor", "$loor", "fl or"])
def test_dollar_comments(tmp_path, comment, floor):
    text = MPS.replace("floor", floor).replace("step", "$tep")
    lines = [
        f"{line:{39 if len(line) < 39 else 63}}{comment}" if line[0] == " " and "MAX" not in line else line
        for line in text.splitlines()
    ]
    model = read_model(saved(tmp_path, "\n".join(["$ a plan", *lines])))
    assert (model.row_names[1], model.column_names[2]) == (floor, "$tep")
    assert_same(model, read_model(saved(tmp_path, MPS)), names=False)


@pytest.mark.parametrize(
    ("head", "name"),
    [("", "spare"), ("* Generated by MPModelProtoExporter\n", "step2"), ("OBJSENSE\n MAX\n", "step2")],
)
def test_a_column_with_only_a_bound(tmp_path, head, name):
    model = read_model(saved(tmp_path, head + MPS.replace("ENDATA", f" UI BND {name} 5\nENDATA")))
    assert (model.column_names[4], model.upper[4], model.integer[4], model.cost[4]) == (name, 5, True, 0)


@pytest.mark.parametrize("name", ["setp", "Step", "ste", "stop"])
def test_a_bound_on_a_misspelt_column_is_refused(tmp_path, name):
    path = saved(tmp_path, MPS.replace("ENDATA", f" UP BND {name} 5\nENDATA"))
    assert f"line 22: column '{name}' is not declared in COLUMNS, and may be a slip for 'step'" in refusal(
        path, read_model, path
    )


@pytest.mark.parametrize("costs", [["e-11", "e-12"], ["e+00", "e0"]])
def test_a_maximisation_that_either_pulp_may_have_written_is_refused(tmp_path, costs):
    columns = "".join(f" x{at} OBJ 3.000000000000{cost}\n" for at, cost in enumerate(costs))
    path = saved(tmp_path, f"*SENSE:Maximize\nNAME p\nROWS\n N OBJ\nCOLUMNS\n{columns}ENDATA\n")
    assert "line 1: PuLP 4 negates the costs" in refusal(path, read_model, path)
