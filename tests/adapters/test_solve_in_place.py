"""`solve` in the HiGHS, SCIP and SciPy adapters leaves its answer where the library's own solve does."""

from dataclasses import replace

import highspy
import numpy as np
import pyscipopt
import pytest
from scipy.optimize import milp

from flowcuts import LinearModel
from flowcuts._feasibility import infeasibility
from flowcuts.adapters import highs, scip, scipy
from tests.adapters import bank
from tests.adapters.test_big_m import MODELS as BIG_M
from tests.modelling import optimum_of

_LIMITS = "row_lower", "row_upper", "lower", "upper"
MODEL = bank.lot_sizing(16)


def in_highs(model, start=None, **keywords):
    native = bank.to_highs(model)
    if start is not None:
        native.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    keys = "time_limit", "mip_abs_gap", "mip_rel_gap", "presolve", "objective_target", "output_flag"
    options = [native.getOptionValue(key) for key in keys]
    result = highs.solve(native, **keywords)
    assert (native.getNumRow(), [native.getOptionValue(key) for key in keys]) == (model.num_rows, options)
    status = native.modelStatusToString(native.getModelStatus()).lower()
    if result.objective is None:
        return status, None, None
    assert result.objective == pytest.approx(native.getObjectiveValue())
    return status, result.objective, np.array(native.getSolution().col_value)


def in_scip(model, start=None, **keywords):
    native, variables = bank.to_scip(model)
    if start is not None:
        offer(native, variables, start)
    rows, parameters = native.getNConss(), native.getParams()
    result = scip.solve(native, **keywords)
    answer = native.getStatus(), None, None
    if result.objective is not None:
        assert result.objective == pytest.approx(native.getObjVal())
        answer = native.getStatus(), result.objective, np.array([native.getVal(one) for one in variables])
    native.freeTransform()
    assert (native.getNConss(), native.getParams()) == (rows, parameters)
    return answer


def in_scipy(model, **keywords):
    found = scipy.solve(**bank.to_scipy(model), **keywords)
    assert found.success == (found.status == 0)
    status = ["optimal", "time limit", "infeasible", "unbounded"][found.status]
    if found.x is None:
        return status, None, None
    return status, (-found.fun if model.maximize else found.fun) + model.offset, found.x


def offer(native, variables, values):
    solution = native.createSol()
    for variable, value in zip(variables, values, strict=True):
        native.setSolVal(solution, variable, value)
    native.addSol(solution)


def poor_plan(model):
    return milp(**bank.to_scipy(replace(model, lower=np.where(model.integer, 1, model.lower)))).x


every_adapter = pytest.mark.parametrize("solve", [in_highs, in_scip, in_scipy])


@every_adapter
@pytest.mark.parametrize("name", ["two items", "transport"])
def test_the_optimum_is_where_the_library_leaves_it(name, solve):
    model = bank.PROBLEMS[name]()
    status, objective, values = solve(model)
    assert (status, infeasibility(model, values)) == ("optimal", "")
    best = bank.highs_optimum(bank.to_highs(model))
    assert [objective, model.objective(values)] == pytest.approx([best, best], rel=1e-4)


@every_adapter
@pytest.mark.parametrize("name", BIG_M)
def test_a_big_m_does_not_leak(name, solve):
    model = BIG_M[name](1e12)
    _, objective, values = solve(model)
    assert not infeasibility(model, values)
    assert objective == pytest.approx(optimum_of(BIG_M[name](1e3)), rel=1e-4)


@pytest.mark.parametrize("solve", [in_highs, in_scip])
def test_the_start_is_the_answer_when_there_is_no_time(solve):
    start = poor_plan(MODEL)
    status, objective, _ = solve(MODEL, start, time_limit=0)
    assert "time" in status
    assert objective == pytest.approx(MODEL.objective(start))


def test_highs_keeps_the_solutions_that_it_saved():
    native = bank.to_highs(MODEL)
    native.setOptionValue("mip_improving_solution_save", True)
    result = highs.solve(native, cuts="path")
    assert result.report.cuts
    assert native.getSavedMipSolutions()[-1].objective == pytest.approx(result.objective)


