"""Find a multi-commodity design problem in a model, whatever the order and scale of its rows and columns."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._decomposition.design.commodities import Commodities, NoDesignError, find_commodities
from flowcuts._decomposition.design.links import Links, find_links
from flowcuts._decomposition.light_presolve import light_presolve
from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve.definitions import Projected
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel

_MOST = 0.9  # share of the columns that must be flows or modules
_MOST_PAIRS = 2e7  # of a demand and an arc of its commodity


@dataclass(frozen=True, eq=False)
class Design:
    """`model` is the user's after a light presolve: minimised, and with each load replaced by its flows."""

    model: LinearModel
    commodities: Commodities
    links: Links
    presolved: Projected
    directions: Floats  # -1 for a column that the user has as never positive, and `model` as never negative
    with_loads: sparse.csr_array  # it fills in the loads of a point

    def __str__(self) -> str:
        demands = np.sum(self.commodities.demand > 0)
        return (
            f"{demands} demands of {len(self.commodities.totals)} commodities on {self.links.count - 1} links"
        )

    def point_of(self, flow: Floats, levels: Ints) -> Floats:
        """The point of `model` with these flows and levels. Any other column is as near to 0 as it may be."""
        point = np.clip(0.0, self.model.lower, self.model.upper)
        is_module = self.links.of_column >= 0
        point[is_module] = self.links.level_modules[levels].sum(axis=0)[is_module]
        point[self.commodities.columns] = flow / self.commodities.flow_per_column
        return point

    def values_of(self, point: Floats) -> Floats:
        """The same point in the user's model."""
        return self.presolved.expand(self.directions * (self.with_loads @ point))


def find_design(model: LinearModel, budget: Budget) -> Design | str:
    """The design problem in the model, or else the reason why there is none."""
    if not 0 < 3 * model.integer.sum() <= model.num_columns or model.semicontinuous.any():
        return "it does not have several flows for each integer column"
    try:
        return _design_in(light_presolve(model, budget))
    except NoDesignError as reason:
        return str(reason)


def _design_in(presolved: Projected) -> Design:
    directions = np.where((presolved.model.lower < 0) & (presolved.model.upper == 0), -1.0, 1.0)
    model, with_loads = _without_loads(_minimising(presolved.model, directions))
    commodities = find_commodities(model, ~model.integer & (model.lower == 0) & (model.upper > 0))
    if len(commodities.columns) < _MOST * np.sum(~model.integer & (model.upper > model.lower)):
        raise NoDesignError("too many columns are no flows between balances")
    if np.count_nonzero(commodities.totals) < 2:
        raise NoDesignError("it does not have several commodities")
    if (model.cost[commodities.columns] < 0).any():
        raise NoDesignError("some flows earn money, so a route is no shortest path")
    sinks = np.bincount(commodities.of_node, commodities.demand > 0)
    if sinks[commodities.of_arc].sum() > _MOST_PAIRS:
        raise NoDesignError("it has too many demands and arcs")
    links = find_links(model, commodities)
    of_entry = links.of_channel[entry_rows(links.weights)]
    users = np.unique(of_entry * len(sinks) + commodities.of_arc[links.weights.indices]) // len(sinks)
    is_shared = np.bincount(users, minlength=links.count) > 1
    if is_shared[links.of_column[links.of_column >= 0]].sum() < _MOST * model.integer.sum():
        raise NoDesignError("too few of the integer columns buy capacity that commodities share")
    return Design(model, commodities, links, presolved, directions, with_loads)


def _minimising(model: LinearModel, directions: Floats) -> LinearModel:
    sign = -1.0 if model.maximize else 1.0
    lower, upper = np.sort([model.lower * directions, model.upper * directions], axis=0)
    matrix = model.matrix @ sparse.diags_array(directions)
    cost = sign * directions * model.cost
    return LinearModel(
        matrix, model.row_lower, model.row_upper, lower, upper, model.integer, cost, sign * model.offset
    )


def _without_loads(model: LinearModel) -> tuple[LinearModel, sparse.csr_array]:
    """A load stands between flows and modules, as in `sum of flows <= load` and `load <= 100 * modules`.

    Its column stays, but is empty and fixed at 0. The row that defines it then holds its bounds.
    """
    matrix = model.matrix
    owner = entry_rows(matrix)
    columns = matrix.indices

    def in_row(flags: Bools) -> np.ndarray:
        return np.bincount(owner, flags, model.num_rows)[owner]

    def in_column(flags: Bools) -> np.ndarray:
        return np.bincount(columns, flags, model.num_columns)[columns]

    has_integer = in_row(model.integer[columns]) > 0
    is_positive = matrix.data > 0
    is_alone = np.where(is_positive, in_row(is_positive), in_row(~is_positive)) == 1
    covers = np.where(is_positive, model.row_lower[owner], model.row_upper[owner]) == 0
    is_load = ~has_integer & is_alone & covers & (in_column(~has_integer) == 1) & (in_column(has_integer) > 0)
    is_load &= in_row(is_load) == 1
    rows = owner[is_load]
    loads = columns[is_load]
    identity = sparse.eye_array(model.num_columns, format="csr")
    is_kept = ~np.isin(np.arange(model.num_rows), rows)
    is_gone = np.isin(np.arange(model.num_columns), loads)
    with_loads = identity - identity[:, loads] @ (matrix[rows] / matrix.data[is_load, None])
    with_loads = sparse.csr_array(with_loads @ sparse.diags_array(1.0 * ~is_gone))
    least = np.where(model.lower[loads] > 0, model.lower[loads], -np.inf)
    substituted = LinearModel(
        sparse.vstack([matrix[is_kept] @ with_loads, with_loads[loads]]),
        np.concatenate([model.row_lower[is_kept], least]),
        np.concatenate([model.row_upper[is_kept], model.upper[loads]]),
        np.where(is_gone, 0.0, model.lower),
        np.where(is_gone, 0.0, model.upper),
        model.integer,
        model.cost @ with_loads,
        model.offset,
    )
    return substituted, with_loads
