"""Fixed-charge transport: sources send to sinks, and each arc that is used has a fixed cost.

- `detection`: finds the sources, sinks and arcs in a model.
- `problem`: what was found, in the unit that makes its amounts whole if there is one.
- `patterns`: the pattern bound, in which each node chooses the amounts on its own arcs.
- `basis`: solutions, by the network simplex method and by annealing its pivots.
- `search`: the order of that work, and the tree.

The pattern bound holds for the model's own costs only, so it gives no cut.
"""

from __future__ import annotations

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.transport.detection import find_transport
from flowcuts._decomposition.transport.patterns import Patterns
from flowcuts._decomposition.transport.problem import Transport
from flowcuts._decomposition.transport.search import TransportSearch
from flowcuts.model import LinearModel

__all__ = ["Transport", "TransportSearch", "find_transport", "warm_up"]


def warm_up() -> None:
    """Run each kernel once, on two sources and two sinks."""
    ends = np.array([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]])
    totals = [3, 4, 2, 5]
    model = LinearModel(
        np.block([[ends, 0 * ends], [np.eye(4), -5 * np.eye(4)]]),
        row_lower=np.concatenate([totals, np.full(4, -np.inf)]),
        row_upper=np.concatenate([totals, np.zeros(4)]),
        lower=np.zeros(8),
        upper=np.repeat([5.0, 1.0], 4),
        integer=np.repeat([False, True], 4),
        cost=np.repeat([0.0, 1.0], 4),
    )
    transport = find_transport(model, Budget())
    assert isinstance(transport, Transport)
    list(TransportSearch(transport, Budget()).steps())
    patterns = Patterns(transport)
    options = patterns.all_options()
    patterns.extra_costs(options, np.zeros(len(options.amount)))
