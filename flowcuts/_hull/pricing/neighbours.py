"""Plans near a solution, by the program. At prices alone, its plans ask too much of the priced rows."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from flowcuts._budget import Budget
from flowcuts._hull.pricing.lagrangian import Lagrangian
from flowcuts._hull.program.runs import run
from flowcuts._hull.program.search import Search
from flowcuts._sparse import entry_rows
from flowcuts._structure.presolve.ranges import implied_ranges
from flowcuts._types import Floats

_PULL = (-2.5, -1.0)  # powers of ten, beside a typical binary's costs


def with_links_fixed(lagrangian: Lagrangian, prices: Floats, values: Floats, budget: Budget) -> Floats:
    """The best plan that leaves the other stores and the sizes as in `values`, of the form's columns.

    The flows of a priced equation are fixed, and a priced limit on one kept column becomes its bound.
    """
    form, plant, rows = lagrangian.form, lagrangian.program.plant, lagrangian.rows
    matrix, is_kept = form.matrix[rows], plant.chain >= 0
    row, column = entry_rows(matrix), matrix.indices
    is_equation = (form.row_lower == form.row_upper)[rows]
    is_held = ~is_kept | (np.bincount(column, is_equation[row], len(values)) > 0) & ~form.is_binary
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

    flows = plant.flow_columns
    blocks = plant.blocks._replace(lower=np.minimum(lower, upper)[flows], upper=upper[flows])
    return run(Search(replace(plant, blocks=blocks)), lagrangian.priced_cost(prices), budget, True, False)[1]


def drawn_to(
    lagrangian: Lagrangian, prices: Floats, values: Floats, rng: np.random.Generator, budget: Budget
) -> Floats:
    """A plan at these prices that pays a random amount for each binary in which it leaves `values`."""
    is_binary, cost = lagrangian.form.is_binary & ~np.isnan(values), lagrangian.priced_cost(prices)
    pull = np.median(lagrangian.weights(prices)[lagrangian.form.is_binary]) * 10 ** rng.uniform(*_PULL)
    cost[is_binary] += pull * (1 - 2 * values[is_binary]) * rng.normal(1, 1.5, is_binary.sum())
    return lagrangian.program.solve(lambda: cost, budget)[1]
