"""Tiny random production plans. Their decomposition's bounds and cuts are held against the exact oracle."""

import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import count, pairwise, permutations

import numpy as np

from flowcuts import Cuts
from flowcuts._budget import Budget
from flowcuts._decomposition.items import item_bound
from tests.validity.draft import Draft
from tests.validity.fuzz import NOISE, Verdict, judge, with_noise
from tests.validity.models import _disguise_columns, _disguise_rows
from tests.validity.oracle import Row, useful_oracle

FEATURES = [
    *("backlog", "switched backlog", "opening stock", "limit on stock", "safety stock", "loss in store"),
    *("lost sales", "optional sales", "disposal", "inequality balances", "running totals"),
    *("two machines", "one set-up for two sources", "minimum lot", "tight M", "fixed set-up", "whole lots"),
    *("plants", "overtime", "extra shift", "least use", "idle hours", "set-ups that exclude each other"),
    *(
        "one set-up for two periods",
        "lot that arrives too late",
        "cost in an equation",
        "plants with no demand",
    ),
    *("shared store", "scaled columns", "scaled rows", "negated rows", "data from 1e-4 to 1e7", NOISE),
]
_OBJECTIVES = 2
_PRICES = 3  # random ones, beside those of the ascent
_DRIFT = 2e-6  # a cut, like any row, holds only to the tolerance in each of its columns


