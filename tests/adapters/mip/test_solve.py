"""`solve` on a python-mip model: the answer is where `optimize` leaves it, and the model stays as it was."""

import mip
import numpy as np
import pytest

from flowcuts import FlowcutsError, Separator
from flowcuts._feasibility import infeasibility
from flowcuts.adapters._solvers import cbc_api
from flowcuts.adapters.files import write_model
from flowcuts.adapters.mip import solve
from flowcuts.adapters.mip._model import read
from tests.adapters import bank
from tests.adapters.mip.support import (
    MODEL,
    Status,
    all_setups,
    every_hidden_constraint,
    forbid_two_setups,
    in_child,
    shared_line,
    values_of,
    with_generator,
)
from tests.modelling import has_same_points


def settings(native):
    keys = "max_seconds max_mip_gap max_nodes verbose threads preprocess cuts_generator start"
    return [getattr(native, key) for key in keys.split()]


@pytest.mark.parametrize("solver", ["highs", "cbc", "scip"])
@pytest.mark.parametrize("problem", ["maximised with a constant", "transport"])
@in_child
def test_the_answer_is_where_optimize_leaves_it(problem, solver):
    model = bank.PROBLEMS[problem]()
    native, best = bank.to_mip(model), pytest.approx(bank.mip_optimum(bank.to_mip(model)), rel=1e-6)
    before, rows = settings(native), read(native)
    result = solve(native, solver=solver, time_limit=60)
    values = values_of(native)
    assert (result.status, native.status, native.num_solutions) == ("optimal", Status.OPTIMAL, 1)
    assert [result.objective, native.objective_value, native.objective.x, native.objective_bound] == [
        best
    ] * 4
    assert (native.objective_values, native.gap) == ([best], pytest.approx(0, abs=1e-6))
    assert [var.xi(0) for var in native.vars] == values.tolist()
    assert not infeasibility(model, values)
    activity = rows.matrix @ values
    slacks = np.minimum(rows.row_upper - activity, activity - rows.row_lower)
    assert [row.slack for row in native.constrs] == pytest.approx(slacks, abs=1e-6)
    assert has_same_points(read(native), rows)
    assert settings(native) == before


@in_child
def test_the_model_can_be_changed_and_solved_again_by_either(optimum):
    native = bank.to_mip(MODEL)
    solve(native)
    native += mip.xsum(var for var, _ in all_setups(native)) >= 14
    changed = bank.mip_optimum(native)
    assert changed != optimum
    assert MODEL.objective(values_of(native)) == pytest.approx(changed)
    assert "optimize" not in vars(native.solver)
    assert solve(native).objective == pytest.approx(changed)
    native.reset()
    assert "optimize" not in vars(native.solver)


@every_hidden_constraint
@in_child
def test_sos_and_lazy_constraints_go_to_python_mip_with_the_cuts(way):
    native = bank.to_mip(MODEL)
    expected, before = forbid_two_setups(native, way), settings(native)
    result = solve(native, time_limit=60, gap=0)
    assert (result.status, result.objective, native.objective_value) == ("optimal", expected, expected)
    assert result.report.cuts
    assert "SOS or lazy" in result.message
    assert (settings(native), native.solver.num_rows()) == (before, MODEL.num_rows)


@in_child
def test_a_cutoff_and_a_generator_of_ours_are_honoured(optimum):
    native, report = with_generator()
    native.cutoff = report.lp_bound
    result = solve(native)
    assert (result.status, result.objective, result.report) == ("infeasible", None, report)
    assert solve(with_generator()[0]).objective == optimum


@in_child
def test_python_mip_heeds_a_setting_that_we_lack_with_our_threads_and_duals(optimum):
    native, seen = bank.to_mip(MODEL), []
    native.emphasis, optimize = mip.SearchEmphasis.OPTIMALITY, native.optimize
    native.optimize = lambda: seen.append(native.threads) or optimize()
    result = solve(native, threads=1, duals=True)
    assert "emphasis" in result.message
    assert (result.objective, seen[0], native.threads) == (optimum, 1, 0)
    assert any(row.pi for row in native.constrs)


@in_child
def test_an_lp_keeps_its_duals():
    native = mip.Model(solver_name=mip.CBC)
    row = native.add_constr(native.add_var(obj=3) >= 2)
    assert (solve(native).objective, row.pi) == (6, 3)


@in_child
def test_it_starts_from_the_users_start():
    model = shared_line(4, 12)
    native = bank.to_mip(model)
    native.optimize(max_solutions=1)
    values, native = values_of(native), bank.to_mip(model)
    native.start = list(zip(native.vars, values, strict=True))
    result = solve(native, time_limit=0)
    assert (result.status, native.status) == ("time_limit", Status.FEASIBLE)
    assert native.objective_value == pytest.approx(model.objective(values))


@in_child
def test_the_models_own_limits_are_the_defaults():
    native = bank.to_mip(shared_line())
    native.max_seconds = 0
    assert (solve(native).status, native.status) == ("time_limit", Status.NO_SOLUTION_FOUND)
    assert (native.objective_value, native.vars[0].x, native.num_solutions) == (None, None, 0)
    native.max_mip_gap = 0.5
    result = solve(native, time_limit=60)
    assert result.status == "optimal"
    assert 0.01 < result.gap <= 50


@in_child
def test_ctrl_c_leaves_the_best_solution_so_far():
    class Interrupts(Separator):
        def separate(self, point):
            raise KeyboardInterrupt

    native = bank.to_mip(MODEL)
    native.start = all_setups(native)
    with pytest.raises(KeyboardInterrupt):
        solve(native, cuts=Interrupts())
    assert native.status == Status.FEASIBLE
    assert not infeasibility(MODEL, values_of(native))


@in_child
def test_without_cbcs_private_parts_python_mip_solves_it(optimum):
    cbc_api.LACKING = "no Cbc_getRowNz"  # in this child only
    result = solve(bank.to_mip(MODEL))
    assert (result.objective, result.solver) == (optimum, "cbc")
    assert result.report.cuts


def test_bad_input_is_refused_before_any_work():
    native = bank.to_mip(MODEL)
    for keywords in ({"gap": 5}, {"solver": "gurobi"}, {"max_seconds": 1}):
        with pytest.raises(FlowcutsError, match=next(iter(keywords))):
            solve(native, **keywords)
    assert native.status == Status.LOADED
    with pytest.raises(FlowcutsError, match=r"mip\.Model, not str"):
        solve("model.lp")


def test_a_model_read_from_a_file_is_solved_by_the_methods(tmp_path):
    write_model(MODEL, path := tmp_path / "model.mps")
    native = mip.Model(solver_name=mip.CBC)
    native.read(str(path))
    result = solve(native)
    assert (result.status, result.message, bool(result.methods)) == ("optimal", "", True)
