"""Solutions near a given one, by the program. At prices alone, it asks too much of the priced rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._budget import Budget
from flowcuts._hull.pricing.lagrangian import Lagrangian
from flowcuts._hull.program.runs import run
from flowcuts._hull.program.search import Search
from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve.ranges import implied_ranges
from flowcuts._types import Bools, Floats

_PULL = (-2.5, -1.0)  # powers of ten, beside a typical binary's costs
_WINDOW = 24  # stages, on average
_OWN_SHARE = 0.6  # the most that the solution's own prices count
_REACH = 0.8  # of a flow's range: the most that it may move


def with_links_fixed(lagrangian: Lagrangian, prices: Floats, values: Floats, budget: Budget) -> Floats:
    """The best solution that leaves the other stores and the sizes as in `values`, of the form's columns.

    The flows of a priced equation are fixed, and a priced limit on one kept column becomes its bound.
    """
    form, plant, rows = lagrangian.form, lagrangian.program.plant, lagrangian.rows
    matrix, is_kept = form.matrix[rows], plant.chain >= 0
    row, column = entry_rows(matrix), matrix.indices
    is_equation = (form.row_lower == form.row_upper)[rows]
    is_held = ~is_kept | _is_linked(lagrangian)
    lower, upper = (
        np.where(is_held & ~np.isnan(values), values, bound) for bound in (form.lower, form.upper)
    )

    is_single = ~is_equation & (np.bincount(row, is_kept[column], len(rows)) == 1)
    is_bound = is_single[row] & ~is_held[column] & ~form.is_binary[column]
    low, high = implied_ranges(matrix, form.row_lower[rows], form.row_upper[rows], lower, upper)
    np.maximum.at(lower, column[is_bound], low[is_bound])
    np.minimum.at(upper, column[is_bound], high[is_bound])
    prices = prices.copy()
    prices[rows[row[is_bound]]] = 0

    return _solved_within(lagrangian, lagrangian.priced_cost(prices), lower, upper, budget)


def drawn_to(
    lagrangian: Lagrangian,
    prices: Floats,
    own_prices: Floats,
    values: Floats,
    random: np.random.Generator,
    budget: Budget,
) -> Floats:
    """A random solution near `values`, whose LP has the duals `own_prices`.

    The best prices show a battery as if it had no limit, and the solution's own only hold for a small change.
    So each window of time gets prices between the two, and a limit on how far the battery's flows may move.
    """
    form = lagrangian.form
    width = round(_WINDOW * 2 ** random.uniform(-1, 1))
    window = (lagrangian.program.plant.stage + random.integers(1, width + 1)) // width
    share, reach = random.random((2, window.max() + 1))[:, window]

    matrix = form.matrix[lagrangian.rows]
    row_share = np.zeros(len(prices))
    row_share[lagrangian.rows] = _OWN_SHARE * share[matrix.indices[matrix.indptr[:-1]]]
    prices = lagrangian.allowed(prices + row_share * (own_prices - prices))

    is_known = ~np.isnan(values)
    span = np.where(_is_linked(lagrangian) & is_known, form.upper - form.lower, np.inf)
    lower = np.fmax(form.lower, values - _REACH * reach * span)
    upper = np.fmin(form.upper, values + _REACH * reach * span)

    # Leaving a binary's value costs a random amount, and now and then earns one.
    binaries = np.flatnonzero(form.is_binary & is_known)
    pull = 10 ** random.uniform(*_PULL) * random.normal(1, 1.5, len(binaries))
    cost = lagrangian.priced_cost(prices)
    cost[binaries] += lagrangian.binary_weight(prices) * pull * (1 - 2 * values[binaries])
    return _solved_within(lagrangian, cost, lower, upper, budget)


def _is_linked(lagrangian: Lagrangian) -> Bools:
    """Whether a column is a flow in a priced equation, such as a battery's charge."""
    form = lagrangian.form
    equations = lagrangian.rows[(form.row_lower == form.row_upper)[lagrangian.rows]]
    return (np.bincount(form.matrix[equations].indices, minlength=len(form.lower)) > 0) & ~form.is_binary


def _solved_within(
    lagrangian: Lagrangian, cost: Floats, lower: Floats, upper: Floats, budget: Budget
) -> Floats:
    plant = lagrangian.program.plant
    flows = plant.flow_columns
    blocks = plant.blocks._replace(lower=np.minimum(lower, upper)[flows], upper=upper[flows])
    return run(Search(replace(plant, blocks=blocks)), cost, budget, True, False)[1]
