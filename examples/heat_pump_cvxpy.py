"""Schedule a heat pump with a hot-water tank over a week of hourly electricity prices, in CVXPY."""

import cvxpy as cp
import numpy as np

from flowcuts.adapters.cvxpy import tighten

HOURS = 7 * 24
MIN_HEAT, MAX_HEAT = 5, 14  # kW
TANK, LOSS = 20, 0.005  # kWh, and the share of its heat that it loses in an hour
RUNNING_COST, START_COST = 0.25, 0.40  # EUR an hour, and EUR a start


def heating(seed=0):
    rng, hour = np.random.default_rng(seed), np.arange(HOURS)
    outside = 6 + 4 * np.sin(2 * np.pi * (hour - 9) / 24) + rng.normal(0, 1, HOURS)
    demand = 0.25 * np.maximum(19 - outside, 0)
    price = 0.28 + 0.04 * np.sin(4 * np.pi * (hour - 4) / 24) + rng.normal(0, 0.01, HOURS)
    cop = 3 + 0.06 * outside

    heat = cp.Variable(HOURS, name="heat")
    on = cp.Variable(HOURS, name="on", boolean=True)
    start = cp.Variable(HOURS, name="start", nonneg=True)
    tank = cp.Variable(HOURS + 1, name="tank", nonneg=True)
    constraints = [
        heat >= MIN_HEAT * on,
        heat <= MAX_HEAT * on,
        start[0] >= on[0],
        start[1:] >= cp.diff(on),
        tank[1:] == (1 - LOSS) * tank[:-1] + heat - demand,
        tank <= TANK,
        tank[0] == tank[-1],
    ]
    cost = (price / cop) @ heat + RUNNING_COST * cp.sum(on) + START_COST * cp.sum(start)
    return cp.Problem(cp.Minimize(cost), constraints)


if __name__ == "__main__":
    problem = heating()
    result = tighten(problem)
    print(result.report)

    result.problem.solve(solver=cp.HIGHS)
    print(f"\n{result.problem.status}: {result.problem.value:.2f} EUR. Heat in kW:")
    days = problem.var_dict["heat"].value.round().astype(int).reshape(7, 24)
    for day, hours in zip(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], days, strict=True):
        print(day, *(f"{amount or '.':>2}" for amount in hours))
