"""The small MIP that combines several solutions of a design: it has only the flows that they use.

Annealing routes one demand at a time, so it misses exchanges that an LP sees at once. The MIP also has every
side row of the model, including those that the annealing cannot follow.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from flowcuts._decomposition.design.problem import Design
from flowcuts._sparse import entry_rows
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel


def merger(
    design: Design, points: Sequence[Floats], favoured: Bools, holds: bool
) -> tuple[LinearModel, Ints]:
    """The MIP, and the columns of the design's model that it has. It may also use the favoured arcs.

    If the first point `holds`, the MIP keeps the modules that all have, and adds no arc on a closed link.
    """
    model = design.model
    links = design.links
    commodities = design.commodities
    fewest = np.min(points, axis=0)
    most = np.max(points, axis=0)
    modules = np.flatnonzero(links.of_column >= 0)
    by_link = sparse.csr_array(
        (np.ones(len(modules)), (links.of_column[modules], modules)), (links.count, model.num_columns)
    )
    needs_modules = (np.diff(by_link.indptr) > 0)[links.of_channel] & (links.base <= 0)
    lower = model.lower.copy()
    if holds:
        lower[modules] = fewest[modules]
        is_closed = needs_modules & (by_link @ most == 0)[links.of_channel]
        favoured = favoured & (is_closed @ links.weights == 0)
    arcs = np.flatnonzero(favoured | (most[commodities.columns] > 0))

    # Rows `flow <= demand * modules` make the LP strong, and are few now.
    channels = np.flatnonzero(needs_modules & (by_link @ lower == 0)[links.of_channel])
    uses = links.weights[channels][:, arcs]
    tied = arcs[uses.indices]
    shares = commodities.flow_per_column[tied] / np.maximum(
        commodities.totals[commodities.of_arc[tied]], 1e-9
    )
    flows = sparse.csr_array(
        (shares, commodities.columns[tied], np.arange(len(tied) + 1)), (len(tied), model.num_columns)
    )
    strong = flows - by_link[links.of_channel[channels[entry_rows(uses)]]]

    is_kept = np.ones(model.num_columns, bool)
    is_kept[commodities.columns] = False
    is_kept[commodities.columns[arcs]] = True
    columns = np.flatnonzero(is_kept)
    merged = LinearModel(
        sparse.vstack([model.matrix[:, columns], strong[:, columns]]),
        np.concatenate([model.row_lower, np.full(len(tied), -np.inf)]),
        np.concatenate([model.row_upper, np.zeros(len(tied))]),
        lower[columns],
        model.upper[columns],
        model.integer[columns],
        model.cost[columns],
        model.offset,
    )
    return merged, columns
