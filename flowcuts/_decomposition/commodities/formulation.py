"""From a model to the relaxation whose prices give the commodity bound."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._decomposition.commodities.balances import Balances, find_balances
from flowcuts._decomposition.commodities.gates import Gates, find_gates
from flowcuts._decomposition.commodities.groups import group_arcs
from flowcuts._decomposition.commodities.network import Network, build_network
from flowcuts._decomposition.commodities.pairs import Needs, Pairs, find_commodities, list_pairs
from flowcuts._decomposition.commodities.rows import (
    ROUNDING,
    Placement,
    Rows,
    implied_by_links,
    lower_big_m,
    priced_rows,
)
from flowcuts._decomposition.commodities.sides import Sides, UnsuitedError
from flowcuts._feasibility import TOLERANCE
from flowcuts._structure.presolve import presolve
from flowcuts._structure.presolve.definitions import Projected, without_definitions
from flowcuts._structure.presolve.ranges import implied_ranges
from flowcuts._types import Bools, Floats, Ints, Records
from flowcuts.model import LinearModel

_MOST_PAIRS = 20_000_000  # about 25 bytes each
_WORK_FOR_A_PAIR = 0.4  # the least that an ascent takes
_PROPAGATIONS = 2
_SIDE_ROWS = 0.5  # for each balance
_SIDE_ROWS_WITH_CHARGES = 5.0
_FEW = 0.05
_STAGE_WORK = 2000.0
_ENTRY_WORK = 0.3


@dataclass(frozen=True, eq=False)
class Formulation:
    """Its columns are those of `reduced.model`, and its costs are to be minimised."""

    model: LinearModel  # the user's
    reduced: Projected
    gates: Gates
    network: Network
    commodities: Records
    pairs: Pairs
    needs: Needs
    rows: Rows
    variables: Records
    placement: Placement
    offset: float
    tightened: tuple[sparse.csr_array, Floats, Ints]  # switch rows with a smaller M; their place in `rows`

    @property
    def num_priced_rows(self) -> int:
        return len(self.rows.typical)


def formulate(model: LinearModel, budget: Budget, only_if_promising: bool = True) -> Formulation:
    """It raises `UnsuitedError` as early as it can."""
    if not model.integer.any():
        raise UnsuitedError("no flow has a switch")
    stage_work = _STAGE_WORK + _ENTRY_WORK * model.matrix.nnz
    budget.charge(stage_work)
    reduced = without_definitions(presolve(model))
    relaxed = _minimising(reduced.model)
    sides = Sides.of(relaxed, reduced.row_error)
    is_binary = relaxed.integer & (relaxed.upper <= 1)
    is_count = (
        relaxed.integer & (relaxed.lower == 0) & (is_binary | (sides.appearances(sides.is_equation) == 0))
    )
    is_flow = ~is_count & ~is_binary & np.isfinite(relaxed.lower)
    gates = find_gates(relaxed, sides, is_count, is_flow)
    balances = find_balances(sides, is_flow, gates.first["gate"][:-1] >= 0)

    if only_if_promising:
        _check_side_rows(relaxed, sides, gates, balances)

    budget.charge(2 * stage_work)
    upper = _implied_upper(relaxed, sides)
    network = build_network(balances, gates, relaxed.lower, upper)
    members = group_arcs(network, gates)
    commodities = find_commodities(network)
    most = int(min(_MOST_PAIRS, budget.work_left / _WORK_FOR_A_PAIR))
    counts = _may_flow(commodities, network, relaxed)
    pairs, needs = list_pairs(network, members, commodities, counts, most, budget)
    if only_if_promising:
        _check_links(network, members, needs)

    upper = np.minimum(upper, _in_columns(network, network.upper))
    sides, is_tightened = lower_big_m(sides, gates, upper)
    is_priced = ~sides.is_mirror & ~np.isin(sides.row, balances.rows)
    is_priced &= ~implied_by_links(sides, gates, _in_columns(network, needs.total))
    rows, variables, placement = priced_rows(relaxed, sides, is_priced, gates, network, needs)
    is_tightened &= is_priced
    tightened = (
        sides.matrix[is_tightened],
        sides.limit[is_tightened],
        np.flatnonzero(is_tightened[is_priced]),
    )
    constants = np.append(relaxed.cost * network.shift, relaxed.offset)
    offset = float(constants.sum() - ROUNDING * np.abs(constants).sum())
    return Formulation(
        model,
        reduced,
        gates,
        network,
        commodities,
        pairs,
        needs,
        rows,
        variables,
        placement,
        offset,
        tightened,
    )


def _minimising(model: LinearModel) -> LinearModel:
    """The model as a minimisation, in which semi-continuous columns have their relaxed bounds."""
    lower, upper = model.relaxed_bounds()
    sense = -1.0 if model.maximize else 1.0
    return replace(
        model,
        lower=lower,
        upper=upper,
        cost=sense * model.cost,
        offset=sense * model.offset,
        maximize=False,
        semicontinuous=np.zeros((), bool),
    )


def _check_side_rows(model: LinearModel, sides: Sides, gates: Gates, balances: Balances) -> None:
    """Prices find their level slowly in many side rows. That is only worth it where switches carry a cost.

    In an energy model most switches cost nothing, and most rows are about modes, ramps and sizes.
    """
    is_side_row = np.ones(model.num_rows, bool)
    is_side_row[balances.rows] = False
    is_side_row[sides.row[gates.of_side >= 0]] = False
    is_charged = gates.matrix @ model.cost > 0
    most = _SIDE_ROWS_WITH_CHARGES if is_charged.mean() >= 0.5 else _SIDE_ROWS
    if is_side_row.sum() > most * len(balances.rows):
        counts = f"{is_side_row.sum():,} side rows outweigh its {len(balances.rows):,} balances"
        raise UnsuitedError(f"its {counts}")


def _check_links(network: Network, members: Records, needs: Needs) -> None:
    """A link says something new if its need is less than the M of its arc, or if it spans several gates."""
    arcs = np.flatnonzero(members["group"] >= 0)
    big_m = network.closing["limit"][arcs] * network.unit[arcs]
    is_stronger = needs.smallest[arcs] < (1 - TOLERANCE) * big_m
    is_stronger |= np.bincount(members["group"][arcs])[members["group"][arcs]] > 1
    if is_stronger.mean() < _FEW:
        raise UnsuitedError("its switches are tied to each demand already")


def _implied_upper(model: LinearModel, sides: Sides) -> Floats:
    upper = model.upper.copy()
    no_limit = np.full(len(sides.limit), -np.inf)
    for _ in range(_PROPAGATIONS):
        _, most = implied_ranges(sides.matrix, no_limit, sides.limit + sides.error, model.lower, upper)
        np.minimum.at(upper, sides.matrix.indices, most)
    return upper


def _may_flow(commodities: Records, network: Network, model: LinearModel) -> Bools:
    """The demands, and the outlets that earn something or are tied to a copy. Final stock is neither."""
    draws = network.is_copy | ((network.column >= 0) & (model.cost[network.column] < 0))
    is_drawn = np.bincount(network.head, draws, len(network.demand)) > 0
    return ~commodities["is_optional"] | is_drawn[commodities["root"]]


def _in_columns(network: Network, flows: Floats) -> Floats:
    """Limits of the arcs' flows, as limits of the columns."""
    arcs = np.flatnonzero((network.column >= 0) & ~network.is_copy)
    limits = np.full(len(network.shift), np.inf)
    limits[network.column[arcs]] = flows[arcs] / network.unit[arcs]
    return limits + network.shift