def test_highs_gives_no_bound_for_several_objectives():
    native = bank.to_highs(MODEL)
    objective = highspy.HighsLinearObjective()
    objective.coefficients = MODEL.cost
    objective.weight = 2
    native.addLinearObjective(objective)
    result = highs.solve(native, gap=0.5)
    assert (result.status, result.bound) == ("optimal", None)


def test_highs_shows_the_answer_until_the_model_changes(tmp_path):
    native = bank.to_highs(MODEL)
    result = highs.solve(native, duals=True)
    assert native.getInfoValue("mip_dual_bound")[1] == result.bound
    native.writeSolution(str(tmp_path / "plan.sol"), 0)
    words = (tmp_path / "plan.sol").read_text().split()
    assert (words[2], words[7], float(words[9])) == ("Optimal", "Feasible", pytest.approx(result.objective))
    native.changeColCost(0, 1000)
    assert native.getModelStatus() == highspy.HighsModelStatus.kNotset
    assert bank.highs_optimum(native) > result.objective + 1


def test_highs_keeps_large_semi_continuous_lots():
    model = bank.PROBLEMS["minimum lots"]()
    scale = np.where(model.integer, 1, 1e4)
    limits = {key: getattr(model, key) * (1e4 if "row" in key else scale) for key in _LIMITS}
    large = replace(model, matrix=model.matrix * 1e4 / scale, cost=model.cost / scale, **limits)
    status, objective, values = in_highs(large)
    assert (status, objective) == ("optimal", pytest.approx(milp(**bank.to_scipy(model)).fun, rel=1e-4))
    assert not infeasibility(large, values)


@pytest.mark.parametrize("setting", ["mip_max_improving_sols", "callback"])
def test_highs_heeds_an_option_or_callback_that_we_lack(setting):
    native, seen = bank.to_highs(model := bank.PROBLEMS["two items"]()), []
    if setting == "callback":
        native.cbMipImprovingSolution.subscribe(lambda event: seen.append(event.data_out.mip_primal_bound))
    else:
        native.setOptionValue(setting, 1)
    result = highs.solve(native, cuts="node", duals=True)
    assert setting in result.message
    assert (native.getNumRow(), native.getSolution().dual_valid) == (model.num_rows, True)
    assert result.report.cuts
    cost = model.objective(np.array(native.getSolution().col_value))
    assert [result.objective, native.getObjectiveValue(), *seen[-1:]] == pytest.approx(
        [cost] * (2 + bool(seen))
    )
    assert (native.getModelStatus().name, bool(seen)) in [("kSolutionLimit", False), ("kOptimal", True)]


@pytest.mark.parametrize("feature", ["limits/nodes", "event handler", "partial solution", "reoptimizes"])
def test_scip_itself_solves_a_model_with_what_we_lack(feature):
    native, variables = bank.to_scip(MODEL)
    if feature == "limits/nodes":
        native.setParam(feature, 1000)
    elif feature == "event handler":
        native.includeEventhdlr(type("Log", (pyscipopt.Eventhdlr,), {})(), "log", "")
    elif feature == "partial solution":
        native.setSolVal(partial := native.createPartialSol(), variables[0], 20)
        native.addSol(partial)
    else:
        native.enableReoptimization()
    result = scip.solve(native)
    assert feature in result.message
    assert [result.objective, native.getObjVal()] == pytest.approx([optimum_of(MODEL)] * 2, rel=1e-5)


def test_a_start_survives_tighten():
    start = poor_plan(MODEL)
    for columns in (np.arange(len(start)), np.flatnonzero(MODEL.integer)):
        native = bank.to_highs(MODEL)
        native.setSolution(len(columns), columns.astype(np.int32), start[columns])
        assert highs.tighten(native).cuts
        assert np.array(native.getSolution().col_value)[columns] == pytest.approx(start[columns])
    native, variables = bank.to_scip(MODEL)
    offer(native, variables, start)
    assert scip.tighten(native).cuts
    native.setParam("limits/time", 0)
    native.optimize()
    assert pytest.approx(MODEL.objective(start)) in [native.getSolObjVal(one) for one in native.getSols()]