class Plan(Draft):
    """Two items, one of which may be made in two plants. It has each feature of `having`, and some others."""

    def __init__(self, seed, having):
        self.having = having
        is_wide = "data from 1e-4 to 1e7" in having
        super().__init__(
            seed, "whole data" if NOISE in having else "data from 1e-4 to 1e7" if is_wide else None
        )
        self.minimum = self.amount(2, 7) * self.has("minimum lot", 0.15)
        self.lots = []
        self.stocks = []
        if self.has("plants", 0.2):
            self.plants()
            self.chain(2)
        else:
            self.chain(4 if "one set-up for two periods" in having else self.random.choice([2, 3, 3, 4]))
            self.chain(2)
        has_cost_row = self.stocks and self.has("cost in an equation", 0.05)
        for period in range(1 if has_cost_row else self.random.choice([1, 2, 2])):
            self.machine(period)
        if has_cost_row:
            costs = {stock: self.factor() for _, stock in self.stocks} | dict.fromkeys(self.binaries, 3)
            self.row(costs | {self.column(self.random.choice([0, -math.inf])): -1}, 0, 0)
        _disguise_columns(self)
        _disguise_rows(self)

    def has(self, feature, chance):
        if feature in ("negated columns", "shifted columns"):  # most such models are passed over
            chance /= 5
        return super().has(feature, 4 if feature in self.having else chance)

    def sometimes(self, feature, chance):
        """As `has`, but never everywhere."""
        return self.random.random() < 0.5 and self.has(feature, 2 * chance)

    def node(self):
        demand = self.amount(0, 6) * (self.random.random() < 0.85)
        return self.row({}, demand, demand)

    def arc(self, tail, head, upper=math.inf, gain=1):
        at = self.column(0, upper)
        if tail:
            tail.terms[at] = -1
        if head:
            head.terms[at] = gain
        return at

    def switch(self, flows):
        is_shared = len(self.lots) == len(self.binaries) == 2 and self.has("one set-up for two periods", 0.05)
        set_up = self.binaries[-1] if is_shared else self.binary()
        size = self.amount(3, 8) if self.sometimes("tight M", 0.05) else self.amount(30, 40)
        self.row({**dict.fromkeys(flows, 1), set_up: -size}, upper=0)
        if self.sometimes("fixed set-up", 0.04):
            self.columns[set_up].lower = self.columns[set_up].upper = self.random.choice([0, 1])
        return set_up

    def lot(self, node, period):
        flows = [self.arc(None, node) for _ in range(1 + self.sometimes("one set-up for two sources", 0.04))]
        set_up = self.switch(flows)
        if self.minimum and self.random.random() < 0.8:
            size = self.minimum if self.random.random() < 0.8 else self.amount(2, 7)
            self.row({flows[0]: 1, set_up: -size}, lower=0)
        if not self.lots and self.has("whole lots", 0.03):
            self.columns[flows[0]].integer = True
            self.columns[flows[0]].upper = 5
        self.lots.append((period, flows[0], set_up))

    def chain(self, periods):
        nodes = [self.node() for _ in range(periods)]
        has_backlog = self.has("backlog", 0.25)
        gain = Fraction(9, 10) if not has_backlog and self.has("loss in store", 0.1) else 1
        for period, (node, after) in enumerate(zip(nodes, [*nodes[1:], None], strict=True)):
            self.lot(node, period)
            if self.sometimes("two machines", 0.04):
                self.lot(node, period + 1)
            if after or self.random.random() < 0.5:
                self.store(node, after, period, gain)
            if has_backlog and after:
                owed = self.arc(after, node, self.amount(1, 5) if self.random.random() < 0.3 else math.inf)
                if self.sometimes("switched backlog", 0.2):
                    self.switch([owed])
            if self.sometimes("lost sales", 0.04):
                self.arc(None, node, node.lower)
            if self.sometimes("optional sales", 0.04):
                self.arc(node, None, self.amount(1, 4))
            if self.sometimes("disposal", 0.03):
                self.arc(node, None)
        if self.has("lot that arrives too late", 0.03):
            self.lot(None, 1)
        if self.has("opening stock", 0.3):
            amount = self.random.choice([self.amount(0, 8), nodes[0].lower, nodes[0].lower + nodes[1].lower])
            self.columns[self.arc(None, nodes[0], amount)].lower = amount * (self.random.random() < 0.8)
        self.restate(nodes)

    def store(self, node, after, period, gain):
        stock = self.arc(node, after, gain=gain)
        self.stocks.append((period, stock))
        if self.sometimes("safety stock", 0.06):
            self.columns[stock].lower = self.amount(1, 2)
        if self.sometimes("limit on stock", 0.15):
            limit = self.columns[stock].lower + self.amount(1, 6)
            if self.random.random() < 0.5:
                self.columns[stock].upper = limit
            else:
                self.row({stock: 1}, upper=limit)

    def restate(self, nodes):
        if self.has("inequality balances", 0.06):
            for node in nodes:
                node.upper = math.inf
        elif len(nodes) > 2 and self.has("running totals", 0.1):
            for before, node in pairwise(nodes):
                terms = {
                    at: before.terms.get(at, 0) + node.terms.get(at, 0) for at in before.terms | node.terms
                }
                node.terms = {at: value for at, value in terms.items() if value}
                node.lower = node.upper = node.lower + before.lower

    def plants(self):
        nodes = [[self.node() for _ in range(2)] for _ in range(2)]
        if self.has("plants with no demand", 0.03):
            for node in (*nodes[0], *nodes[1]):
                node.lower = node.upper = 0
        for first, second in nodes:
            self.store(first, second, 0, 1)
        for period in range(2):
            for plant, other in permutations(nodes):
                if self.random.random() < 0.8:
                    self.lot(plant[period], period)
                if self.random.random() < 0.7:
                    self.arc(plant[period], other[period])

    def machine(self, period):
        lots = [lot for lot in self.lots if lot[0] == period]
        if self.sometimes("set-ups that exclude each other", 0.1):
            self.row({set_up: 1 for _, _, set_up in lots}, upper=1)
            return
        if self.sometimes("shared store", 0.05):
            self.row({stock: 1 for when, stock in self.stocks if when == period}, upper=self.amount(2, 8))
            return
        terms = {flow: self.factor() for _, flow, _ in lots} | {
            set_up: self.amount(0, 2) for *_, set_up in lots
        }
        row = Row({at: value for at, value in terms.items() if value}, upper=self.amount(6, 25))
        self.rows.append(row)
        if self.sometimes("overtime", 0.2):
            row.terms[self.column(0, self.random.choice([math.inf, self.amount(1, 5)]))] = -1
        if self.sometimes("extra shift", 0.05):
            row.terms[self.binary()] = -self.amount(2, 8)
        if self.sometimes("least use", 0.06):
            row.lower = self.amount(1, 5)
        elif self.sometimes("idle hours", 0.06):
            row.terms[self.column()] = 1
            row.lower = row.upper


