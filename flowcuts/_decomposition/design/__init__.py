"""Solutions of multi-commodity network design: commodities share links, whose capacity has to be bought.

- `commodities`: finds each commodity's graph, and its demands.
- `links`: finds the capacities that the commodities share, and the modules that they come in.
- `problem`: both together, and the way back to the model.
- `routing`: a solution as the routes of the demands, and the cheapest way to add one.
- `moves`: annealing, whose moves remove some demands and route them again.
- `search`: what a relaxation tells the annealing, and one run of it.
- `merging`: the small MIP that combines the solutions of several runs.

Nothing here gives a bound, and a solution counts only once it has been held against the model.
"""

from __future__ import annotations

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.design.merging import merger
from flowcuts._decomposition.design.problem import Design, find_design
from flowcuts._decomposition.design.search import DesignSearch, Guide
from flowcuts.model import LinearModel

__all__ = ["Design", "DesignSearch", "Guide", "find_design", "merger", "warm_up"]


def warm_up() -> None:
    """Run each kernel once, for two commodities on a ring of three links."""
    one = np.eye(3)
    ring = np.roll(one, 1, axis=0) - one
    demands = [-1, 1, 0, 0, -1, 1]
    model = LinearModel(
        np.block([[ring, 0 * one, 0 * one], [0 * one, ring, 0 * one], [one, one, -2 * one]]),
        row_lower=np.concatenate([demands, np.full(3, -np.inf)]),
        row_upper=np.concatenate([demands, np.zeros(3)]),
        lower=np.zeros(9),
        upper=np.repeat([2.0, 2.0, 1.0], 3),
        integer=np.repeat([False, False, True], 3),
        cost=np.ones(9),
    )
    design = find_design(model, Budget())
    assert isinstance(design, Design)
    DesignSearch(design, np.random.default_rng(0), None, Budget()).anneal(Budget(1000))
