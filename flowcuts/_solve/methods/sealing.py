"""Close the leaks of a big M that has no true capacity to shrink to.

The worst that a solver can do is to ignore the big-M rows. So solve the model without them, cut off that
plan if it leaks, and repeat. Once it does not leak, no leak pays, whatever the solver's tolerance.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._effort import Effort
from flowcuts._feasibility import infeasibility, is_integral, rounded
from flowcuts._root.cutter import Cutter
from flowcuts._solve.methods.root_loop import root_loop
from flowcuts._solve.protocols import Solvers
from flowcuts._solve.settings import SEALING_NODES, SEALING_PLANS
from flowcuts._solve.state import WAITING, State, Steps
from flowcuts.cuts import Cuts


def sealing(state: State, solvers: Solvers) -> Steps:
    """For the user's own solver, whose tolerance we cannot change and whose answer we cannot check."""
    while state.is_running(root_loop):
        yield WAITING
    model, root = state.model, state.root
    if not root or root.values is None or not len(root.big_m.leaking_rows) or not len(root.repairs()):
        return
    if is_integral(model, root.values):
        return
    kept = np.setdiff1d(np.arange(model.num_rows), root.big_m.leaking_rows)
    rows = {key: getattr(model, key)[kept] for key in ("matrix", "row_lower", "row_upper")}
    leaking = solvers.relaxation(replace(model, row_names=(), **rows), SEALING_NODES)
    cutter, new = Cutter(root.cutter.network, state.options, Effort.once()), root.repairs()
    root.may_leak = True
    for _ in range(SEALING_PLANS):
        leaking.add(new)
        if (plan := leaking.solve(state.seconds_left)).status != "optimal":
            return
        if not infeasibility(model, values := rounded(model, plan.values)):
            root.may_leak = False
            state.offer(values)  # as a start: a solver's own simplex can trip over such an M
            return
        if not len(new := cutter.separate(values)):
            return
        root.seals = Cuts.join([root.seals, new])
        yield None
