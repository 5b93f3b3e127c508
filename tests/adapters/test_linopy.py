"""What is particular to linopy: cuts as constraints, scaling, and what is not linear."""

import numpy as np
import pytest

from flowcuts import FlowcutsError, InvalidCutError
from tests.adapters import bank
from tests.adapters.test_contract import plan
from tests.adapters.users import Linopy

linopy = pytest.importorskip("linopy")
pytestmark = pytest.mark.filterwarnings("error::flowcuts.FlowcutsWarning")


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
    user.native.variables["count"].relax()
    assert report.lp_bound < report.bound == own_optimum(user.native)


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
