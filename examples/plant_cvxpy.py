"""Run a plant with an on/off cost, a quadratic running cost and a store over a week of hours, in CVXPY.

A mixed-integer quadratic problem needs a solver such as SCIP: pip install ".[scip]"
"""

import cvxpy as cp
import numpy as np

from flowcuts.adapters.cvxpy import solve

HOURS, CAPACITY, STORE = 7 * 24, 120, 50
ON_COST, HOLDING_COST, LOAD_COST = 300, 2, 0.005


def plant(seed=0):
    rng, hour = np.random.default_rng(seed), np.arange(HOURS)
    demand = np.round(6 + 3 * np.sin(2 * np.pi * (hour - 9) / 24) + rng.uniform(-3, 3, HOURS))
    price = np.round(5 + np.sin(2 * np.pi * (hour - 12) / 24) + rng.uniform(-1, 1, HOURS), 1)

    output = cp.Variable(HOURS, name="output", nonneg=True)
    on = cp.Variable(HOURS, name="on", boolean=True)
    level = cp.cumsum(output - demand)

    running = price @ output + LOAD_COST * cp.sum_squares(output)
    cost = ON_COST * cp.sum(on) + running + HOLDING_COST * cp.sum(level)
    return cp.Problem(cp.Minimize(cost), [output <= CAPACITY * on, level >= 0, level <= STORE])


if __name__ == "__main__":
    problem = plant()
    print(solve(problem))  # in place of problem.solve()

    print(f"\n{problem.status}: cost {problem.value:.0f}")
    days = problem.var_dict["output"].value.round().astype(int).reshape(7, 24)
    for day, hours in zip(["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"], days, strict=True):
        print(day, *(f"{amount or '.':>2}" for amount in hours))
