"""Plan five products on one line over a quarter of weeks, in python-mip."""

import random

import mip

from flowcuts.adapters.mip import PathCutGenerator

random.seed(7)
products, weeks = ["bolts", "nuts", "pins", "rivets", "washers"], range(13)
demand = {(p, w): random.choice([0, 40, 60, 90, 120]) for p in products for w in weeks}
setup_cost = {p: random.randint(300, 900) for p in products}
holding_cost = {p: random.randint(1, 3) for p in products}
setup_hours, hours_per_unit, hours_per_week, shelf_space = 3, 0.1, 58, 250

model = mip.Model("production", solver_name=mip.CBC)
model.verbose = 0
make = {key: model.add_var() for key in demand}
setup = {key: model.add_var(var_type=mip.BINARY) for key in demand}
stock = {key: model.add_var(ub=shelf_space) for key in demand}

for p, w in demand:
    model += stock.get((p, w - 1), 30) + make[p, w] == demand[p, w] + stock[p, w]
    model += make[p, w] <= 10_000 * setup[p, w]
for w in weeks:
    hours = mip.xsum(hours_per_unit * make[p, w] + setup_hours * setup[p, w] for p in products)
    model += hours <= hours_per_week
model.objective = mip.xsum(setup_cost[p] * setup[p, w] + holding_cost[p] * stock[p, w] for p, w in demand)

model.cuts_generator = PathCutGenerator(model)
status = model.optimize()

print(model.cuts_generator.report)
print(f"\n{status.name.lower()}: cost {model.objective_value:.0f}")
for p in products:
    print(f"{p:<8}", *(f"{round(make[p, w].x) or '.':>4}" for w in weeks))
