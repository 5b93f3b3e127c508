"""Models and solutions as python-mip, HiGHS, SCIP, PuLP and Pyomo really write them.

The model: maximise 3 flow - open + step - slack - count + 7, with optimum 37.5.
"""

import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from flowcuts.adapters.files import read_model, read_solution
from tests.adapters.files.support import refusal

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def optimum(model):
    sign = -1 if model.maximize else 1
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    bounds = Bounds(model.lower, model.upper)
    return model.objective(
        milp(sign * model.cost, integrality=model.integer, bounds=bounds, constraints=rows).x
    )


MIP_SCRIPT = """
import mip
model = mip.Model("my model", solver_name="CBC")
flow, is_open = model.add_var("flow(1)", ub=10), model.add_var("open", var_type="B")
step = model.add_var("step", lb=-mip.INF, ub=-1, var_type="I")
slack, count = model.add_var("slack", lb=-mip.INF), model.add_var("count", var_type="I")
model.objective = -3 * flow + is_open - step + slack + count
model += flow <= 10 * is_open
model += slack + count >= -2.5
model += count + step >= 1
model.write("m.lp")
model.write("m.mps")
model.optimize()
model.write("m.sol")
for name in ("Köln", "Düsseldorf"):  # a long name switches from fixed to free MPS
    model = mip.Model(solver_name="CBC")
    near, far = model.add_var(f"to {name}", ub=4, obj=-1), model.add_var("x[1, 2]", ub=4, obj=-2)
    model += near + far <= 5, "cap 1"
    model += near - far <= 6, "cap 2"
    model.write(f"{name}.mps")
"""


def test_python_mip(tmp_path):
    subprocess.run([sys.executable, "-c", MIP_SCRIPT], cwd=tmp_path, check=True, capture_output=True)
    for path in (tmp_path / "m.lp", *tmp_path.glob("m.mps*")):  # CBC may add to the name
        model = read_model(path)
        assert optimum(model) == pytest.approx(-30.5)
        assert model.lower[model.column_names.index("step")] == -np.inf
        assert model.objective(read_solution(tmp_path / "m.sol", model)) == pytest.approx(-30.5)
    for name in ("Köln", "Düsseldorf"):
        model = read_model(next(tmp_path.glob(f"{name}.mps*")))
        assert (model.column_names, model.row_names) == ([f"to {name}", "x[1, 2]"], ["cap 1", "cap 2"])
        assert optimum(model) == pytest.approx(-9)


@pytest.mark.parametrize("file", ["m.lp", "m.mps"])
def test_highs(tmp_path, file):
    import highspy

    highs = highspy.Highs()
    highs.silent()
    flow, is_open = highs.addVariable(0, 10, name="flow"), highs.addBinary(name="open")
    step, slack = highs.addIntegral(-5, -1, name="step"), highs.addVariable(-np.inf, name="slack")
    count = highs.addIntegral(name="count")
    highs.addVariable(2, 5, type=highspy.HighsVarType.kSemiInteger, name="lot")
    highs.addConstr(flow <= 10 * is_open)
    highs.addConstr(-2.5 <= slack + count <= 4)
    highs.addRow(-1, np.inf, 0, [], [])
    highs.maximize(3 * flow - is_open + step - slack - count + 7)
    highs.writeModel(str(tmp_path / file))
    model = read_model(tmp_path / file)
    assert optimum(model) == pytest.approx(37.5)
    assert model.semicontinuous.tolist() == [False] * 5 + [True]
    assert model.integer[5] or (file, highs.version()[:4]) == ("m.lp", "1.11")  # which does not write it
    for style in (0, 1, 4):  # raw, pretty, sparse
        highs.writeSolution(str(tmp_path / "m.sol"), style)
        assert read_solution(tmp_path / "m.sol", model).tolist() == list(highs.getSolution().col_value)


