"""A site in each framework, read from its tables, against its own solve. `make test-frameworks` runs all."""

import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "error::flowcuts.FlowcutsWarning")

HOURS = 24
_random = np.random.default_rng(3)
DEMAND, PRICE = _random.uniform(3, 8, HOURS), _random.uniform(20, 50, HOURS)


def same(ours, own, margin=1e-5):
    return np.asarray(ours) == pytest.approx(np.asarray(own), abs=margin, nan_ok=True)


def test_oemof():
    solph = pytest.importorskip("oemof.solph")
    import pyomo.environ as pyo

    from flowcuts.adapters.pyomo import solve

    def site():
        index = solph.create_time_index(2025, number=HOURS)
        system, heat = solph.EnergySystem(timeindex=index, infer_last_interval=False), solph.Bus("heat")
        on_off = solph.NonConvex(startup_costs=60, activity_costs=45)
        burner = solph.Flow(nominal_capacity=20, minimum=0.3, variable_costs=PRICE, nonconvex=on_off)
        ends = {"inputs": {heat: solph.Flow(variable_costs=0.1)}, "outputs": {heat: solph.Flow()}}
        system.add(
            heat,
            solph.components.Source("boiler", outputs={heat: burner}),
            solph.components.Sink("town", inputs={heat: solph.Flow(nominal_capacity=1, fix=DEMAND)}),
            solph.components.GenericStorage("tank", nominal_capacity=30, loss_rate=0.01, **ends),
        )
        return solph.Model(system)

    def prices(model):
        return solph.processing.results(model)[model.es.node["heat"], None]["sequences"]["duals"].dropna()

    own, called, named = site(), site(), site()
    flows = own.solve("highs", cmdline_options={"mip_rel_gap": 0})["flow"].to_numpy()
    for variable in own.component_data_objects(pyo.Var):
        if variable.is_integer() and variable.value is not None:
            variable.fix(round(variable.value))
            variable.domain = pyo.Reals
    for model in (own, called, named):
        model.receive_duals()
    pyo.SolverFactory("appsi_highs").solve(own)
    solve(called, gap=0)
    by_name = named.solve(solver="flowcuts", cmdline_options={"ratioGap": 0})
    for model, results in ((called, solph.Results(called)), (named, by_name)):
        assert same(np.sort(results["flow"].to_numpy()), np.sort(flows))  # the columns' order is a set's
        assert same(prices(model), prices(own))
        meta = solph.processing.meta_results(model)
        bounds = [meta["objective"], meta["problem"]["Lower bound"], meta["problem"]["Upper bound"]]
        assert bounds == pytest.approx([own.objective()] * 3, rel=1e-5)


def solve_with_fixed_integers(model, **options):
    """linopy's own way to prices."""
    model.solve("highs", mip_rel_gap=0, **options)
    model.variables.binaries.fix()
    model.variables.binaries.relax()
    model.solve("highs", **options)


def pypsa_site():
    import pypsa

    network = pypsa.Network(snapshots=range(HOURS))
    network.add("Bus", "heat")
    network.add("Load", "town", bus="heat", p_set=DEMAND)
    on_off = {"committable": True, "p_min_pu": 0.3, "start_up_cost": 60, "stand_by_cost": 45}
    network.add("Generator", "boiler", bus="heat", p_nom=20, marginal_cost=PRICE, **on_off)
    network.add("Generator", "rod", bus="heat", p_nom=2, marginal_cost=90)
    network.add("Store", "tank", bus="heat", e_nom=30, standing_loss=0.01, e_cyclic=True)
    return network


