"""A first solve with the large whole quantities taken as continuous."""

from __future__ import annotations

from contextlib import closing
from dataclasses import replace
from time import perf_counter

from flowcuts._options import Options
from flowcuts._primal.incumbent import Incumbent
from flowcuts._primal.quantities import LooseIncumbent, large_quantities
from flowcuts._root.loop import Root
from flowcuts.errors import FlowcutsError

from ._finish import Finish, is_worth_searching
from ._opening import Opening
from ._race import GRACE_SECONDS
from .job import Tuning
from .small_mips import solve_small


def solve_loosely(
    best: Incumbent, root: Root | None, solver: str, options: Options, tuning: Tuning, deadline: float
) -> int:
    """Improves `best`, where the model has such quantities. Returns the solver's nodes."""
    if not root or root.values is None or root.big_m.remark or not is_worth_searching(root, tuning):
        return 0
    quantities, started = large_quantities(best.model, root.values), perf_counter()
    if quantities is None or not options.is_default or started >= deadline:
        return 0
    tuning = replace(tuning, gap=tuning.gap / 2)  # the other half is for the rounding
    loose = LooseIncumbent(best, quantities, tuning.gap, solve_small, deadline + GRACE_SECONDS)
    # It gets cuts of its own, as the root's may rest on the quantities being whole.
    options = replace(options, time_limit=deadline - started, progress=None)
    opening = Opening(loose, solver, options, tuning, started)
    opening.run(None)
    if opening.is_settled or loose.is_optimal:
        return 0
    try:
        with closing(Finish(loose, opening, solver, tuning, deadline)) as finish:
            return finish.run().nodes
    except FlowcutsError:  # the run on the whole model will say what is wrong, if anything is
        return 0
