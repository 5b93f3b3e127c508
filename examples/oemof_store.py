"""A week of district heating in oemof.solph: a boiler with start-up costs, and a heat store."""

import numpy as np
from oemof import solph

from flowcuts.adapters.pyomo import solve

hours = np.arange(168)
noise = np.random.default_rng(1).uniform(0.8, 1.2, len(hours))
demand = noise * (5 + 2 * np.sin(2 * np.pi * (hours - 3) / 24))  # MW

system = solph.EnergySystem(timeindex=solph.create_time_index(2025, number=168), infer_last_interval=False)
gas, heat = solph.Bus("gas"), solph.Bus("heat")
on_off = solph.NonConvex(startup_costs=120, activity_costs=45)
boiler = solph.components.Converter(
    "boiler",
    inputs={gas: solph.Flow()},
    outputs={heat: solph.Flow(nominal_capacity=20, minimum=0.3, nonconvex=on_off)},
    conversion_factors={heat: 0.92},
)
store = solph.components.GenericStorage(
    "store",
    nominal_capacity=40,
    inputs={heat: solph.Flow(nominal_capacity=15)},
    outputs={heat: solph.Flow(nominal_capacity=15)},
    loss_rate=0.005,
    initial_storage_level=0.5,
)
grid = solph.components.Source("gas grid", outputs={gas: solph.Flow(variable_costs=35)})
town = solph.components.Sink("town", inputs={heat: solph.Flow(nominal_capacity=1, fix=demand)})
system.add(gas, heat, boiler, store, grid, town)
model = solph.Model(system)

print(solve(model, time_limit=30))  # in place of model.solve()

results = solph.Results(model)
print(f"\nThe boiler runs for {results['status'][boiler, heat].sum():.0f} of {len(hours)} hours.")
print(f"The store holds up to {results['storage_content'][store].max():.1f} MWh.")
