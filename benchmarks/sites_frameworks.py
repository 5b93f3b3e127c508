"""The site of `benchmarks.sites` with a tank and a battery, as oemof, PyPSA and flixopt write it.

It needs only the framework, so it can run in an environment of its own:

    python benchmarks/sites_frameworks.py pypsa --hours 720 -o pypsa_month.lp
"""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING or __package__:
    from benchmarks.sites_series import Series, series
else:
    from sites_series import Series, series

FUEL, CHP_HEAT, CHP_POWER, BOILER = 26.0, 0.5, 0.3, 26 / 62  # a price, and three efficiencies


def by_oemof(data: Series, path: Path) -> None:
    from oemof import solph

    index = solph.create_time_index(2025, number=len(data.heat))
    system = solph.EnergySystem(timeindex=index, infer_last_interval=False)
    gas, heat, power = (solph.Bus(name) for name in ("gas", "heat", "power"))
    flow, parts = solph.Flow, solph.components
    on_off = solph.NonConvex(startup_costs=350, activity_costs=110, minimum_uptime=3)
    outputs = {heat: flow(nominal_capacity=12, minimum=0.5, nonconvex=on_off), power: flow()}
    system.add(
        *(gas, heat, power),
        parts.Source("fuel", outputs={gas: flow(variable_costs=FUEL)}),
        parts.Source("bought", outputs={power: flow(nominal_capacity=20, variable_costs=data.price + 45)}),
        parts.Sink("sold", inputs={power: flow(nominal_capacity=20, variable_costs=-0.7 * data.price)}),
        parts.Sink("town", inputs={heat: flow(nominal_capacity=1, fix=data.heat)}),
        parts.Sink("works", inputs={power: flow(nominal_capacity=1, fix=data.power.clip(0))}),
        parts.Converter("boiler", {gas: flow()}, {heat: flow()}, conversion_factors={heat: BOILER}),
        parts.Converter("chp", {gas: flow()}, outputs, conversion_factors={heat: CHP_HEAT, power: CHP_POWER}),
    )
    for name, bus, room, rate, loss, efficiency in (
        ("tank", heat, 30, 10, 0.005, 1),
        ("battery", power, 6, 2, 0, 0.95),
    ):
        system.add(
            parts.GenericStorage(
                name,
                inputs={bus: flow(nominal_capacity=rate)},
                outputs={bus: flow(nominal_capacity=rate)},
                nominal_capacity=room,
                loss_rate=loss,
                inflow_conversion_factor=efficiency,
                outflow_conversion_factor=efficiency,
            )
        )
    solph.Model(system).write(str(path), io_options={"symbolic_solver_labels": True})


def by_pypsa(data: Series, path: Path) -> None:
    import pypsa

    network = pypsa.Network(snapshots=range(len(data.heat)))
    add = network.add
    add("Bus", ["gas", "heat", "power"])
    add("Generator", "fuel", bus="gas", p_nom=100, marginal_cost=FUEL)
    add("Generator", "bought", bus="power", p_nom=20, marginal_cost=data.price + 45)
    add("Generator", "sold", bus="power", p_nom=20, p_min_pu=-1, p_max_pu=0, marginal_cost=0.7 * data.price)
    add("Load", "town", bus="heat", p_set=data.heat)
    add("Load", "works", bus="power", p_set=data.power.clip(0))
    add("Link", "boiler", bus0="gas", bus1="heat", p_nom=60, efficiency=BOILER)
    ends = {"bus0": "gas", "bus1": "heat", "bus2": "power", "efficiency": CHP_HEAT, "efficiency2": CHP_POWER}
    on_off = {"start_up_cost": 350, "stand_by_cost": 110, "min_up_time": 3, "up_time_before": 0}
    limits = {"up": 0.25, "down": 0.25, "start_up": 0.75, "shut_down": 0.75}
    ramps = {f"ramp_limit_{way}": share for way, share in limits.items()}
    add("Link", "chp", p_nom=12 / CHP_HEAT, p_min_pu=0.5, committable=True, **ends, **on_off, **ramps)
    add("Store", "tank", bus="heat", e_nom=30, standing_loss=0.005, e_cyclic=True)
    losses = {"efficiency_store": 0.95, "efficiency_dispatch": 0.95}
    add("StorageUnit", "battery", bus="power", p_nom=2, max_hours=3, cyclic_state_of_charge=True, **losses)
    network.optimize.create_model(include_objective_constant=False).to_file(path, progress=False)


def by_flixopt(data: Series, path: Path) -> None:
    import flixopt as fx
    import pandas as pd

    system = fx.FlowSystem(pd.date_range("2025-01-01", periods=len(data.heat), freq="h"))
    flow, converters = fx.Flow, fx.linear_converters
    on_off = fx.StatusParameters(effects_per_startup=350, effects_per_active_hour=110)
    output = flow("heat", "heat", 12, relative_minimum=0.5, status_parameters=on_off, previous_flow_rate=0)
    system.add_elements(
        *(fx.Bus(name) for name in ("gas", "heat", "power")),
        fx.Effect("costs", "EUR", is_standard=True, is_objective=True),
        fx.Source("fuel", [flow("gas", "gas", 100, effects_per_flow_hour=FUEL)]),
        fx.Source("bought", [flow("power", "power", 20, effects_per_flow_hour=data.price + 45)]),
        fx.Sink("sold", [flow("power", "power", 20, effects_per_flow_hour=-0.7 * data.price)]),
        fx.Sink("town", [flow("heat", "heat", 1, fixed_relative_profile=data.heat)]),
        fx.Sink("works", [flow("power", "power", 1, fixed_relative_profile=data.power.clip(0))]),
        converters.Boiler("boiler", BOILER, flow("gas", "gas"), flow("heat", "heat", 25)),
        converters.CHP("chp", CHP_HEAT, CHP_POWER, flow("gas", "gas"), flow("power", "power"), output),
    )
    for name, bus, room, rate, loss, efficiency in (
        ("tank", "heat", 30, 10, 0.005, 1),
        ("battery", "power", 6, 2, 0, 0.95),
    ):
        losses = {"eta_charge": efficiency, "eta_discharge": efficiency, "relative_loss_per_hour": loss}
        system.add_elements(fx.Storage(name, flow("in", bus, rate), flow("out", bus, rate), room, **losses))
    system.build_model()
    system.model.to_file(path, progress=False)


def main(arguments: list[str] | None = None) -> None:
    builders = {"oemof": by_oemof, "pypsa": by_pypsa, "flixopt": by_flixopt}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("framework", choices=builders)
    parser.add_argument("--hours", type=int, default=720)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("-o", "--output", type=Path, required=True, help="an LP file")
    given = parser.parse_args(arguments)
    builders[given.framework](series(given.hours, given.seed), given.output)


if __name__ == "__main__":
    main()
