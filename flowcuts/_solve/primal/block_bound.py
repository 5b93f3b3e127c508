"""A bound from independent blocks: each block's MIP is dearer than its LP, and those gains add up.

Each block gets its own copy of the shared columns, priced at what its rows pay for them in the LP's duals.
The long rows are priced likewise. That is a Lagrangian relaxation in which the LP's point is optimal for
every block's LP. So the LP's objective plus the gains of any set of blocks is a bound.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from flowcuts._budget import Budget
from flowcuts._root.relaxation import Solution
from flowcuts._solve.primal.switches import Switches
from flowcuts._solve.protocols import Solvers
from flowcuts._structure.design import Design
from flowcuts._structure.presolve.ranges import finite_bounds
from flowcuts._types import Floats
from flowcuts.model import LinearModel

_BLOCK_WORK = 800  # to take one out of the model


def block_gains(
    design: Design,
    switches: Switches,
    bounds: tuple[Floats, Floats],
    optimum: Solution,
    solvers: Solvers,
    budget: Budget,
) -> Iterator[float]:
    """One for each block that is not yet whole. `optimum` is that of the LP within the columns' `bounds`."""
    model = design.model
    duals = optimum.duals
    assert duals is not None
    # A small MIP gives no bound if one of its integers has none.
    lower, upper = finite_bounds(model.matrix, model.row_lower, model.row_upper, *bounds)
    by_column = model.matrix.tocsc()
    shared = np.flatnonzero(design.is_shared)
    shared_rows = np.flatnonzero(abs(model.matrix) @ ~design.is_shared == 0)
    cost = model.cost - (duals * design.is_long_row) @ model.matrix
    is_open = switches.unsettled(switches.rounded_freely(optimum.values))
    for index in range(len(design.block_integers)):
        block = design.blocks.segment(index)
        if not is_open[block].any():
            continue
        budget.charge(_BLOCK_WORK)
        own_rows = np.unique(by_column[:, block].indices)
        own_rows = own_rows[~design.is_long_row[own_rows]]
        rows = np.append(own_rows, shared_rows)
        columns = np.append(block, shared)
        matrix = model.matrix[rows][:, columns]
        prices = duals[own_rows] @ matrix[: len(own_rows), len(block) :]
        part = LinearModel(
            matrix,
            model.row_lower[rows],
            model.row_upper[rows],
            lower[columns],
            upper[columns],
            model.integer[columns],
            np.append(cost[block], prices),
        )
        point = optimum.values[columns]
        found = solvers.subproblem(part, budget, np.where(part.integer, np.round(point), point))
        if found.values is None or found.bound is None:
            yield 0.0
        else:
            yield max(found.bound - part.objective(point), 0.0)
