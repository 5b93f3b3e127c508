"""Seeded production plans in which many items share a few machines."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from benchmarks.disguise import disguised
from flowcuts import LinearModel


@dataclass(frozen=True)
class Factory:
    """Items with uneven demand, which share machines. Set-ups cost money and time."""

    items: int = 500
    periods: int = 24
    seed: int = 0
    relief: str = "overtime"  # of a full period: "overtime", "backlog", "lost sales" or "none"
    load: float = 0.95  # the share of the machines' hours that lots of the economic size would take
    machines: int = 1  # each item runs on up to two of them
    plants: int = 1  # each has its own machines and demand, and sends to the others
    opening_stock: bool = False
    stock_limit: float = np.inf  # in periods of mean demand
    minimum_lot: float = 0.0  # in periods of mean demand
    shuffled: bool = False  # and scaled

    def model(self) -> LinearModel:
        model = _Writer(self).model()
        return disguised(model, self.seed) if self.shuffled else model


class _Writer:
    """Arrays are indexed by plant, item and period."""

    def __init__(self, factory: Factory) -> None:
        self.factory = factory
        self.rng = np.random.default_rng(factory.seed)
        self.columns: list[list[np.ndarray]] = []
        self.limits: list[list[np.ndarray]] = []
        self.entries: list[list[np.ndarray]] = []
        self.shape = factory.plants, factory.items, factory.periods
        self.rate = np.round(self.rng.lognormal(4.2, 0.7, (factory.plants, factory.items, 1))) + 5
        season = np.minimum(0.55 + 1.2 * np.arange(factory.periods) / factory.periods, 1.15)
        self.demand = np.round(self.rate * season * self.rng.uniform(0, 2, self.shape))
        self.demand[:, :, :3] *= self.rng.random(self.shape)[:, :, :3] < 0.7
        self.holding = self.by_item(1, 5)
        balances = self.rows(self.demand, self.demand)
        self.write_stock(balances)
        self.write_relief(balances)
        self.write_production(balances)

    def by_item(self, low: int, high: int) -> np.ndarray:
        return self.rng.integers(low, high + 1, (*self.shape[:2], 1)).astype(float)

    def add_columns(self, cost, lower=0.0, upper=np.inf, integer=False, shape=None) -> np.ndarray:
        shape = shape or self.shape
        first = sum(len(block[0]) for block in self.columns)
        self.columns.append([np.broadcast_to(part, shape).ravel() for part in (lower, upper, integer, cost)])
        return first + np.arange(np.prod(shape)).reshape(shape)

    def rows(self, lower, upper) -> np.ndarray:
        lower, upper = np.broadcast_arrays(lower, upper)
        first = sum(len(block[0]) for block in self.limits)
        self.limits.append([lower.ravel(), upper.ravel()])
        return first + np.arange(lower.size).reshape(lower.shape)

    def put(self, rows, columns, values) -> None:
        self.entries.append([part.ravel() for part in np.broadcast_arrays(rows, columns, values)])

    def write_stock(self, balances: np.ndarray) -> None:
        stock = self.add_columns(self.holding, upper=np.round(self.factory.stock_limit * self.rate))
        self.put(balances, stock, -1.0)
        self.put(balances[:, :, 1:], stock[:, :, :-1], 1.0)
        if self.factory.opening_stock:
            amount = np.round(
                self.rate * self.rng.uniform(0, min(3, self.factory.stock_limit), self.rate.shape)
            )
            self.put(balances[:, :, :1], self.add_columns(0.0, amount, amount, shape=amount.shape), 1.0)
        for distance in range(1, self.factory.plants):
            sent = self.add_columns(self.holding * (0.5 + 0.25 * distance))
            self.put(balances, sent, -1.0)
            self.put(np.roll(balances, distance, axis=0), sent, 1.0)

    def write_relief(self, balances: np.ndarray) -> None:
        if self.factory.relief == "backlog":
            is_last = np.arange(self.factory.periods) == self.factory.periods - 1
            owed = self.add_columns(self.holding * np.where(is_last, 40, 3))
            self.put(balances, owed, 1.0)
            self.put(balances[:, :, 1:], owed[:, :, :-1], -1.0)
        if self.factory.relief == "lost sales":
            self.put(balances, self.add_columns(10 + 5 * self.holding, upper=self.demand), 1.0)

    def write_production(self, balances: np.ndarray) -> None:
        factory = self.factory
        charge = self.by_item(150, 900)
        set_up_time = self.by_item(10, 40)
        cycle = np.clip(np.sqrt(2 * charge / (self.holding * self.rate)), 1, factory.stock_limit)
        hours = (self.demand.mean(axis=2, keepdims=True) + set_up_time / cycle).sum(axis=1, keepdims=True)
        shape = factory.plants, factory.machines, factory.periods
        machines = self.rows(
            -np.inf, np.broadcast_to(np.round(hours / factory.machines / factory.load), shape)
        )
        if factory.relief == "overtime":
            self.put(machines, self.add_columns(60.0, shape=shape), -1.0)
        smallest = np.round(factory.minimum_lot * self.rate)
        largest = np.maximum(self.demand.sum(axis=(0, 2), keepdims=True), smallest)
        for choice in range(min(factory.machines, 2)):
            machine = machines[:, (np.arange(factory.items) + choice) % factory.machines]
            made = self.add_columns(0.3 * choice)
            set_up = self.add_columns(charge, upper=1.0, integer=True)
            self.put(balances, made, 1.0)
            self.put(machine, made, 1.0 + 0.1 * choice)
            self.put(machine, set_up, set_up_time)
            for size, limits in [(largest, (-np.inf, 0.0)), (smallest, (0.0, np.inf))][: 1 + smallest.any()]:
                ties = self.rows(np.full(self.shape, limits[0]), limits[1])
                self.put(ties, made, 1.0)
                self.put(ties, set_up, -size)

    def model(self) -> LinearModel:
        rows, columns, values = map(np.concatenate, zip(*self.entries, strict=True))
        limits = list(map(np.concatenate, zip(*self.limits, strict=True)))
        by_column = list(map(np.concatenate, zip(*self.columns, strict=True)))
        places = rows.astype(np.int32), columns.astype(np.int32)  # the oldest SciPy solves with no wider ones
        matrix = sparse.csr_array((values, places), (len(limits[0]), len(by_column[0])))
        return LinearModel(matrix, *limits, *by_column)


FORMS = {
    "overtime": Factory(),
    "hard capacity": Factory(relief="none"),
    "backlog": Factory(relief="backlog"),
    "lost sales": Factory(relief="lost sales"),
    "opening stock": Factory(opening_stock=True, shuffled=True),
    "four machines": Factory(machines=4, shuffled=True),
    "limits on stock": Factory(stock_limit=2.5, shuffled=True),
    "all three": Factory(opening_stock=True, machines=4, stock_limit=2.5, shuffled=True),
    "minimum lots": Factory(minimum_lot=2.0, shuffled=True),
    "three plants": Factory(items=100, periods=12, plants=3, shuffled=True),
}
