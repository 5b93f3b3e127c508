"""Design a supply chain in python-mip: which lanes carry each plant's goods to the shops. Draws chain.png."""

import math
import random
from itertools import product

import mip
from matplotlib.figure import Figure

from flowcuts.adapters.mip import PathCutGenerator

random.seed(2)
plants = {"north": (10, 80), "east": (145, 55), "south": (45, 0)}  # each makes a product of its own
hubs = {f"hub {i}{j}": (35 + 40 * i, 25 + 35 * j) for i, j in product(range(3), range(2))}
shops = {f"shop {i}": (random.uniform(5, 140), random.uniform(0, 85)) for i in range(18)}
place = plants | hubs | shops
demand = {(plant, shop): random.randint(2, 12) for plant, shop in product(plants, shops)}  # pallets a week
lanes = [(a, b) for a, b in [*product(plants, hubs), *product(hubs, hubs | shops)] if a != b]
km = {(a, b): math.dist(place[a], place[b]) for a, b in lanes}

model = mip.Model(solver_name=mip.CBC)
model.verbose = 0
is_run = {lane: model.add_var(var_type=mip.BINARY, obj=20 * km[lane]) for lane in lanes}
sent = {(plant, lane): model.add_var(obj=0.2 * km[lane]) for plant, lane in product(plants, lanes)}
for lane in lanes:
    model += mip.xsum(sent[plant, lane] for plant in plants) <= 200 * is_run[lane]
for plant, site in product(plants, place):
    arriving = mip.xsum(sent[plant, (a, b)] for a, b in lanes if b == site)
    leaving = mip.xsum(sent[plant, (a, b)] for a, b in lanes if a == site)
    made = sum(demand[plant, shop] for shop in shops) if site == plant else 0
    model += arriving - leaving == demand.get((plant, site), 0) - made

model.cuts_generator = generator = PathCutGenerator(model)
status = model.optimize(max_seconds=30)
chosen = [lane for lane in lanes if is_run[lane].x > 0.5]
print(generator.report)
print(f"\n{status.name.lower()}: {len(chosen)} of {len(lanes)} lanes, cost {model.objective_value:.0f}")

figure = Figure((9, 6), layout="constrained")
axes = figure.subplots()
for shift, (plant, colour) in enumerate(zip(plants, ["#0072B2", "#D55E00", "#009E73"], strict=True), -1):
    axes.scatter(*place[plant], s=220, marker="s", color=colour, zorder=3, label=f"plant {plant}")
    for lane in chosen:
        if (pallets := sent[plant, lane].x) > 1e-6:
            (x, y), (to_x, to_y) = sorted(map(place.get, lane))
            aside_x = shift * 0.8 * (y - to_y) / km[lane]
            aside_y = shift * 0.8 * (to_x - x) / km[lane]
            line = [x + aside_x, to_x + aside_x], [y + aside_y, to_y + aside_y]
            axes.plot(*line, color=colour, linewidth=0.3 * pallets**0.5)
for label, sites, marker, size in ("hub", hubs, "D", 130), ("shop", shops, "o", 70):
    look = {"s": size, "marker": marker, "color": "white", "edgecolor": "black", "zorder": 3}
    axes.scatter(*zip(*sites.values(), strict=True), label=label, **look)
figure.legend(loc="outside lower center", ncols=5, frameon=False)
axes.set_aspect("equal")
axes.set_axis_off()
figure.savefig("chain.png")
