"""What is particular to linopy: cuts as constraints, scaling, and what is not linear."""

from importlib import import_module

import numpy as np
import pytest

from flowcuts import FlowcutsError, InvalidCutError
from tests.adapters import bank
from tests.adapters.test_contract import plan
from tests.adapters.users import Linopy

linopy = pytest.importorskip("linopy")
pytestmark = pytest.mark.filterwarnings("error::flowcuts.FlowcutsWarning")


def adapter():
    return import_module("flowcuts.adapters.linopy")


def own_optimum(native, solver="highs", **options):
    assert native.solve(solver, progress=False, **options) == ("ok", "optimal")
    return pytest.approx(native.objective.value, rel=1e-5)


def test_a_second_tighten_replaces_the_cuts():
    user, less = Linopy(plan()), plan((7, 2, 11, 4, 15, 8))
    optimum = own_optimum(user.native)
    report = user.tighten(cuts="path", check_solution=user.native.solution)
    assert user.native.ncons == user.model.num_rows + report.cuts
    assert own_optimum(user.native) == optimum.expected
    with pytest.raises(InvalidCutError):
        user.tighten(cuts=bank.NeverSetUp(), check_solution=user.native.solution)
    user.change(less)
    optimum = own_optimum(Linopy(less).native)
    assert user.solve().objective == optimum
    report = user.tighten(cuts="path")
    relaxation = user.native.to_highspy()
    relaxation.setOptionValue("solve_relaxation", True)
    relaxation.run()
    assert report.lp_bound < report.bound == pytest.approx(relaxation.getObjectiveValue())


def test_scaled_parts_are_answered_in_the_users_units():
    if not hasattr(linopy.Variable, "solver_scaling"):
        pytest.skip("scaling came with linopy 0.10")
    native = linopy.Model()
    made = native.add_variables(1, 50, name="made", scaling=1e-2)
    is_on = native.add_variables(binary=True, name="on")
    demand = native.add_constraints(made >= 20, name="demand", scaling=10)
    native.add_constraints(made <= 40 * is_on)
    native.add_objective(3 * made + 7 * is_on, scaling=4)
    from flowcuts.adapters.linopy import solve

    assert [solve(native, duals=True).objective, native.objective.value] == pytest.approx([67, 67])
    assert [made.solution.item(), demand.dual.item()] == pytest.approx([20, 3])


def plants(power=1.0, money=1.0):
    """Three plants for four towns, with the flows and the costs in other units and scaled back."""
    xarray = pytest.importorskip("xarray")
    native = linopy.Model()

    def scaled(unit):
        return {} if unit == 1 else {"scaling": 1 / unit}

    flow = native.add_variables(0, coords={"plant": range(3), "town": range(4)}, name="flow", **scaled(power))
    built = native.add_variables(coords={"plant": range(3)}, binary=True, name="built")
    demand = xarray.DataArray([12, 20, 9, 17], {"town": range(4)})
    price = xarray.DataArray([[1, 9, 4, 7], [8, 2, 6, 3], [5, 5, 1, 9]], flow.coords, flow.dims)
    native.add_constraints(flow.sum("plant") == power * demand, **scaled(power))
    native.add_constraints(flow.sum("town") <= 45 * power * built, **scaled(power))
    native.add_objective(money * (price * flow).sum() / power + money * 100 * built.sum(), **scaled(money))
    return native


def test_the_users_scaling_reaches_the_solver_and_the_cuts():
    if not hasattr(linopy.Variable, "solver_scaling"):
        pytest.skip("scaling came with linopy 0.10")
    optimum = own_optimum(plants())
    native = plants(power=1e9)
    assert adapter().solve(native).objective == optimum
    assert native.solution["flow"].sum().item() == pytest.approx(58e9)
    assert adapter().tighten(native, cuts="path", check_solution=native.solution).cuts
    assert own_optimum(native) == optimum.expected
    native = plants(money=1e3)
    native.add_sos_constraints(native.variables["built"], 2, "plant")
    for solver in ("highs", "scip"):
        result = adapter().solve(native, solver=solver)
        assert [result.objective / 1e3, result.bound / 1e3] == [optimum] * 2


