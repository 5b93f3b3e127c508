"""Small models written by name, for the tests of the core."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from flowcuts import LinearModel
from flowcuts._options import Options
from flowcuts.adapters._shared.root import run_root


class Sketch:
    def __init__(self):
        self.columns, self.rows = {}, []

    def flow(self, name, cost=0.0, lower=0.0, upper=np.inf, integer=False):
        self.columns[name] = (lower, upper, integer, cost)
        return name

    def switched(self, name, big_m, charge, cost=0.0):
        self.flow(name, cost)
        self.row({name: 1, self.flow(f"open_{name}", charge, 0, 1, True): -big_m}, upper=0)
        return name

    def row(self, terms, lower=-np.inf, upper=np.inf):
        self.rows.append((terms, lower, upper))

    def equation(self, terms, value):
        self.row(terms, value, value)

    def model(self):
        matrix = np.array([[terms.get(name, 0) for name in self.columns] for terms, _, _ in self.rows], float)
        limits = np.array([row[1:] for row in self.rows], float).T
        return LinearModel(
            matrix, *limits, *np.array(list(self.columns.values())).T, column_names=list(self.columns)
        )


def optimum_of(model):
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    bounds, options = Bounds(model.lower, model.upper), {"mip_rel_gap": 0}
    return milp(model.cost, integrality=model.integer, bounds=bounds, constraints=rows, options=options).fun


def closed(model, best=None, **keywords):
    """The percentage of the gap that the root loop closes."""
    best = optimum_of(model) if best is None else best
    report = run_root(model, Options.of(**keywords)).report
    assert report.bound <= best + 1e-6 * abs(best)
    return 100 * (report.bound - report.lp_bound) / (best - report.lp_bound)


def grid_network(seed, side=5):
    """One source, some sinks, and a big-M arc each way between neighbours."""
    rng, sketch = np.random.default_rng(seed), Sketch()
    places = [(i, j) for i in range(side) for j in range(side)]
    balance = {place: {} for place in places}
    for i, j in places:
        for head in {(i + 1, j), (i - 1, j), (i, j + 1), (i, j - 1)} & set(places):
            arc = sketch.switched(f"{i, j}{head}", 1000, 10 + (7 * i + 3 * j + 5 * sum(head) + seed) % 23)
            balance[i, j][arc], balance[head][arc] = -1, 1
    demand = rng.integers(1, 9, len(places)) * (rng.random(len(places)) < 0.25)
    demand[0] -= demand.sum()
    for place, amount in zip(places, demand, strict=True):
        sketch.equation(balance[place], amount)
    return sketch.model()


def two_levels(seed, periods=10):
    """A product that takes two units of a component, each with setups and a store."""
    rng, sketch = np.random.default_rng(seed), Sketch()
    for t in range(periods):
        for level, charge, holding in (("product", 120, 4), ("part", 400, 1)):
            sketch.switched(f"make_{level}{t}", 2000, charge)
            sketch.flow(f"stock_{level}{t}", holding)
        for level, used, demand in (
            ("product", {}, rng.integers(5, 30)),
            ("part", {f"make_product{t}": -2}, 0),
        ):
            before = {f"stock_{level}{t - 1}": 1} if t else {}
            sketch.equation({f"make_{level}{t}": 1, f"stock_{level}{t}": -1} | before | used, demand)
    return sketch.model()


def in_batches(seed, form, periods=24, size=25):
    """Lot sizing in which each batch costs the same. The forms are "trucks", "row" and "balance"."""
    rng, sketch = np.random.default_rng(seed), Sketch()
    for t, demand in enumerate(rng.integers(3, 40, periods)):
        batches = sketch.flow(f"batches{t}", 60, integer=True)
        terms = {batches: size} if form == "balance" else {sketch.flow(f"make{t}"): 1}
        if form != "balance":
            sketch.row({f"make{t}": 1, batches: -size}, 0 if form == "row" else -np.inf, 0)
        sketch.equation(
            terms | {sketch.flow(f"stock{t}", 1): -1} | ({f"stock{t - 1}": 1} if t else {}), demand
        )
    return sketch.model()


def network_loading(seed, is_directed=False, sites=6, sources=3):
    """A ring with chords. Each source sends a commodity to all other sites, over cables of two sizes."""
    rng, sketch = np.random.default_rng(seed), Sketch()
    links = [(at, (at + 1) % sites) for at in range(sites)] + [(at, at + 2) for at in range(0, sites - 2, 2)]
    loads = {ends: {} for ends in links + [ends[::-1] for ends in links if is_directed]}
    for source in range(sources):
        balances, demand = [{} for _ in range(sites)], rng.integers(1, 12, sites)
        for ends in links:
            for tail, head in ends, ends[::-1]:
                if head != source:
                    arc = sketch.flow(f"{source}:{tail}-{head}", 0.1)
                    balances[tail][arc], balances[head][arc] = -1, 1
                    loads[(tail, head) if is_directed else ends][arc] = 1
        demand[source] -= demand.sum()
        for terms, amount in zip(balances, demand, strict=True):
            sketch.equation(terms, amount)
    for ends, load in loads.items():
        price = rng.integers(10, 20)
        small = sketch.flow(f"small{ends}", price, integer=True)
        sketch.row(load | {small: -10, sketch.flow(f"large{ends}", 3 * price, integer=True): -40}, upper=0)
    return sketch.model()


def in_whole_units(seed, scale=10, items=3, periods=6):
    """The items take unlike times on one machine, so the best lots are not whole by themselves."""
    rng, sketch, loads = np.random.default_rng(seed), Sketch(), [{} for _ in range(periods)]
    for item in range(items):
        for t, demand in enumerate(rng.integers(10, 60, periods) * scale):
            make, setup = f"make{item}_{t}", sketch.flow(f"setup{item}_{t}", 150 * scale, 0, 1, True)
            sketch.row({sketch.flow(make, integer=True): 1, setup: -400 * scale}, upper=0)
            before = {f"stock{item}_{t - 1}": 1} if t else {}
            sketch.equation({make: 1, sketch.flow(f"stock{item}_{t}", 1 + item): -1} | before, demand)
            loads[t] |= {make: 0.7 + 0.6 * item, setup: 5 * scale}
    for t, load in enumerate(loads):
        sketch.row(load, upper=(170 if t else 260) * scale + 0.55)
    return sketch.model()


def has_same_points(first, second):
    """Whether rows, bounds and integrality agree."""
    return (
        first.matrix.shape == second.matrix.shape
        and not (first.matrix != second.matrix).nnz
        and all(
            np.array_equal(getattr(first, key), getattr(second, key))
            for key in ("row_lower", "row_upper", "lower", "upper", "integer")
        )
    )
