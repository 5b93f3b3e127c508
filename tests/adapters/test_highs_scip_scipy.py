"""What is particular to the HiGHS, SciPy and SCIP adapters."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pyscipopt
import pytest
from scipy.optimize import LinearConstraint, milp

from flowcuts import FlowcutsError, FlowcutsWarning, Separator
from flowcuts.adapters import highs, scip, scipy
from tests.adapters import bank

MODEL = bank.lot_sizing(16)


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)


def test_a_users_highs_solve_with_any_threads_works_before_and_after_ours():
    def session():
        for threads in (2, 1, 3):
            highspy.Highs.resetGlobalScheduler(True)
            for _ in range(2):
                native = bank.to_highs(MODEL)
                native.setOptionValue("threads", threads)
                if threads == 2:
                    yield bank.highs_optimum(native)
                assert highs.tighten(native).cuts
                assert native.getOptionValue("threads")[1] == threads
                yield bank.highs_optimum(native)

    with ThreadPoolExecutor(1) as thread:  # a thread whose pool no other test has sized
        optima = thread.submit(lambda: list(session())).result()
    assert optima == pytest.approx([milp(**bank.to_scipy(MODEL)).fun] * 8)


def test_highs_is_read_in_either_layout_and_cuts_get_names():
    by_row, by_column = bank.to_highs(MODEL), bank.to_highs(MODEL)
    by_row.ensureRowwise()
    by_column.ensureColwise()
    by_column.passRowName(0, "flowcut_0")
    assert highs.tighten(by_row).bound == pytest.approx(highs.tighten(by_column).bound)
    assert by_column.getRowName(MODEL.num_rows)[1] == "flowcut_1"


def test_highs_refuses_objectives_that_its_bounds_would_ignore():
    quadratic, several = bank.to_highs(MODEL), bank.to_highs(MODEL)
    quadratic.passHessian(MODEL.num_columns, 1, 1, [0] + [1] * MODEL.num_columns, [0], [1.0])
    objective = highspy.HighsLinearObjective()
    objective.coefficients = MODEL.cost.tolist()
    several.addLinearObjective(objective)
    refused = [(quadratic, "quadratic"), (MODEL, "LinearModel")]
    refused += [(several, "several objectives")] * hasattr(several, "getNumLinearObjectives")
    for native, cause in refused:
        with pytest.raises(FlowcutsError, match=cause):
            highs.tighten(native)
    assert highs.tighten(highspy.Highs()).status == "no_network"


def test_scipy_takes_constraints_in_every_form_that_milp_does():
    arguments = bank.to_scipy(MODEL) | {"bounds": (MODEL.lower, MODEL.upper)}
    triple = MODEL.matrix.toarray(), MODEL.row_lower, MODEL.row_upper
    thirds = [tuple(part[rows] for part in triple) for rows in np.array_split(range(MODEL.num_rows), 3)]
    mixed = [LinearConstraint(*thirds[0]), *thirds[1:]]
    expected = scipy.tighten(**arguments).report.bound
    optimum = milp(**arguments).fun
    for form in (triple, [triple], thirds, mixed, [LinearConstraint(*third) for third in thirds]):
        result = scipy.tighten(**arguments | {"constraints": form})
        assert result.report.bound == pytest.approx(expected)
        assert milp(**arguments | {"constraints": result.constraints}).fun == pytest.approx(optimum)
    assert len(mixed) == 3
    assert scipy.tighten([1, 2]).constraints == []


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("c", [[1, 2], [3, 4]], "c must be"),
        ("c", MODEL.cost * np.nan, "NaN"),
        ("integrality", [1, 0], "integrality must be"),
        ("integrality", 4, "integrality takes"),
        ("bounds", 5, "bounds takes"),
        ("constraints", "rows", "constraints takes"),
        ("constraints", LinearConstraint([[1, 1]], 0, 1), "2 columns"),
        ("check_solution", [1, 2], "shape"),
        ("check_solution", "best.sol", "takes numbers"),
    ],
)
def test_scipy_names_the_bad_argument(key, value, cause):
    with pytest.raises(FlowcutsError, match=cause):
        scipy.tighten(**bank.to_scipy(MODEL) | {key: value})


def test_scip_separates_in_its_search_with_presolve_on_and_solves_twice():
    model = bank.lot_sizing(30)
    native, variables = bank.to_scip(model)
    native.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
    report = scip.PathCutSeparator(native, max_rounds=0).report
    optimum = pytest.approx(bank.highs_optimum(bank.to_highs(model)))
    assert bank.scip_optimum(native) == optimum
    assert native.getNVars() < len(variables)
    assert report.tree_cuts > 0 < native.getNCutsApplied()
    with pytest.raises(FlowcutsError, match="freeTransform"):
        scip.tighten(native)
    native.freeTransform()
    assert bank.scip_optimum(native) == optimum


def test_scip_warns_of_a_changed_model_until_it_has_a_new_separator(recwarn):
    (native, _), (plain, _) = bank.to_scip(MODEL), bank.to_scip(MODEL)
    scip.PathCutSeparator(native)
    for model in (native, plain):
        model.delCons(model.getConss()[5])
    optimum = pytest.approx(bank.scip_optimum(plain))
    with pytest.warns(FlowcutsWarning, match="has changed"):
        assert bank.scip_optimum(native) == optimum
    native.freeTransform()
    assert scip.PathCutSeparator(native).report.cuts
    assert bank.scip_optimum(native) == optimum
    assert not recwarn


def test_scip_warns_of_a_failed_callback():
    class Broken(Separator):
        def separate(self, point):
            return 1 / 0

    native, _ = bank.to_scip(MODEL)
    scip.PathCutSeparator(native, cuts=Broken(), max_rounds=0)
    with pytest.warns(FlowcutsWarning, match="ZeroDivisionError"):
        assert bank.scip_optimum(native) == pytest.approx(bank.highs_optimum(bank.to_highs(MODEL)))


@pytest.mark.parametrize("entry", [scip.tighten, scip.PathCutSeparator])
def test_scip_keeps_what_is_not_linear_and_says_so(entry):
    def build():
        native, x = bank.to_scip(MODEL)
        native.addCons(x[2] * x[2] <= native.addVar(obj=0.05))
        native.addConsSOS1([x[4], x[5], x[6]])
        native.addConsIndicator(x[9] <= 20, x[16])
        return native

    native = build()
    report = getattr(result := entry(native), "report", result)
    assert report.cuts
    assert "other constraints left out: 3" in report.message
    assert report.bound <= bank.scip_optimum(native) == pytest.approx(bank.scip_optimum(build()), rel=1e-6)


def test_check_solution_takes_the_variables_of_highs_and_scip():
    native = bank.to_highs(MODEL)
    with pytest.raises(FlowcutsError, match="c16 = 2 is outside"):
        highs.tighten(native, check_solution={native.getVariables()[16]: 2})
    native, variables = bank.to_scip(MODEL)
    with pytest.raises(FlowcutsError, match=f"{variables[16].name} = 2 is outside"):
        scip.tighten(native, check_solution=[(variables[16], 2)])


@pytest.mark.parametrize("module", ["scip", "_solvers.scip"])
def test_without_scip_the_error_names_the_extra(module):
    done = python(f"import sys; sys.modules['pyscipopt'] = None; import flowcuts.adapters.{module}")
    assert "pip install 'flowcuts[scip]'" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("module", "own"), [("mip", "mip"), ("highs", ""), ("scipy", ""), ("scip", "pyscipopt")]
)
def test_an_adapter_loads_no_other_solver(module, own):
    others = "{'mip', 'pyscipopt', 'cvxpy'}"
    done = python(f"import sys, flowcuts.adapters.{module}; print(*{others} & set(sys.modules))")
    assert (done.returncode, done.stdout.strip()) == (0, own)