def test_highs_solves_a_quadratic_programme_itself():
    native = bank.to_highs(LinearModel(np.array([[1.0]]), 0, 9, 0, 9, False, [-4]))
    native.passHessian(1, 1, 1, [0, 1], [0], [2.0])
    assert highs.solve(native).objective == pytest.approx(-4, rel=1e-5)
    assert native.getModelStatus() == highspy.HighsModelStatus.kOptimal


def test_highs_solves_for_an_added_objective_itself():
    native, objective = bank.to_highs(MODEL), highspy.HighsLinearObjective()
    objective.coefficients, objective.weight = (1.0 * MODEL.integer).tolist(), 1.0
    native.addLinearObjective(objective)
    fewest = optimum_of(replace(MODEL, cost=1.0 * MODEL.integer))
    assert highs.solve(native).objective == pytest.approx(fewest)
    assert np.array(native.getSolution().col_value)[MODEL.integer].sum() == pytest.approx(fewest)


def test_scip_keeps_a_special_ordered_set():
    plain, ours = bank.to_scip(MODEL), bank.to_scip(MODEL)
    best = milp(**bank.to_scipy(MODEL))
    for native, variables in (plain, ours):
        native.addConsSOS1([variables[j] for j in np.flatnonzero(best.x[:16] > 1)[1:3]])
    assert scip.solve(ours[0]).objective == pytest.approx(bank.scip_optimum(plain[0]), rel=1e-4)
    assert ours[0].getObjVal() > best.fun + 1


def test_scip_keeps_a_lazy_constraint():
    native, variables = bank.to_scip(MODEL)
    unused = variables[np.flatnonzero(MODEL.integer & (milp(**bank.to_scipy(MODEL)).x < 0.5))[0]]

    class MustOpen(pyscipopt.Conshdlr):
        def conscheck(self, constraints, solution, *_):
            is_open = self.model.getSolVal(solution, unused) > 0.5
            return {"result": pyscipopt.SCIP_RESULT.FEASIBLE if is_open else pyscipopt.SCIP_RESULT.INFEASIBLE}

        def consenfolp(self, *_):
            if self.model.getSolVal(None, unused) > 0.5:
                return {"result": pyscipopt.SCIP_RESULT.FEASIBLE}
            self.model.addCons(unused >= 1)
            return {"result": pyscipopt.SCIP_RESULT.CONSADDED}

        def conslock(self, constraint, kind, positive, negative):
            self.model.addVarLocks(self.model.getTransformedVar(unused), positive, negative)

    native.includeConshdlr(MustOpen(), "must_open", "", enfopriority=-1, chckpriority=-1, needscons=False)
    assert scip.solve(native).status == "optimal"
    assert native.getVal(unused) == pytest.approx(1)
    native.freeTransform()  # while the handler can still reach its model


def test_scipy_hands_other_options_to_milp():
    arguments = bank.to_scipy(MODEL)
    found = scipy.solve(**arguments | {"options": {"presolve": False}})
    assert found.report.cuts
    assert found.fun == pytest.approx(milp(**arguments).fun, rel=1e-4)
    assert set(scipy.solve(**arguments)) == set(found) == {*milp(**arguments), "report"}


@pytest.mark.skipif(pyscipopt.Model().version() < 10, reason="its statistics name symmetry all the same")
def test_scip_looks_for_no_symmetry_while_it_takes_the_answer(tmp_path):
    """That search takes seconds in a large model, after the time limit."""
    model = pyscipopt.Model()
    model.hideOutput()
    flows = [model.addVar(obj=1) for _ in range(4)]
    for flow in flows:
        model.addCons(flow <= 8 * model.addVar(vtype="B", obj=10))
    model.addCons(pyscipopt.quicksum(flows) == 13)
    assert scip.solve(model).objective == pytest.approx(33)
    model.writeStatistics(str(path := tmp_path / "statistics.txt"))
    assert "orbital reduction" not in path.read_text()