def test_pypsa():
    pytest.importorskip("pypsa")
    from flowcuts.adapters.linopy import solve

    ours, own = pypsa_site(), pypsa_site()
    assert solve(ours.optimize.create_model(), duals=True, gap=0).status == "optimal"
    solve_with_fixed_integers(own.optimize.create_model(), output_flag=False)
    for network in (ours, own):
        network.optimize.assign_solution()
        network.optimize.assign_duals()
        network.optimize.post_processing()
    assert ours.objective == pytest.approx(own.objective)
    for tables, name in [
        ("generators_t", "p"),
        ("generators_t", "status"),
        ("stores_t", "e"),
        ("buses_t", "p"),
    ]:
        assert same(getattr(ours, tables)[name], getattr(own, tables)[name])
    assert same(ours.buses_t.marginal_price, own.buses_t.marginal_price)
    assert ours.buses_t.marginal_price.min().item() > 0
    solve(ours.optimize.create_model())
    ours.optimize.assign_solution()
    ours.optimize.assign_duals()
    assert not ours.buses_t.marginal_price.any(axis=None)  # no price of the first solve stays


def test_pypsa_solves_and_rolls_through_its_own_calls():
    pytest.importorskip("pypsa")
    from flowcuts.adapters.linopy import Solver

    ours = pypsa_site()
    own = pypsa_site()
    solver = Solver()
    options = {"mip_rel_gap": 0, "log_to_console": False}
    assert ours.optimize(remote=solver, **options) == own.optimize(**options) == ("ok", "optimal")
    assert [ours.objective, solver.result.objective] == pytest.approx([own.objective] * 2)
    # With no LP after it, the hull's solution keeps a tolerance away from each period's limits.
    assert same(ours.generators_t.p, own.generators_t.p, 1e-4)
    whole = solver.result
    for each, keywords in ((ours, {"remote": solver}), (own, {})):
        each.stores["e_cyclic"] = False
        each.optimize.optimize_with_rolling_horizon(horizon=12, **keywords, **options)
    assert solver.result is not whole
    assert same(ours.generators_t.p, own.generators_t.p, 1e-4)


def test_flixopt():
    fx = pytest.importorskip("flixopt")
    import pandas as pd

    from flowcuts.adapters.linopy import solve, tighten

    def site():
        system = fx.FlowSystem(pd.date_range("2025-01-01", periods=HOURS, freq="h"))
        on_off = fx.StatusParameters(effects_per_startup=60, effects_per_active_hour=45)
        burner = fx.Flow(
            "out",
            "heat",
            size=20,
            relative_minimum=0.3,
            effects_per_flow_hour=PRICE,
            status_parameters=on_off,
        )
        ends = fx.Flow("in", "heat", size=15, effects_per_flow_hour=0.1), fx.Flow("out", "heat", size=15)
        system.add_elements(
            fx.Effect("costs", "EUR", is_standard=True, is_objective=True),
            fx.Bus("heat"),
            fx.Source("boiler", outputs=[burner]),
            fx.Sink("town", inputs=[fx.Flow("in", "heat", size=1, fixed_relative_profile=DEMAND)]),
            fx.Storage(
                "tank",
                *ends,
                30,
                relative_loss_per_hour=0.01,
                prevent_simultaneous_charge_and_discharge=False,
            ),
        )
        return system.build_model()

    ours, own, fixed = site(), site(), site()
    assert solve(ours.model, duals=True, gap=0).status == "optimal"
    ours.solution = ours.model.solution
    own.solve(fx.solvers.HighsSolver(mip_gap=0, log_to_console=False))
    for name in ("objective", "costs", "boiler(out)|flow_rate", "tank|charge_state"):
        assert same(ours.solution[name], own.solution[name])
    assert same(ours.stats.flow_hours["boiler(out)"], own.stats.flow_hours["boiler(out)"])
    tight = site()
    assert tighten(tight.model, cuts="path").cuts  # in a subclass of linopy's model
    tight.solve(fx.solvers.HighsSolver(mip_gap=0, log_to_console=False))
    assert tight.solution["objective"].item() == pytest.approx(own.solution["objective"].item())
    solve_with_fixed_integers(fixed.model, output_flag=False)
    assert same(*(each.model.constraints["heat|balance"].dual for each in (ours, fixed)))
