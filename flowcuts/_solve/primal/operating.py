"""Solutions for a given design: the dispatch integers are made whole, while the sizes stay free."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowcuts._budget import Budget
from flowcuts._gap import relative_gap
from flowcuts._root.relaxation import BoundedRelaxation, Solution
from flowcuts._solve.primal.batches import dive_in_batches, finished
from flowcuts._solve.primal.diving import SolutionSteps
from flowcuts._solve.primal.sweep import Sweep
from flowcuts._solve.primal.switches import Switches
from flowcuts._solve.protocols import Solvers
from flowcuts._sparse import Segments
from flowcuts._structure.design import Design
from flowcuts._types import Floats

_DIVE_SHARE = 0.5  # of the work that is left
_NEAR = 5e-4  # a dive that ends this near to the LP leaves nothing for a sweep


def operate(
    design: Design,
    switches: Switches,
    lp: BoundedRelaxation,
    start: Solution,
    solvers: Solvers,
    budget: Budget,
) -> Iterator[Floats | None]:
    """After each step a solution, or None. `start` is the optimum of `lp`, in which the design is fixed.

    A dive fails on switches that choose between two directions, and a sweep on minimum up and down times.
    """
    if not design.has_small_blocks or design.is_long_row.any():
        point = yield from dive_in_batches(start, switches, lp, budget.part(_DIVE_SHARE * budget.work_left))
        point = finished(point, switches, lp, budget)
        yield point
        if point is not None and relative_gap(design.model.objective(point), start.objective) <= _NEAR:
            return
    point = yield from sweep_blocks(design, switches.rounded_freely(start.values), solvers, budget)
    yield finished(point, switches, lp, budget)


def sweep_blocks(design: Design, values: Floats, solvers: Solvers, budget: Budget) -> SolutionSteps:
    """Independent blocks never share a MIP, as its tree would be the product of theirs.

    A block has no periods of its own, so each of its integers begins one.
    """
    model = design.model
    sizes = np.flatnonzero(design.is_shared & ~model.integer)
    sweep = Sweep(model, sizes, solvers, budget)
    for index in range(len(design.block_integers)):
        block = design.blocks.segment(index)
        starts = np.concatenate([[0], np.flatnonzero(model.integer[block])[1:], [len(block)]])
        found = yield from sweep.steps(Segments(starts, block), values, held=sizes[:0])
        if found is None:
            return None
        values = found
    return values
