"""Write a separator of your own, and run it beside the built-in ones."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from flowcuts import Cuts, Point, Separator
from flowcuts.adapters.scipy import tighten
from flowcuts.lotsizing import generate


class EnoughSetups(Separator):
    """A run of periods needs as many setups as its demand takes, less what stock and backlog can bring."""

    def __init__(self, data, longest=6):
        self.data, self.longest = data, longest

    def separate(self, point: Point) -> Cuts:
        data, periods = self.data, len(self.data.demand)
        stock_in, backlog_in = np.append(0, data.max_stock), np.append(data.max_backlog, 0)
        cuts = []
        for first in range(periods):
            for last in range(first, min(first + self.longest, periods)):
                run = np.arange(first, last + 1)
                shortfall = data.demand[run].sum() - stock_in[first] - backlog_in[last]
                needed = np.ceil(shortfall / data.capacity[run].max())
                setups = periods + run  # their columns
                if point.values[setups].sum() < needed - 1e-6:
                    cuts.append((dict.fromkeys(setups.tolist(), -1.0), -needed))  # terms <= limit
        return Cuts.of(cuts)


data = generate(periods=30, c=2, seed=4)
model = data.model()
problem = {"c": model.cost, "integrality": model.integer, "bounds": Bounds(model.lower, model.upper)}
rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
best = milp(**problem, constraints=rows)

for label, cuts in [("mine", EnoughSetups(data)), ("path", "path"), ("both", ["path", EnoughSetups(data)])]:
    # With check_solution, a cut that removes the known optimum is an error.
    report = tighten(**problem, constraints=rows, cuts=cuts, check_solution=best.x).report
    closed = (report.bound - report.lp_bound) / (best.fun - report.lp_bound)
    print(f"{label}: {closed:.1%} of the gap closed by {report.by_family}")