@pytest.mark.parametrize(
    ("file", "name"), [("m.lp", "flow[1,a]"), ("m.lp", "a-b"), ("m.mps", "flow to Köln")]
)
def test_scip(tmp_path, file, name):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    flow, is_open = scip.addVar(name, ub=10), scip.addVar("open", "B")
    step, slack, count = (
        scip.addVar("step", "I", -5, -1),
        scip.addVar("slack", lb=None),
        scip.addVar("n", "I"),
    )
    scip.addCons(flow <= 10 * is_open)
    scip.addCons((slack + count <= 4) >= -2.5)
    scip.setObjective(3 * flow - is_open + step - slack - count + 7, "maximize")
    scip.writeProblem(str(path := tmp_path / file), verbose=False)
    scip.optimize()
    scip.writeBestSol(str(tmp_path / "m.sol"))
    model = read_model(path)
    assert name in model.column_names
    assert optimum(model) == pytest.approx(37.5)
    assert model.objective(read_solution(tmp_path / "m.sol", model)) == pytest.approx(37.5)
    scip.freeTransform()
    scip.addConsSOS1([step, count])
    scip.writeProblem(str(path), verbose=False)
    assert "SOS constraints" in refusal(path, read_model, path)


def test_pulp(tmp_path):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("p", pulp.LpMaximize)
    variable = getattr(problem, "add_variable", pulp.LpVariable)
    flow, is_open = variable("flow[1]", 0, 10), variable("open", cat="Binary")
    step, slack = variable("step", -5, -1, "Integer"), variable("slack")
    count = variable("count", 0, cat="Integer")
    problem += 3 * flow - is_open + step - slack - count
    problem += flow <= 10 * is_open
    problem += slack + count >= -2.5
    problem += count + step >= 1
    problem.writeLP(str(tmp_path / "m.lp"))
    problem.writeMPS(str(tmp_path / "comment.mps"))
    problem.writeMPS(str(tmp_path / "objsense.mps"), with_objsense=True)
    assert [optimum(read_model(path)) for path in tmp_path.iterdir()] == pytest.approx([30.5] * 3)


@pytest.mark.parametrize("cost", [3, 0.25, 3e-7, 3e12])
@pytest.mark.parametrize("with_objsense", [False, True])
def test_the_sign_of_a_maximisation_from_pulp(tmp_path, cost, with_objsense):
    pulp = pytest.importorskip("pulp")
    problem = pulp.LpProblem("p", pulp.LpMaximize)
    variable = getattr(problem, "add_variable", pulp.LpVariable)
    problem += cost * variable("x", 0, cost)
    problem.writeMPS(str(tmp_path / "m.mps"), with_objsense=with_objsense)
    model = read_model(tmp_path / "m.mps")
    assert (model.maximize, model.cost.tolist()) == (True, [cost])


@pytest.mark.parametrize("file", ["m.lp", "m.mps"])
def test_pyomo(tmp_path, file):
    pyomo = pytest.importorskip("pyomo.environ")
    model = pyomo.ConcreteModel()
    model.flow, model.open = pyomo.Var(bounds=(0, 10)), pyomo.Var(within=pyomo.Binary)
    model.step, model.slack = pyomo.Var(within=pyomo.Integers, bounds=(-5, -1)), pyomo.Var()
    model.count = pyomo.Var(within=pyomo.NonNegativeIntegers)
    profit = 3 * model.flow - model.open + model.step - model.slack - model.count + 7
    model.profit = pyomo.Objective(expr=profit, sense=pyomo.maximize)
    model.capacity = pyomo.Constraint(expr=model.flow <= 10 * model.open)
    model.band = pyomo.Constraint(expr=(-2.5, model.slack + model.count, 4))
    model.write(str(path := tmp_path / file), io_options={"symbolic_solver_labels": True})
    assert optimum(read_model(path)) == pytest.approx(37.5)
    model.square = pyomo.Constraint(expr=model.flow**2 <= 4)
    model.write(str(path))
    assert "quadratic" in refusal(path, read_model, path)
