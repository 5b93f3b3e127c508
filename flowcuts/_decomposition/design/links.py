"""The capacities that commodities share.

A *channel* is a row `sum of weight * flow <= base + capacity`. A *link* is a group of integer columns, its
modules, and the channels whose capacity they buy. A binary is one module, and a side row on flows is a
channel of a link with none. A link's *levels* are the cheapest sets of modules, in order of their capacity.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._decomposition.design.commodities import Commodities, NoDesignError
from flowcuts._groups import greatest, least
from flowcuts._sparse import connected_parts, entry_rows, starts_of
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

_MOST_LEVELS = 1000  # with finer modules, rounding the LP loses next to nothing


@dataclass(frozen=True, eq=False)
class Links:
    """Channels are in order of their links. The last link has no modules."""

    weights: sparse.csr_array  # a row for each channel, and a column for each arc
    base: Floats
    of_channel: Ints
    of_column: Ints  # the link of each module; -1 for other columns
    arc_capacity: Floats
    level_starts: Ints
    level_capacity: Floats
    level_modules: sparse.csr_array  # each level's values of the model's columns
    rules: sparse.csr_array  # rows on modules alone, such as a budget, with no negative entry
    rule_limits: Floats

    @property
    def count(self) -> int:
        return len(self.level_starts) - 1


class _Sides(NamedTuple):
    """`flows @ arcs - modules @ columns <= limit`, where neither matrix has a negative entry."""

    flows: sparse.csr_array
    modules: sparse.csr_array
    limit: Floats

    def only(self, rows: Bools | Ints) -> _Sides:
        return _Sides(self.flows[rows], self.modules[rows], self.limit[rows])


def find_links(model: LinearModel, commodities: Commodities) -> Links:
    """Rows of any other form are left out, so a solution may break them."""
    matrix, limit = _inequalities(model, commodities.rows)
    is_arc = np.zeros(model.num_columns, bool)
    is_arc[commodities.columns] = True
    is_count = model.integer & np.isfinite(model.lower) & ~is_arc
    on_flows = _all_in_row(
        matrix, np.where(matrix.data > 0, is_arc[matrix.indices], is_count[matrix.indices])
    )
    rows = matrix[on_flows]
    flows = sparse.csr_array(rows[:, commodities.columns] / commodities.flow_per_column)
    sides = _Sides(flows, rows @ sparse.diags_array(-1.0 * is_count, format="csr"), limit[on_flows])
    sides = sides.only(np.diff(flows.indptr) > 0)
    arc_capacity = model.upper[commodities.columns] * commodities.flow_per_column
    sides = _without_strong_rows(model, commodities, sides, arc_capacity)

    of_channel, of_column = _groups(sides.modules)
    order = np.argsort(of_channel, kind="stable")
    of_channel = of_channel[order]
    weights, base, sizes = _in_common_units(sides.only(order), of_channel, of_column)
    is_rule = _all_in_row(matrix, (matrix.data > 0) & (of_column[matrix.indices] >= 0))
    loads = weights @ commodities.totals[commodities.of_arc] - base
    most_load = greatest(of_channel, loads, int(of_column.max()) + 2, 0.0)
    is_choice = _choices(matrix[is_rule], limit[is_rule], of_column)
    levels = _all_levels(model, of_column, sizes, most_load, is_choice)
    return Links(weights, base, of_channel, of_column, arc_capacity, *levels, matrix[is_rule], limit[is_rule])


def _inequalities(model: LinearModel, balances: Ints) -> tuple[sparse.csr_array, Floats]:
    """Each limit of the other rows, as `matrix @ columns <= limit`."""
    is_other = np.ones(model.num_rows, bool)
    is_other[balances] = False
    above = is_other & np.isfinite(model.row_upper)
    below = is_other & np.isfinite(model.row_lower)
    matrix = sparse.csr_array(sparse.vstack([model.matrix[above], -model.matrix[below]]))
    return matrix, np.concatenate([model.row_upper[above], -model.row_lower[below]])


def _all_in_row(matrix: sparse.csr_array, holds: Bools) -> Bools:
    sizes = np.diff(matrix.indptr)
    return (np.bincount(entry_rows(matrix), holds, len(sizes)) == sizes) & (sizes > 0)


def _without_strong_rows(
    model: LinearModel, commodities: Commodities, sides: _Sides, arc_capacity: Floats
) -> _Sides:
    """Rows `flow <= demand * is_open` of single commodities become bounds, and one channel for each binary.

    That channel is needless for arcs which another row already ties to the binary.
    """
    owner = entry_rows(sides.flows)
    arcs = sides.flows.indices
    commodity = commodities.of_arc[arcs]
    is_single = _all_in_row(sides.flows, commodity == commodity[sides.flows.indptr[:-1]][owner])
    has_binary = (np.diff(sides.modules.indptr) == 1) & (sides.limit == 0)
    has_binary &= _all_in_row(sides.modules, model.upper[sides.modules.indices] == 1)
    binary = np.append(sides.modules.indices, 0)[sides.modules.indptr[:-1]].astype(np.int64)
    bound = sides.modules.sum(axis=1)[owner] / sides.flows.data
    is_roomy = _all_in_row(sides.flows, bound >= commodities.totals[commodity] * (1 - 1e-9))
    is_strong = is_single & has_binary & (is_roomy | (np.diff(sides.flows.indptr) == 1))
    if not is_strong.any():
        return sides
    np.minimum.at(arc_capacity, arcs[is_strong[owner]], bound[is_strong[owner]])
    pairs = binary[owner] * len(arc_capacity) + arcs
    untied = np.setdiff1d(pairs[is_strong[owner]], pairs[(has_binary & ~is_strong)[owner]])
    binaries, row, sizes = np.unique(untied // len(arc_capacity), return_inverse=True, return_counts=True)
    arcs = untied % len(arc_capacity)
    amounts = commodities.totals[commodities.of_arc[arcs]]
    shares = 1 / (sizes[row] * np.where(amounts > 0, amounts, 1.0))
    count = len(binaries)
    flows = sparse.csr_array((shares, (row, arcs)), (count, len(arc_capacity)))
    modules = sparse.csr_array((np.ones(count), (np.arange(count), binaries)), (count, model.num_columns))
    rest = sides.only(~is_strong)
    return _Sides(
        sparse.csr_array(sparse.vstack([rest.flows, flows])),
        sparse.csr_array(sparse.vstack([rest.modules, modules])),
        np.concatenate([rest.limit, np.zeros(count)]),
    )


def _groups(modules: sparse.csr_array) -> tuple[Ints, Ints]:
    """The link of each channel, and of each column."""
    if not modules.nnz:
        raise NoDesignError("no integer column buys capacity for the flows")
    channels, columns = modules.shape
    parts = connected_parts(entry_rows(modules), channels + modules.indices, channels + columns)
    with_modules = np.unique(parts[channels + modules.indices])
    link = np.full(len(parts), -1)
    link[with_modules] = np.arange(len(with_modules))
    of_channel = link[parts[:channels]]
    return np.where(of_channel < 0, len(with_modules), of_channel), link[parts[channels:]]


def _in_common_units(
    sides: _Sides, of_channel: Ints, of_column: Ints
) -> tuple[sparse.csr_array, Floats, Floats]:
    """The weights, the bases and the modules' sizes, with each channel in the unit of its link's first."""
    modules = sides.modules
    first = modules[np.unique(of_channel, return_index=True)[1]]
    sizes = first.sum(axis=0)
    counts = np.bincount(of_column[of_column >= 0], minlength=of_channel.max() + 1)
    if (np.diff(modules.indptr) != counts[of_channel]).any():
        raise NoDesignError("the integer columns do not divide into the modules of separate links")
    # Where the sizes are not in proportion, the channel is taken to get the least that it might.
    scales = least(entry_rows(modules), modules.data / sizes[modules.indices], len(of_channel), np.inf)
    scales[np.isinf(scales)] = 1.0
    return sparse.csr_array(sides.flows / scales[:, None]), sides.limit / scales, sizes


def _choices(rules: sparse.csr_array, limits: Floats, of_column: Ints) -> Bools:
    """The links for which a rule allows at most one module."""
    owner = entry_rows(rules)
    links = of_column[rules.indices]
    counts = np.bincount(of_column[of_column >= 0])
    is_whole_link = (links == links[rules.indptr[:-1]][owner]) & (
        counts[links] == np.diff(rules.indptr)[owner]
    )
    is_choice = _all_in_row(rules, is_whole_link & (2 * rules.data > limits[owner]))
    return np.isin(np.arange(len(counts) + 1), links[is_choice[owner]])


def _all_levels(
    model: LinearModel, of_column: Ints, sizes: Floats, most_load: Floats, is_choice: Bools
) -> tuple[Ints, Floats, sparse.csr_array]:
    by_link = np.flatnonzero(of_column >= 0)
    by_link = by_link[np.argsort(of_column[by_link], kind="stable")]
    ends = np.cumsum(np.bincount(of_column[by_link]))
    values = []
    columns = []
    for link, modules in enumerate(np.split(by_link, ends)):
        counts = _levels(model, modules, sizes[modules], most_load[link], is_choice[link])
        values.append(counts)
        columns.append(np.tile(modules, len(counts)))
    widths = np.concatenate([np.full(len(counts), counts.shape[1]) for counts in values])
    entries = np.concatenate([counts.ravel() for counts in values])
    matrix = sparse.csr_array(
        (entries, np.concatenate(columns), starts_of(widths)), (len(widths), len(sizes))
    )
    return starts_of([len(counts) for counts in values]), matrix @ sizes, matrix


def _levels(model: LinearModel, modules: Ints, sizes: Floats, most_load: float, is_choice: bool) -> Floats:
    """A row of counts for each level. The first buys nothing, and no other is beaten by a larger one."""
    lower = model.lower[modules]
    spare = np.minimum(model.upper[modules] - lower, 1 if is_choice else np.ceil(most_load / sizes))
    if spare.max(initial=0) > _MOST_LEVELS:
        raise NoDesignError("the modules of capacity are tiny beside the flows")
    if len(modules) == 1:
        return lower + np.arange(spare[0] + 1)[:, None]
    counts = np.zeros((1, len(modules)))
    for module, unit in enumerate(np.eye(len(modules))):
        more = np.arange(1, spare[module] + 1)[:, None, None] * unit + (counts[:1] if is_choice else counts)
        more = np.vstack([counts[1:], more.reshape(-1, len(modules))])
        costs = more @ model.cost[modules]
        order = np.lexsort((costs, -np.minimum(more @ sizes, most_load)))
        is_best = costs[order] < np.minimum.accumulate(np.append(np.inf, costs[order]))[:-1]
        counts = np.vstack([counts[:1], more[order[is_best][::-1]]])
        if len(counts) > _MOST_LEVELS:
            raise NoDesignError("the modules of capacity are tiny beside the flows")
    return lower + counts
