"""A house with an on/off heat pump, a hot-water tank and a battery, planned afresh every 15 minutes."""

import cvxpy as cp
import numpy as np

from flowcuts.adapters.cvxpy import solve

PERIODS, HOURS = 96, 0.25  # a day ahead, and the length of a period
MIN_HEAT, MAX_HEAT, COP = 5, 12, 3.2  # kW
TANK, LOSS = 16, 0.002  # kWh, and the share of its heat that it loses in a period
BATTERY, POWER, EFFICIENCY = 8, 3, 0.95  # kWh, kW
START_COST, RUNNING_COST, FEED_IN = 0.25, 0.04, 0.07  # EUR a start, a period and a kWh


def weather(periods, seed=0, sun=1.5):
    """The heat demand and the net electric load in kW, and the price of power. `sun` is the roof's peak."""
    rng, hour = np.random.default_rng(seed), HOURS * np.arange(periods)
    warmth = 3 + 0.9 * np.cos(2 * np.pi * (hour - 4) / 24) + rng.normal(0, 0.25, periods)
    load = rng.uniform(0.6, 1.8, periods) - sun * np.maximum(np.sin(2 * np.pi * (hour - 6) / 24), 0) ** 2
    price = 0.3 + 0.07 * np.sin(4 * np.pi * (hour - 4) / 24) + rng.normal(0, 0.01, periods)
    return {"warmth": warmth, "load": load, "price": price}


def house():
    warmth, load, price = (cp.Parameter(PERIODS, name) for name in ("warmth", "load", "price"))
    tank_now, battery_now, is_on_now = (
        cp.Parameter(name=name + "_now") for name in ("tank", "battery", "on")
    )
    on = cp.Variable(PERIODS, "on", boolean=True)
    heat, start, tank, battery, charge, discharge, bought, sold = (
        cp.Variable(PERIODS, name, nonneg=True)
        for name in ("heat", "start", "tank", "battery", "charge", "discharge", "bought", "sold")
    )

    def before(level, now):
        return cp.hstack([now, level[:-1]])

    constraints = [
        heat >= MIN_HEAT * on,
        heat <= MAX_HEAT * on,
        start >= on - before(on, is_on_now),
        tank == (1 - LOSS) * before(tank, tank_now) + HOURS * (heat - warmth),
        tank <= TANK,
        battery == before(battery, battery_now) + HOURS * (EFFICIENCY * charge - discharge / EFFICIENCY),
        battery <= BATTERY,
        charge <= POWER,
        discharge <= POWER,
        bought + discharge == load + heat / COP + charge + sold,
    ]
    energy = HOURS * (price @ bought - FEED_IN * cp.sum(sold))
    return cp.Problem(cp.Minimize(energy + cp.sum(START_COST * start + RUNNING_COST * on)), constraints)


def control(problem, steps, **days):
    """Before each step, set its data. After it, carry out the plan's first period."""
    data, state = weather(PERIODS + steps, **days), {"tank": TANK / 2, "battery": BATTERY / 2, "on": 0}
    for step in range(steps):
        for name, series in data.items():
            problem.param_dict[name].value = series[step : step + PERIODS]
        for name, level in state.items():
            problem.param_dict[name + "_now"].value = level
        yield step
        state = {name: problem.var_dict[name].value[0] for name in state}


if __name__ == "__main__":
    problem = house()
    for step in control(problem, steps=8):
        result = solve(problem, gap=0.005, time_limit=3)  # starts from the last plan, moved on by a period
        heat = problem.var_dict["heat"].value[0]
        print(
            f"{step}: {heat:4.1f} kW, {result.objective:.2f} EUR, {result.gap:.2f}%, {result.seconds:.2f} s"
        )
