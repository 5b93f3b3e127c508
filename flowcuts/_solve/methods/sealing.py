"""Close the leaks of a big M that has no true capacity to shrink to.

The worst that a solver can do is to ignore the big-M rows. So solve the model without them, cut off that
solution if it leaks, and repeat. Once a true solution is as cheap, no leak pays at any tolerance.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._budget import SECOND
from flowcuts._effort import Effort
from flowcuts._feasibility import is_integral, rounded
from flowcuts._gap import is_near
from flowcuts._root.cutter import Cutter
from flowcuts._solve.state import State, Steps
from flowcuts.cuts import Cuts

NAME = "big-M repair"

_MOST_NODES = 500
_MOST_WORK = 4 * SECOND


def applies(state: State) -> bool:
    root = state.root
    return root is not None and root.values is not None and root.repairs_leaks


def steps(state: State) -> Steps:
    model = state.model
    root = state.root
    assert root is not None
    assert root.values is not None
    if is_integral(model, root.values):
        root.is_sealed = True
        return
    kept = np.setdiff1d(np.arange(model.num_rows), root.big_m.leaking_rows)
    rows = {key: getattr(model, key)[kept] for key in ("matrix", "row_lower", "row_upper")}
    leaking = state.solvers.relaxation(replace(model, row_names=(), **rows), _MOST_NODES)
    cutter = Cutter(root.cutter.network, state.options, Effort.once())
    budget = state.budget.part(state.options.effort * _MOST_WORK)
    new = root.repairs()
    while True:
        leaking.add(new)
        found = leaking.solve(budget)
        if found.status != "optimal":
            return
        values = rounded(model, found.values)
        state.offer(values)  # as a start, too: a solver's own simplex can trip over such an M
        if is_near(state.objective, found.objective):
            root.is_sealed = True
            return
        new = cutter.separate(values)
        if not len(new):
            return
        root.seals = Cuts.join([root.seals, new])
        yield
