"""Close the leaks of a big M that has no true capacity to shrink to.

The worst that a solver can do is to ignore the big-M rows. So solve the model without them, cut off that
plan if it leaks, and repeat. Once it does not leak, no leak pays, whatever the solver's tolerance.
"""

from __future__ import annotations

from dataclasses import replace
from time import perf_counter

import numpy as np

from flowcuts._effort import Effort
from flowcuts._feasibility import infeasibility, rounded
from flowcuts._root.cutter import Cutter
from flowcuts._root.relaxation import Relaxation
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

MAX_PLANS = 40


def without_rows(model: LinearModel, rows: Ints) -> LinearModel:
    kept = np.setdiff1d(np.arange(model.num_rows), rows)
    lower, upper = model.row_lower[kept], model.row_upper[kept]
    return replace(model, matrix=model.matrix[kept], row_lower=lower, row_upper=upper, row_names=())


def seal(cutter: Cutter, leaking: Relaxation, deadline: float) -> tuple[Cuts, Floats | None]:
    """More cuts, and the optimum if they leave no leak that pays. `leaking` keeps the integers whole."""
    model, found = cutter.network.model, list[Cuts]()
    cutter = Cutter(cutter.network, cutter.options, Effort.once())
    for _ in range(MAX_PLANS):
        plan = leaking.solve(deadline - perf_counter())
        if plan.status != "optimal":
            break
        values = rounded(model, plan.values)
        if not infeasibility(model, values):
            return Cuts.join(found), values
        found.append(cutter.separate(values))
        if not len(found[-1]):
            break
        leaking.add(found[-1])
    return Cuts.join(found), None