def random_plan(seed, having=()):
    """The seed's first plan that has these features and a feasible point, and its oracle."""
    for attempt in count():
        plan = Plan(f"{seed}.{attempt}", having)
        if len(plan.binaries) > 7 or not plan.features >= set(having) - {NOISE}:
            continue
        if (oracle := useful_oracle(plan.columns, plan.rows)) is not None:
            return plan, oracle


def with_objective(model, oracle, rng):
    """Costs under which set-ups and stock both matter. A few are negative, or huge."""
    spread = np.ptp(oracle.points, axis=0)
    cost = rng.uniform(0.2, 6, len(spread)) / np.where(spread > 0, spread, 1)
    cost *= np.where(model.integer, 0.25, 1) * rng.choice(
        [1, 0, -0.3, 1e4], len(cost), p=[0.81, 0.08, 0.08, 0.03]
    )
    sign = rng.choice([1, 1, -1])
    return replace(model, cost=sign * cost, maximize=sign < 0, offset=rng.normal())


def noisy(model, rng):
    """Noise that cancels a bound of 1e-7 leaves a round number, and so another model. That bound stays."""
    moved = with_noise(model, rng)
    lower = np.where(moved.lower == 0, model.lower, moved.lower)
    return replace(moved, lower=lower, upper=np.where(moved.upper == 0, model.upper, moved.upper))


def claims(model, rng):
    """The best bound, and the cuts of each pass: after an ascent, and at random prices of any sign."""
    lagrangian = item_bound(model, Budget())
    if isinstance(lagrangian, str):
        return None
    lagrangian.ascend(Budget(), 16)
    passes = [lagrangian.solve(lagrangian.best.prices, Budget(), proof_steps=50)]
    for _ in range(_PRICES):
        prices = lagrangian.typical_prices * rng.normal(-0.3, 0.6, len(lagrangian.sizes))
        passes.append(lagrangian.solve(prices, Budget(), keep_limits=True, proof_steps=20))
        lagrangian.prove(prices, Budget())
    lagrangian.prove(passes[0].prices, Budget())
    return lagrangian.bound, Cuts.join([lagrangian.best_cuts(Budget())[0], *map(lagrangian.cuts, passes)])


def check_seed(seed, having=()):
    """The verdict on one plan. With `NOISE` among `having`, the claims are those of a noisy copy."""
    rng = np.random.default_rng(seed)
    plan, oracle = random_plan(seed, having)
    drift = _DRIFT * (NOISE in having)
    verdict = Verdict(features=plan.features | ({NOISE} & set(having)))
    for _ in range(_OBJECTIVES):
        model = with_objective(plan.model(), oracle, rng)
        found = claims(noisy(model, rng) if drift else model, rng)
        if found is None:
            continue
        bound, cuts = found
        sign = -1 if model.maximize else 1
        optimum = sign * model.offset - oracle.maximum(-sign * model.cost)
        size = (np.abs(oracle.points) @ np.abs(model.cost)).max()
        if bound > optimum + 1e-12 * size + drift * np.abs(model.cost).sum():
            verdict.invalid.append(f"the bound {bound} passes the optimum {optimum}")
        verdict.families += Counter(bounds=1, tight=int(bound >= optimum - 1e-6 * size))
        if len(cuts):
            room = drift * (abs(cuts.matrix(model.num_columns)) @ np.ones(model.num_columns))
            judged = judge(replace(cuts, upper=cuts.upper + room), oracle)
            verdict.families += judged.families
            verdict.invalid += judged.invalid
    return verdict