def test_ours_and_linopys_own_solve_take_turns_on_rows_that_it_drops():
    native = plants()
    optimum = own_optimum(plants())
    flow = native.variables["flow"]
    native.add_constraints(flow <= np.inf)
    native.add_constraints(1e-12 * flow >= 1)
    adapter().tighten(native, cuts="path")
    for io_api in ("lp", "direct"):
        assert adapter().solve(native).objective == optimum
        assert own_optimum(native, io_api=io_api) == optimum.expected


@pytest.mark.parametrize("solver", [None, "scip"])
@pytest.mark.parametrize(("feature", "optimum"), [("indicator", 135), ("SOS", 120), ("quadratic", 145)])
def test_a_semi_continuous_model_is_solved_whatever_else_it_has(feature, optimum, solver):
    native = linopy.Model()
    lot = native.add_variables(10, 30, coords={"t": range(2)}, name="lot", semi_continuous=True)
    is_on = native.add_variables(coords={"t": range(2)}, name="on", binary=True)
    native.add_constraints(lot <= 30 * is_on)
    native.add_constraints(lot.sum() >= 4)
    squares = 0.25 * (lot * lot).sum() if feature == "quadratic" else 0
    native.add_objective(2 * lot.sum() + 100 * is_on.sum() + squares)
    if feature == "indicator":
        native.add_indicator_constraints(is_on, 1, lot, ">=", 17.5)
    if feature == "SOS":
        native.add_sos_constraints(lot, 1, "t")
    result = adapter().solve(native, solver=solver)
    assert [result.objective, result.bound, native.objective.value] == pytest.approx([optimum] * 3, rel=1e-4)
    assert is_on.solution.sum() == 1


def test_a_search_over_sos_alone_has_the_solvers_bound():
    native = plants()
    native.variables["built"].relax()
    native.variables["flow"].update(upper=20)
    native.add_sos_constraints(native.variables["flow"], 1, "town")
    native.remove_constraints(next(iter(native.constraints)))
    native.add_constraints(native.variables["flow"].sum() >= 50)
    result = adapter().solve(native, solver="highs", gap=0.9)
    assert result.bound == native.solver_model.getInfo().mip_dual_bound


@pytest.mark.parametrize("feature", ["quadratic", "SOS"])
def test_linopy_itself_solves_what_is_not_linear(feature):
    ours, own = Linopy(plan()), Linopy(plan())
    for native in (ours.native, own.native):
        flow = native.variables["flow"]
        if feature == "SOS":
            pair = native.add_variables(0, 44, coords={"pick": [1, 2]}, name="pair")
            native.add_constraints(pair.sum() == flow.sel(flow_at=0))
            native.add_constraints(pair <= 25)
            native.add_sos_constraints(pair, 1, "pick")
        else:
            native.objective = native.objective.expression + flow.sel(flow_at=0) * flow.sel(flow_at=0)
    result = ours.solve()
    assert feature in result.message
    assert [result.objective, ours.native.objective.value] == [
        own_optimum(own.native, "scip", reformulate_sos="auto")
    ] * 2
    assert (result.report.cuts > 0, ours.native.ncons) == (True, own.native.ncons)


def test_a_semi_continuous_lot_and_the_wrong_kind_of_object():
    from flowcuts.adapters.linopy import solve

    native = linopy.Model()
    lot = native.add_variables(5, 9, name="lot", semi_continuous=True)
    native.add_constraints(lot >= 2)
    native.add_constraints(lot <= np.inf)
    native.add_objective(2 * lot)
    assert solve(native).objective == 10
    with pytest.raises(FlowcutsError, match=r"linopy\.Model, not str"):
        solve("plan.nc")


def test_the_models_own_solve_takes_our_solver(tmp_path):
    native = Linopy(plan()).native
    optimum = own_optimum(Linopy(plan()).native)
    solver = adapter().Solver(duals=True)
    assert native.solve(remote=solver, mip_abs_gap=1e-3, log_fn=tmp_path / "log") == ("ok", "optimal")
    assert native.objective.value == solver.result.objective == optimum
    assert native.objective.expression.solution.item() == optimum
    assert any(rows.dual.any() for _, rows in native.constraints.items())
    assert "optimal" in (tmp_path / "log").read_text()
    native.add_constraints(native.add_variables(0, 1, name="small") >= 2, name="impossible")
    assert native.solve(remote=solver) == ("warning", "infeasible")
    assert native.objective.value is None or np.isnan(native.objective.value)
    with pytest.raises(FlowcutsError, match="unknown keyword 'nodes'"):
        native.solve(remote=solver, nodes=1)
