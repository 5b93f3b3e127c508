"""Random plants with a store, written in the ways that people write them, in exact numbers."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from tests.validity.draft import Draft

STORE = {
    "lossless store": 4,
    "store with a loss": 3,
    "loss in a column of its own": 1,
    "store with interest": 1,
}
START_UPS = {
    "no start-up": 6,
    "continuous start-up": 2,
    "binary start-up": 1,
    "start-up and shut-down": 1,
    "cost of any switching": 1,
}
UNITS = {
    "switched flow": 6,
    "fixed output": 1,
    "big M": 1,
    "identical units": 0.5,
    "semi-continuous unit": 0.5,
}
ENDS = {"free end": 4, "final level": 2, "cyclic level": 2, "free start": 0.5, "final level as a sum": 1}


class Plant(Draft):
    """Each `has` or `pick` is a way of writing it. Small ones are for the exact oracle."""

    def __init__(self, seed, periods=None, data=None):
        super().__init__(seed, data)
        self.is_small, self.costs = periods is None, {}
        self.is_behind_bus = self.has("store behind a bus", 0.3)
        sites = 1 + ((not self.is_small or not self.is_behind_bus) and self.has("two stores", 0.15))
        horizons = [2] if sites > 1 else [2, 2, 3] if self.is_behind_bus else [2, 3, 3, 4, 4, 5]
        self.periods = periods or self.random.choice(horizons)
        self.has_ties = self.has("ties", 0.25)
        self.is_crowded = self.is_small and (self.periods > 3 or sites > 1 or self.is_behind_bus)
        made = [self._site() for _ in range(sites)]
        if sites > 1 and self.has("shared capacity", 0.6):
            for flows in zip(*made, strict=True):
                self.row(dict.fromkeys(flows, 1), upper=self.amount(6, 12))
        if self.binaries and self.has("limit on running hours", 0.1):
            self.row(dict.fromkeys(self.binaries, 1), upper=math.ceil(0.6 * len(self.binaries)))
        if self.has("limit on total output", 0.05):
            self.row(dict.fromkeys(made[0], 1), upper=self.amount(2, 4) * self.periods)

    def priced(self):
        """The model with its costs, sometimes as a maximisation with a constant."""
        cost = np.array([float(self.costs.get(at, 0)) for at in range(len(self.columns))])
        sign = -1 if self.has("maximisation", 0.2) else 1
        return replace(self.model(), cost=sign * cost, maximize=sign < 0, offset=7.0 * (sign < 0))

    def _costing(self, column, low, high, per_unit=True):
        price = (low + high) // 2 if self.has_ties else self.random.uniform(low, high)
        self.costs[column] = price / (self.unit if per_unit else 1)
        return column

    def _site(self):
        """One store with its units. Returns the flows of the first unit."""
        units = 1 if self.is_crowded else self.random.choice([1, 1, 1, 2])
        units = units if self.is_small else self.random.choice([1, 1, 2, 2, 3, 4])
        outputs = [self._unit(is_plain=self.is_small and units * self.periods > 4) for _ in range(units)]
        buses = [{output[t]: 1 for output in outputs} for t in range(self.periods)]
        for name, sign, low, high in (("backup source", 1, 8, 30), ("dump", -1, 0, 3)):
            if self.has(name, 0.25) and (not self.is_small or self.periods < 5):
                limit = self.random.choice([math.inf, self.amount(1, 4)])
                for bus in buses:
                    bus[self._costing(self.column(0, limit), low, high)] = sign
        if units > 1 and self.has("joint capacity", 0.2):
            for t in range(self.periods):
                self.row({output[t]: 1 for output in outputs}, upper=self.amount(5, 9))
        no_demand = self.has("zero demand", 0.2)
        demands = [self.amount(0, 4) * (not no_demand or self.random.random() < 0.5) for _ in buses]
        if self.has("running totals", 0.08):
            self._running_totals(buses, demands)
        else:
            self._store(buses, demands)
        return outputs[0]

    def _unit(self, is_plain):
        kind, capacity = self.pick(UNITS), self.amount(4, 9)
        varies, least = self.has("time-varying limits", 0.3), Fraction(self.random.choice([1, 2, 3]), 4)
        least *= kind != "big M" and self.has("minimum load", 0.4)
        cheapest, gain = (
            -4 if self.has("negative prices", 0.2) else 1,
            self.has("converter", 0.15) and self.factor(),
        )
        flows, switches = [], []
        for _ in range(self.periods):
            most = self.amount(0, 9) if varies else capacity
            if kind == "semi-continuous unit" and most:
                flows.append(self._costing(self.column(most / 2, most, semicontinuous=True), cheapest, 5))
                continue
            on = self.column(0, 2, integer=True) if kind == "identical units" else self.binary()
            flow = self.column(-math.inf if least and self.has("free flow", 0.1) else 0, math.inf)
            most = 10 ** self.random.choice([4, 6, 9]) * self.unit if kind == "big M" else most
            self.row({flow: 1, on: -most}, 0 if kind == "fixed output" else -math.inf, 0)
            if least and kind != "fixed output":
                self.row({flow: 1, on: -least * most}, 0)
            if gain:
                fuel = self.column(0, math.inf)
                self.row({fuel: gain, flow: -1, on: -self.amount(0, 1)}, 0, 0)
            self._costing(fuel if gain else flow, cheapest, 5)
            flows.append(flow)
            switches.append(self._costing(on, 2, 20, per_unit=False))
        if len(switches) == self.periods and not is_plain:
            self._logic(switches)
        return flows

    def _logic(self, on):
        kind, starts, stops = self.pick(START_UPS), [], []
        most = self.random.choice([1, 2, math.inf])
        for t in range(self.periods if kind != "no start-up" else 0):
            change = {on[t]: -1} | ({on[t - 1]: 1} if t else {})
            start = self.column(0, 1, integer=True) if kind == "binary start-up" else self.column(0, most)
            starts.append(
                self._costing(start, -2 if self.has("paid to start", 0.03) and most < 3 else 0, 9, False)
            )
            if kind == "start-up and shut-down":
                stops.append(self._costing(self.column(0, most), 0, 3, per_unit=False))
                self.row({start: 1, stops[-1]: -1} | change, 0, 0)
            else:
                self.row({start: 1} | change, 0)
            if kind == "cost of any switching":
                self.row({start: 1} | {column: -value for column, value in change.items()}, 0)
        up, down = (
            self.random.randint(2, 4) * self.has(f"minimum {way} time", 0.3) for way in ("up", "down")
        )
        for t in range(1, self.periods):
            if up and starts and kind != "cost of any switching":
                self.row(dict.fromkeys(starts[max(t - up + 1, 0) : t + 1], 1) | {on[t]: -1}, upper=0)
            else:
                for later in on[t + 1 : t + up]:
                    self.row({on[t]: 1, on[t - 1]: -1, later: -1}, upper=0)
            if down and stops:
                self.row(dict.fromkeys(stops[max(t - down + 1, 0) : t + 1], 1) | {on[t]: 1}, upper=1)

    def _running_totals(self, buses, demands):
        """A store without a column for its level."""
        keeps, room = self.random.choice([1, 1, Fraction(9, 10)]), self.amount(2, 12)
        total, used = {}, -self.amount(0, 2)
        for bus, demand in zip(buses, demands, strict=True):
            total, used = (
                {column: keeps * value for column, value in total.items()} | bus,
                keeps * used + demand,
            )
            self.row(total, used, used + room)

    def _store(self, buses, demands):
        kind, end, room = self.pick(STORE), self.pick(ENDS), self.amount(2, 12)
        keeps = {"lossless store": 1, "store with interest": Fraction(11, 10)}.get(kind, Fraction(9, 10))
        room = math.inf if self.has("unlimited store", 0.1) else room
        owes, behind_bus = self.has("backlog", 0.2), self.is_behind_bus
        exclusive = behind_bus and self.has("exclusive flows", 0.4)
        shrinks, soft = self.has("time-varying room", 0.2), self.has("soft limit on the level", 0.1)
        efficiency = Fraction(9, 10) if behind_bus and self.has("efficiencies", 0.6) else 1
        levels = []
        for _ in range(self.periods + 1):
            stock = self._costing(self.column(0, self.amount(0, 9) if shrinks else room), 0, 2)
            levels.append(
                {stock: 1} | ({self._costing(self.column(0, self.amount(1, 5)), 1, 5): -1} if owes else {})
            )
            if soft and not self.is_small:
                self.row(levels[-1] | {self._costing(self.column(), 1, 3): 1}, self.amount(1, 2))
        if end == "cyclic level":
            levels[0] = levels[-1]
        elif end != "free start":
            levels[0] = {self.column(*[self.amount(0, 2)] * 2): 1}
        if end == "final level":
            level = self.amount(0, 2)
            self.row(levels[-1], level, level)
        if end == "final level as a sum":
            self.row(
                {column: sign for bus in buses for column, sign in bus.items()}, sum(demands), sum(demands)
            )
        for t, (bus, demand) in enumerate(zip(buses, demands, strict=True)):
            change = {column: -sign for column, sign in levels[t + 1].items()}
            if kind == "loss in a column of its own" and len(levels[t]) == 1:
                lost = self.column(-math.inf, math.inf)
                self.row({lost: 1} | dict.fromkeys(levels[t], keeps - 1), 0, 0)
                change |= levels[t] | {lost: -1}
            else:
                change |= {column: keeps * sign for column, sign in levels[t].items()}
            if behind_bus:
                rate = self.amount(3, 8)
                charge, discharge = (self.column(0, math.inf if exclusive else rate) for _ in range(2))
                self.row(change | {charge: efficiency, discharge: -1 / Fraction(efficiency)}, 0, 0)
                change = {charge: -1, discharge: 1}
                if exclusive:
                    charging = self.binary()
                    self.row({charge: 1, charging: -rate}, upper=0)
                    self.row({discharge: 1, charging: rate}, upper=rate)
            self.row(bus | change, demand, math.inf if self.has("free disposal", 0.02) else demand)
