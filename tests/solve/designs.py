"""Small energy systems that choose what to build."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from tests.modelling import Sketch


def district(seed, periods=60, has_store=False, fuel_cap=None):
    """Modules of a cheap unit with a least load, a boiler to buy and size, and a dear grid."""
    rng = np.random.default_rng(seed)
    sketch = Sketch()
    modules = sketch.flow("modules", rng.uniform(2, 6) * periods, 0, 4, True)
    bought = sketch.flow("bought", rng.uniform(1, 3) * periods, 0, 1, True)
    size = sketch.flow("size", 0.3 * periods)
    sketch.row({size: 1, bought: -100}, upper=0)
    for t, demand in enumerate(rng.uniform(1, 28, periods)):
        running = sketch.flow(f"running{t}", 1.5, 0, 4, True)
        lit = sketch.flow(f"lit{t}", 0.5, 0, 1, True)
        unit = sketch.flow(f"unit{t}", 1)
        boiler = sketch.flow(f"boiler{t}", 2)
        sketch.row({running: 1, modules: -1}, upper=0)
        sketch.row({unit: 1, running: -10}, upper=0)
        sketch.row({unit: 1, running: -8}, lower=0)
        sketch.row({boiler: 1, size: -1}, upper=0)
        sketch.row({boiler: 1, lit: -30}, upper=0)
        sketch.row({boiler: 1, lit: -2}, lower=0)
        balance = {unit: 1, boiler: 1, sketch.flow(f"grid{t}", 6): 1}
        if has_store:
            balance |= {sketch.flow(f"level{t}", 0.05, 0, 4): -1, f"level{t - 1}": 0.9}
        sketch.equation(balance, demand)
    if fuel_cap is not None:
        sketch.row({f"unit{t}": 1 for t in range(periods)}, upper=fuel_cap * periods)
    return sketch.model()


def best_known(model):
    """The objective of an independent solution from a solver's root. A cap makes a proof slow."""
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    bounds = Bounds(model.lower, model.upper)
    options = {"node_limit": 1}
    return milp(model.cost, integrality=model.integer, bounds=bounds, constraints=rows, options=options).fun
