"""`solve` in the HiGHS, SCIP and SciPy adapters leaves its answer where the library's own solve does."""

from dataclasses import replace

import highspy
import numpy as np
import pyscipopt
import pytest
from scipy.optimize import milp

from flowcuts import FlowcutsError, LinearModel
from flowcuts._feasibility import infeasibility
from flowcuts.adapters import highs, scip, scipy
from tests.adapters import bank
from tests.adapters.test_big_m import MODELS as BIG_M
from tests.modelling import optimum_of

MODEL = bank.lot_sizing(16)
UNBOUNDED = LinearModel(np.array([[1, -1]]), 0, np.inf, 0, np.inf, [False, True], [-1, 1])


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
@pytest.mark.parametrize("name", ["lot sizing", "maximised with a constant", "two items", "transport"])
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


@every_adapter
def test_infeasible_and_unbounded_models_get_the_librarys_status(solve):
    assert solve(bank.infeasible()) == ("infeasible", None, None)
    assert "unbounded" in solve(UNBOUNDED)[0]


@every_adapter
def test_a_bad_keyword_is_an_error(solve):
    with pytest.raises(FlowcutsError, match="gap must be"):
        solve(MODEL, gap=-1)


@pytest.mark.parametrize("solve", [in_highs, in_scip])
def test_the_start_is_the_answer_when_there_is_no_time(solve):
    start = poor_plan(MODEL)
    status, objective, _ = solve(MODEL, start, time_limit=0)
    assert "time" in status
    assert objective == pytest.approx(MODEL.objective(start))


@pytest.mark.parametrize("solve", [in_highs, in_scip])
def test_a_solution_within_our_tolerance_but_not_the_librarys_is_kept(solve):
    start = milp(**bank.to_scipy(MODEL)).x
    start[np.argmax(start * (MODEL.cost > 0))] -= 1e-4
    assert not infeasibility(MODEL, start)
    status, objective, _ = solve(MODEL, start, cuts="path")
    assert (status, objective) == ("optimal", pytest.approx(optimum_of(MODEL), rel=1e-5))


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
