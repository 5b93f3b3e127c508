"""The bound as inequalities in the model's columns, one for each part of the network:

    sum of priced cost * flow  +  sum of link price * gate  >=  sum of the commodities' values

Each holds for any costs and prices, so for any objective.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._decomposition.commodities.lagrangian import Lagrangian
from flowcuts._decomposition.commodities.rows import ROUNDING
from flowcuts._feasibility import TOLERANCE
from flowcuts._groups import greatest, least
from flowcuts._sparse import Segments, entry_rows, flat
from flowcuts._structure.presolve.rounding import sums
from flowcuts._types import Floats
from flowcuts.cuts import Cuts

FAMILY = "decomposition"
_SMALLEST = 1e-9  # coefficient, beside its row's largest


def cuts_at(lagrangian: Lagrangian, multipliers: Floats) -> Cuts:
    """The Lagrangian's last evaluation must be its bound at these multipliers."""
    form = lagrangian.form
    matrix, lower = _part_rows(lagrangian, multipliers)
    switch_rows, limits, places = form.tightened
    is_used = multipliers[places] > 0
    matrix = sparse.vstack([matrix, -switch_rows[is_used]], format="csr")
    lower = np.concatenate([lower, -limits[is_used]])
    matrix, lower = _well_scaled(matrix, lower, form.reduced.model.relaxed_bounds()[0])
    starts, columns, values = flat(matrix)
    family = np.full(len(lower), FAMILY, object)
    cuts = Cuts(starts, form.reduced.columns[columns], -values, -lower, family, Segments.empty(len(lower)))
    return cuts[(cuts.sizes > 0) & np.isfinite(cuts.upper)]


def _part_rows(lagrangian: Lagrangian, multipliers: Floats) -> tuple[sparse.csr_array, Floats]:
    """`matrix @ x >= lower`, for the parts in which some link has a price."""
    form = lagrangian.form
    network = form.network
    parts = int(network.part.max()) + 1
    part = network.part[network.head]
    pairs = form.pairs.pairs[form.pairs.pairs["weight"] > 0]
    link_part = np.zeros(len(form.pairs.gates), np.int64)
    link_part[pairs["link"]] = part[pairs["arc"]]
    tolls = (1 + ROUNDING) * multipliers[form.num_priced_rows :]
    on_gates = sparse.csr_array((tolls, (link_part, form.pairs.gates)), (parts, len(form.gates.constant)))

    # The paths were found at lower costs than these, which covers the rounding of their sums.
    costs = lagrangian.graph.arcs["cost"] + lagrangian.priced.doubts[: network.num_arcs]
    is_open = np.isfinite(costs)
    arcs = np.flatnonzero((network.column >= 0) & is_open)
    terms = (costs[arcs] * network.unit[arcs], (part[arcs], network.column[arcs]))
    on_flows = sparse.csr_array(terms, (parts, len(network.shift)))
    supplies = np.flatnonzero(network.is_supply)
    values = lagrangian.priced.values
    owners = np.concatenate([network.part[form.commodities["root"]], part[supplies], part[arcs]])
    shifted = terms[0] * network.shift[network.column[arcs]]
    constants = np.concatenate([values, -costs[supplies] * network.upper[supplies], shifted])
    lower = sums(owners, constants - ROUNDING * np.abs(constants), parts)
    lower -= on_gates @ form.gates.constant
    # A supply's price can be high where the data fit only within a solver's tolerance.
    lower -= TOLERANCE * sums(part[supplies], np.abs(costs * network.scale[network.head])[supplies], parts)
    lower -= np.bincount(network.part, network.error, parts) * lagrangian.largest_value
    is_priced = np.bincount(link_part, tolls, parts) > 0
    return (on_flows + on_gates @ form.gates.matrix)[is_priced], lower[is_priced]


def _well_scaled(matrix: sparse.csr_array, lower: Floats, floor: Floats) -> tuple[sparse.csr_array, Floats]:
    """The rows with tiny coefficients rounded up, which weakens them, and centred on 1 by a power of two."""
    matrix.eliminate_zeros()
    owner = entry_rows(matrix)
    count = len(lower)
    largest = greatest(owner, np.abs(matrix.data), count, 0.0)
    smallest = _SMALLEST * largest[owner]
    raised = np.where(np.abs(matrix.data) >= smallest, matrix.data, smallest * (matrix.data > 0))
    lower = lower + np.bincount(owner, (raised - matrix.data) * floor[matrix.indices], count)
    smallest = least(owner[raised != 0], np.abs(raised[raised != 0]), count, np.inf)
    scale = np.ones(count)
    scale[largest > 0] = np.exp2(-np.round(np.log2(largest[largest > 0] * smallest[largest > 0]) / 2))
    matrix.data = raised * scale[owner]
    matrix.eliminate_zeros()
    return matrix, lower * scale
