"""Lay out a district heating network in python-mip, and draw the pipes that it chose to network.png."""

import math
import random
from itertools import product

import mip
from matplotlib.figure import Figure

from flowcuts.adapters.mip import PathCutGenerator

random.seed(1)
place = {
    (i, j): (i + random.uniform(-0.3, 0.3), j + random.uniform(-0.3, 0.3))
    for i, j in product(range(12), range(8))
}
streets = [(a, b) for a in place for b in place if a < b and math.dist(a, b) == 1]
plant = (2, 4)
demand = {corner: random.randint(10, 90) for corner in random.sample(sorted(set(place) - {plant}), 45)}  # kW

model = mip.Model(solver_name=mip.CBC)
model.verbose = 0
net = {corner: mip.LinExpr() for corner in place}  # what arrives, less what leaves
net[plant] += model.add_var(obj=60)
sent = {}
for street in streets:
    metres = 100 * math.dist(*map(place.get, street))
    ways = [model.add_var(var_type=mip.BINARY, obj=40 * metres) for _ in range(2)]
    model += mip.xsum(ways) <= 1
    for (tail, head), built in zip((street, street[::-1]), ways, strict=True):
        sent[tail, head], arriving = model.add_var(obj=0.002 * metres), model.add_var()
        model += sent[tail, head] <= 5000 * built
        model += arriving == (1 - 2e-6 * metres) * sent[tail, head] - 0.02 * metres * built
        net[tail] -= sent[tail, head]
        net[head] += arriving
is_served = {house: model.add_var(var_type=mip.BINARY, obj=-190 * demand[house]) for house in demand}
for corner in place:
    model += net[corner] == (demand[corner] * is_served[corner] if corner in demand else 0)

model.cuts_generator = generator = PathCutGenerator(model)
status = model.optimize(max_seconds=30)
served = [house for house in demand if is_served[house].x > 0.5]
print(generator.report)
print(f"\n{status.name.lower()}: {len(served)} of {len(demand)} houses, profit {-model.objective_value:.0f}")

figure = Figure((9, 6), layout="constrained")
axes = figure.subplots()
for street in streets:
    load = sent[street].x + sent[street[::-1]].x
    look = {"color": "#D55E00", "linewidth": 1 + load**0.5 / 8} if load > 1e-6 else {"color": "#dddddd"}
    axes.plot(*zip(*map(place.get, street), strict=True), **look)
for house, load in demand.items():
    axes.scatter(
        *place[house], s=load, color="black" if house in served else "white", edgecolor="black", zorder=3
    )
axes.scatter(*place[plant], s=200, marker="s", color="#0072B2", zorder=3)
axes.set_aspect("equal")
axes.set_axis_off()
figure.savefig("network.png")
