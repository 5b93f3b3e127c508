"""Solve one lot-sizing model with CBC, without and with path cuts."""

import time

import mip

from flowcuts.adapters.mip import PathCutGenerator
from flowcuts.lotsizing import LotSizing, generate

TIME_LIMIT = 30


def build(data: LotSizing) -> mip.Model:
    periods = range(len(data.demand))
    model = mip.Model(solver_name=mip.CBC)
    model.verbose = 0
    make = [model.add_var(obj=cost) for cost in data.unit_cost]
    setup = [model.add_var(obj=cost, var_type=mip.BINARY) for cost in data.fixed_cost]
    stock = [model.add_var(obj=data.holding_cost[t], ub=data.max_stock[t]) for t in periods[:-1]]
    backlog = [model.add_var(obj=data.backlog_cost[t], ub=data.max_backlog[t]) for t in periods[:-1]]
    carried = [0, *(held - owed for held, owed in zip(stock, backlog, strict=True)), 0]
    for t in periods:
        model += carried[t] + make[t] - carried[t + 1] == data.demand[t]
        model += make[t] <= data.capacity[t] * setup[t]
    return model


def solve(label: str, model: mip.Model, seconds_on_cuts: float = 0) -> None:
    started = time.perf_counter()
    status = model.optimize(max_seconds=TIME_LIMIT)
    seconds = seconds_on_cuts + time.perf_counter() - started
    cost, bound = model.objective_value, model.objective_bound
    print(f"{label:<15} {status.name.lower():<8}  cost {cost:.0f}  bound {bound:.0f}  {seconds:5.2f} s")


data = generate(periods=80, f=500, c=5, seed=1)
print(f"Lot sizing with backlog over {len(data.demand)} periods\n", flush=True)

solve("CBC alone", build(data))

model = build(data)
model.cuts_generator = generator = PathCutGenerator(model)  # the one line
solve("with flowcuts", model, generator.report.seconds)

print(f"\n{generator.report}")
