"""A boiler and a heat store over one week: CBC alone cannot prove its plan, and with one more line it can."""

import time

import mip
import numpy as np

from flowcuts.adapters.mip import PathCutGenerator

TIME_LIMIT = 8
hours, rng = np.arange(168), np.random.default_rng(1)
demand = 6 + 3 * np.cos(2 * np.pi * (hours - 7) / 24) + rng.uniform(-1.5, 1.5, len(hours))
price = 30 + 8 * np.sin(2 * np.pi * (hours - 9) / 24) + rng.uniform(-3, 3, len(hours))


def build() -> mip.Model:
    model, level, was_on = mip.Model(solver_name=mip.CBC), 0, 0
    model.verbose = 0
    for hour in hours:
        heat, is_on = model.add_var(obj=price[hour]), model.add_var(obj=120, var_type=mip.BINARY)
        starts = model.add_var(obj=400, var_type=mip.BINARY)
        before, level = level, model.add_var(ub=40)
        model += level == 0.99 * before + heat - demand[hour]
        model += heat <= 20 * is_on
        model += heat >= 8 * is_on
        model += starts >= is_on - was_on
        was_on = is_on
    return model


def solve(label: str, model: mip.Model, seconds_on_cuts: float = 0) -> None:
    started = time.perf_counter()
    status = model.optimize(max_seconds=TIME_LIMIT)
    seconds = seconds_on_cuts + time.perf_counter() - started
    cost, bound = model.objective_value, model.objective_bound
    plan = "no plan" if cost is None else f"cost {cost:.0f}  gap {100 * abs(1 - bound / cost):4.1f}%"
    print(f"{label:<15} {status.name.lower():<8}  {plan}  {seconds:5.2f} s", flush=True)


print(f"A boiler with start-up costs and a heat store, over {len(hours)} hours\n", flush=True)

solve("CBC alone", build())

model = build()
model.cuts_generator = generator = PathCutGenerator(model)  # the one line
solve("with flowcuts", model, generator.report.seconds)

print(f"\n{generator.report}")
