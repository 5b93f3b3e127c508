"""What is particular to PuLP. These run on PuLP 3 and on PuLP 4."""

import numpy as np
import pulp
import pytest

from flowcuts import FlowcutsError
from flowcuts.adapters.pulp import Solver, solve, tighten
from tests.adapters import bank
from tests.modelling import optimum_of

pytestmark = pytest.mark.filterwarnings("error::flowcuts.FlowcutsWarning")

IS_PULP_3 = hasattr(pulp.LpProblem, "assignStatus")


def status(problem, expected):
    """PuLP 4 keeps no status in a problem."""
    return (problem.status, problem.sol_status) if IS_PULP_3 else expected


@pytest.mark.parametrize("name", ["maximised with a constant", "odd rows"])
def test_solve_leaves_the_answer_where_pulp_does(name):
    model = bank.PROBLEMS[name]()
    problem, _ = bank.to_pulp(model)
    text, result, optimum = str(problem), solve(problem, gap=0), bank.pulp_optimum(bank.to_pulp(model)[0])
    assert [result.objective, pulp.value(problem.objective)] == pytest.approx([optimum] * 2)
    assert (result.status, status(problem, (1, 1)), str(problem)) == ("optimal", (1, 1), text)
    assert problem.valid(1e-6)
    assert all(
        row.slack == pytest.approx(-row.value(), abs=1e-6) for row in bank.pulp_rows(problem) if row.keys()
    )


def test_solve_after_pulps_own_and_after_a_change():
    model = bank.lot_sizing()
    problem, x = bank.to_pulp(model)
    first = bank.pulp_optimum(problem)
    for setup in np.flatnonzero(model.integer)[:4]:
        x[setup].setInitialValue(1)
        x[setup].fixValue()
    assert solve(problem, gap=0).objective == pytest.approx(bank.pulp_optimum(problem))
    assert pulp.value(problem.objective) > first


def test_no_objective():
    problem = pulp.LpProblem()
    x = getattr(problem, "add_variable", pulp.LpVariable)("x", cat="Integer")
    problem += 2 * x >= 3
    problem += 2 * x <= 5
    assert (solve(problem).objective, x.varValue, problem.objective) == (0, 2, None)


def test_no_optimum_gets_pulps_status():
    problem, x = bank.to_pulp(bank.infeasible())
    x[0].setInitialValue(1)
    assert (solve(problem).status, x[0].varValue, status(problem, (-1, -1))) == ("infeasible", None, (-1, -1))
    problem, _ = bank.to_pulp(bank.lot_sizing())
    problem.setObjective(problem.objective + getattr(problem, "add_variable", pulp.LpVariable)("free"))
    assert (solve(problem).status, status(problem, (-2, -2))) == ("unbounded", (-2, -2))


def test_a_start_survives_tighten_and_reaches_solve():
    model = bank.PROBLEMS["two items"]()
    problem, x = bank.to_pulp(model)
    assert (solve(problem, time_limit=0).objective, status(problem, (0, 0))) == (None, (0, 0))
    bank.pulp_optimum(problem)
    start = [each.varValue for each in x]
    assert tighten(problem).cuts > 0
    assert [each.varValue for each in x] == start
    result = solve(problem, time_limit=0)
    assert (result.objective, status(problem, (1, 2))) == (pytest.approx(optimum_of(model)), (1, 2))


def test_a_second_tighten_replaces_the_cuts():
    model = bank.lot_sizing()
    problem, _ = bank.to_pulp(model)
    tighten(problem, cuts="path", max_rounds=1)
    cuts = tighten(problem, cuts="path").cuts
    assert len({row.name for row in bank.pulp_rows(problem) if "flowcut" in row.name}) == cuts
    assert bank.pulp_optimum(problem) == pytest.approx(optimum_of(model))


def test_sos_constraints_are_never_dropped():
    problem, x = bank.to_pulp(bank.lot_sizing())
    if IS_PULP_3:
        problem.sos1["pair"] = {x[0]: 1, x[1]: 2}
    else:
        problem.add_sos_group(pulp._rustcore.SosKind.Sos1, "pair", {x[0]: 1, x[1]: 2})
    with pytest.raises(FlowcutsError, match="SOS constraints: call tighten"):
        solve(problem)
    assert tighten(problem).cuts > 0


def test_the_solver_takes_pulps_options_and_gives_its_status(tmp_path, capsys):
    model = bank.PROBLEMS["maximised with a constant"]()
    (problem, x), (own, own_x) = bank.to_pulp(model), bank.to_pulp(model)
    solver = Solver(msg=False, timeLimit=60, gapRel=0, threads=1, logPath=str(tmp_path / "log"), cuts="path")
    ended = problem.solve(solver.copy())
    assert (ended if IS_PULP_3 else ended.status) == 1
    assert problem.objective.value() == pytest.approx(bank.pulp_optimum(own))
    assert ("optimal" in (tmp_path / "log").read_text(), capsys.readouterr().out) == (True, "")
    problem.solve(Solver(mip=False, msg=False))
    own.solve(pulp.HiGHS(mip=False, msg=False))
    assert [each.varValue for each in x] == pytest.approx([each.varValue for each in own_x])
    assert all(row.pi is not None for row in bank.pulp_rows(problem))
    with pytest.raises(FlowcutsError, match="maxNodes"):
        Solver(maxNodes=1)


@pytest.mark.parametrize("function", [solve, tighten])
def test_the_wrong_kind_of_object(function):
    with pytest.raises(FlowcutsError, match=r"takes a pulp\.LpProblem, not str"):
        function("plan.lp")
