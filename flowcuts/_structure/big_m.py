"""An M so large that a binary which a solver takes for 0 still lets flow through.

Solvers call 1e-6 whole, so under `flow <= 1e8 * is_open` they can move 100 units without paying for it.
"""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from flowcuts._groups import greatest
from flowcuts._paths.found import in_columns
from flowcuts._sparse import Segments, entry_rows, strong_components
from flowcuts._types import Bools, Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel
from flowcuts.network import Network

LARGE_M = 1e4  # times the row's other coefficients; worth shrinking for one solve
HUGE_M = 1e7  # ten units of flow then pass a closed arc within a solver's tolerance
TOO_LARGE = 1e5  # typical flows; a tenth of one then passes
_BEYOND_DATA = 1e6  # an M this large beside the model's right sides holds nothing back in a relaxation
_WHOLE_FLOW = 10  # an integer flow cannot leak by less than 1


@dataclass(frozen=True)
class BigM:
    """`capacities` state the true capacity, for those arcs where detection could find one."""

    remark: str = ""
    capacities: Cuts = field(default_factory=Cuts)
    leaking_rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # those of the other arcs
    leak: float = 0.0  # the largest M in those rows, as a multiple of the flow's coefficient
    leak_name: str = ""  # that M and its row, in words
    can_circle: bool = False  # those arcs form a cycle


def find_big_m(network: Network) -> BigM:
    model = network.model
    details = network.details
    ratio, entry = _ratios(network)
    is_large = (abs(network.flow_terms) @ (ratio >= TOO_LARGE) > 0) & (details.switches[:, 0] >= 0)
    arcs = np.flatnonzero(is_large)
    if not len(arcs):
        return BigM()
    columns = network.flow_terms[arcs].indices
    worst = _in_words(model, entry[columns[np.argmax(ratio[columns])]])
    remark = f"{worst} is too large, so lower it: solvers let flow through closed arcs"
    is_mended = network.capacity[arcs] < TOO_LARGE * details.arc_unit[arcs]
    capacities = _capacity_cuts(network, arcs[is_mended])
    leaking = network.flow_terms[arcs[~is_mended]].indices
    rows = np.unique(entry_rows(model.matrix)[entry[leaking[ratio[leaking] > 0]]])
    if not len(rows):
        return BigM(remark, capacities)
    sizes, entries = _row_ratios(model, model.integer, np.ones(model.num_columns))
    row = rows[np.argmax(sizes[rows])]
    can_circle = _has_cycle(network, arcs[~is_mended])
    return BigM(remark, capacities, rows, float(sizes[row]), _in_words(model, entries[row]), can_circle)


def _in_words(model: LinearModel, entry: int) -> str:
    row = entry_rows(model.matrix)[entry]
    return f"M = {abs(model.matrix.data[entry]):g} in row {model.row_name(row)}"


def _has_cycle(network: Network, arcs: Ints) -> bool:
    """Whether one of these arcs lies on a cycle. Arcs may touch many nodes, so they are vertices too."""
    graph = sparse.block_array([[None, (network.incidence > 0).T], [network.incidence < 0, None]])
    tails, heads = graph.nonzero()
    component = strong_components(tails, heads, graph.shape[0])
    return bool((np.bincount(component)[component[arcs]] > 1).any())


def big_entries(model: LinearModel, ratio: float = LARGE_M) -> Ints:
    """The matrix entries that hold a binary's M of at least this ratio, at most one for each inequality."""
    is_binary = model.integer & (model.lower == 0) & (model.upper == 1)
    ratios, entries = _row_ratios(model, is_binary, np.ones(model.num_columns))
    is_one_sided = np.isinf(model.row_lower) != np.isinf(model.row_upper)
    return entries[is_one_sided & (ratios >= ratio)]


def rows_beyond_the_simplex(model: LinearModel) -> Bools:
    """The inequalities whose M puts their dual within the tolerance of zero, whatever its sign.

    The simplex method can then stop above the optimum.
    """
    if np.abs(model.matrix.data).max(initial=0) < HUGE_M:
        return np.zeros(model.num_rows, bool)
    ratios, _ = _row_ratios(model, model.integer, np.ones(model.num_columns))
    is_huge = ratios >= HUGE_M
    sides = np.abs([model.row_lower, model.row_upper])[:, ~is_huge]
    return is_huge & (ratios >= _BEYOND_DATA * sides[np.isfinite(sides)].max(initial=0))


def _row_ratios(model: LinearModel, is_switch: Bools, unit: Floats) -> tuple[Floats, Ints]:
    """For each inequality, its largest coefficient of a switch over its largest term of a flow at `unit`.

    Also the matrix entry of that switch. The ratio is 0 in an equation, and in a row that lacks either.
    """
    matrix = model.matrix
    rows = entry_rows(matrix)
    of_switch = is_switch[matrix.indices]
    sizes = np.abs(matrix.data) * np.where(of_switch, 1, unit[matrix.indices])
    flow = greatest(rows[~of_switch], sizes[~of_switch], model.num_rows, 0.0)
    big = greatest(rows[of_switch], sizes[of_switch], model.num_rows, 0.0)
    entries = np.zeros(model.num_rows, np.int64)
    is_biggest = of_switch & (sizes == big[rows])
    entries[rows[is_biggest]] = np.flatnonzero(is_biggest)
    has_ratio = (flow > 0) & (model.row_lower < model.row_upper)
    return np.divide(big, flow, out=np.zeros(model.num_rows), where=has_ratio), entries


def _ratios(network: Network) -> tuple[Floats, Ints]:
    """For each column, the largest M beside it in typical flows, and the matrix entry that holds that M."""
    model = network.model
    details = network.details
    matrix = model.matrix
    # A general integer can be a flow too, so only what lies within 0 and 1 counts as a switch.
    is_switch = model.integer & (details.upper - details.lower <= 1)
    of_rows, holders = _row_ratios(
        model, is_switch, np.where(model.integer, _WHOLE_FLOW, details.column_unit)
    )
    rows = entry_rows(matrix)
    columns = details.stand_in[matrix.indices]
    beside = np.flatnonzero(~is_switch[matrix.indices] & (of_rows >= TOO_LARGE)[rows] & (columns >= 0))
    ratio = np.zeros(model.num_columns)
    entry = np.zeros(model.num_columns, np.int64)
    ratio[columns[beside]] = of_rows[rows[beside]]
    entry[columns[beside]] = holders[rows[beside]]
    return ratio, entry


def _capacity_cuts(network: Network, arcs: Ints) -> Cuts:
    if not len(arcs):
        return Cuts()
    rows = np.column_stack([arcs, network.details.switches[arcs, 0]]).ravel()
    values = np.column_stack([np.ones(len(arcs)), -network.capacity[arcs]]).ravel()
    starts, family = 2 * np.arange(len(arcs) + 1), np.full(len(arcs), "capacity", object)
    return in_columns(network, starts, rows, values, np.zeros(len(arcs)), family, Segments.empty(len(arcs)))
