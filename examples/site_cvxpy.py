"""Dispatch a CHP unit with a heat tank and a battery over a week, in CVXPY, and plot it to dispatch.png."""

import cvxpy as cp
import matplotlib.pyplot as plt
import numpy as np

from flowcuts.adapters.cvxpy import solve

HOURS = 7 * 24
rng, day = np.random.default_rng(0), 2 * np.pi * np.arange(HOURS) / 24
heat_demand = (4 + np.sin(day - 1)) * rng.uniform(0.9, 1.1, HOURS)  # MW
power_demand = 3 - np.cos(day - 0.7)
price = 75 - 22 * np.cos(2 * day - 1) + rng.normal(0, 7, HOURS)  # EUR/MWh

on = cp.Variable(HOURS, boolean=True)
chp, start, boiler, bought, sold = (cp.Variable(HOURS, nonneg=True) for _ in range(5))
charge, discharge = (cp.Variable(HOURS, bounds=[0, 1]) for _ in range(2))
tank, battery = cp.Variable(HOURS + 1, bounds=[0, 30]), cp.Variable(HOURS + 1, bounds=[0, 4])
constraints = [
    chp >= 6 * on,
    chp <= 12 * on,
    start >= cp.diff(cp.hstack([0, on])),
    tank[1:] == 0.995 * tank[:-1] + chp + boiler - heat_demand,
    battery[1:] == battery[:-1] + 0.95 * charge - discharge / 0.95,
    0.6 * chp + bought + discharge == power_demand + sold + charge,
    tank[0] == 0,
    battery[0] == 0,
]
cost = cp.sum(52 * chp + 110 * on + 350 * start + 62 * boiler) + (price + 45) @ bought - 0.7 * price @ sold
print(solve(cp.Problem(cp.Minimize(cost), constraints), time_limit=10, gap=0.01))

figure, (heat, stores) = plt.subplots(2, sharex=True, figsize=(9, 5), layout="constrained")
heat.stackplot(range(HOURS), chp.value, boiler.value, labels=["CHP unit", "boiler"], step="post")
heat.step(range(HOURS), heat_demand, "k", where="post", label="demand")
heat.set_ylabel("heat, MW")
stores.plot(tank.value, label="tank")
stores.plot(battery.value, label="battery")
stores.set(xlabel="hour", ylabel="stored, MWh")
for axes in (heat, stores):
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
figure.savefig("dispatch.png")
