"""The value of the relaxation at given prices. The multipliers are the rows' prices, and then the links'.

Every priced cost is lowered by a share of its terms that covers all rounding, in it and along any path.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from flowcuts._decomposition.commodities.formulation import Formulation
from flowcuts._decomposition.commodities.pairs import Pairs
from flowcuts._decomposition.commodities.paths import Graph, clear, largest_value, sweep, trace
from flowcuts._decomposition.commodities.rows import ROUNDING
from flowcuts._jit import kernel, step
from flowcuts._sparse import flat
from flowcuts._types import Floats, Ints, Matrix, Records

_CALL_WORK = 25.0
_RELAXATION_WORK = 0.004
_ENTRY_WORK = 0.004


class Priced(NamedTuple):
    """What an evaluation leaves behind."""

    prices: Floats  # of the rows, and of each gate: the sum of its links' prices
    costs: Floats  # of the variables, at those prices
    doubts: Floats  # of those costs
    slopes: Floats  # of the rows and gates
    values: Floats  # of the commodities


class Lagrangian:
    """It is called as `Volume` calls it, and sweeps the pairs in `pairs`."""

    def __init__(self, form: Formulation) -> None:
        self.form = form
        self.pairs = form.pairs
        self.variables = form.variables
        self.graph = Graph.of(form.network)
        rows = len(form.rows.limit)
        columns = len(form.variables)
        self.priced = Priced(
            *(np.zeros(size) for size in (rows, columns, columns, rows, len(form.commodities)))
        )
        self.is_steered = False  # the last value rests on a stand-in for infinity, so it is no bound
        self.work = 0.0  # of the last evaluation
        self.largest_value = 0.0  # of a unit at a node, in the last evaluation that was asked for it
        self._rows = (flat(form.rows.matrix), form.rows.limit, form.rows.doubt)

    def __call__(self, multipliers: Floats, subgradient: Floats, solution: Floats) -> float:
        return self._evaluate(self.pairs, multipliers, subgradient, solution, False)

    def bound(self, multipliers: Floats) -> float:
        """The value over all pairs, with a price for every link. It is -inf where that is no bound."""
        form = self.form
        error = float(form.network.error.sum())
        outputs = (np.zeros(len(multipliers)), np.zeros(len(self.variables)))
        value = self._evaluate(form.pairs, multipliers, *outputs, error > 0)
        if self.is_steered or math.isnan(value):
            return -math.inf
        return value - error * self.largest_value

    def _evaluate(
        self, pairs: Pairs, multipliers: Floats, subgradient: Floats, solution: Floats, measures: bool
    ) -> float:
        form = self.form
        count = form.num_priced_rows
        value, self.is_steered, relaxations, self.largest_value = _evaluate(
            self._rows,
            self.variables,
            form.commodities,
            pairs,
            self.graph,
            self.priced,
            (multipliers[:count], multipliers[count:]),
            (subgradient[:count], subgradient[count:]),
            solution,
            measures,
        )
        entries = form.rows.matrix.nnz + 2 * len(solution) + len(multipliers)
        self.work = _CALL_WORK + _RELAXATION_WORK * relaxations + _ENTRY_WORK * entries
        return value + form.offset


@kernel
def _evaluate(
    rows: tuple[Matrix, Floats, Floats],
    variables: Records,
    commodities: Records,
    pairs: Pairs,
    graph: Graph,
    priced: Priced,
    multipliers: tuple[Floats, Floats],
    subgradient: tuple[Floats, Floats],
    solution: Floats,
    measures: bool,
) -> tuple[float, bool, int, float]:
    row_prices, tolls = multipliers
    row_slopes, uses = subgradient
    _gather_prices(row_prices, tolls, pairs.gates, priced.prices)
    value = _price_variables(rows, variables, priced)
    for arc in range(len(graph.arcs)):
        cost = priced.costs[arc] - priced.doubts[arc]
        graph.arcs[arc].cost = max(cost, 0.0) if graph.arcs[arc].cycle >= 0 else cost
        solution[arc] = 0.0
    for link in range(len(uses)):
        uses[link] = 0.0
    routed, is_steered, relaxations, largest = _route(
        commodities, pairs, graph, tolls, priced, solution, uses, measures
    )
    chosen, is_endless = _choose_bounds(variables, graph, priced, solution)
    _measure_slopes(rows, solution, priced.slopes)
    for row in range(len(row_slopes)):
        row_slopes[row] = priced.slopes[row]
    for link in range(len(uses)):
        uses[link] += priced.slopes[len(row_slopes) + pairs.gates[link]]
    return value + routed + chosen, is_steered or is_endless, relaxations, largest


@step
def _gather_prices(row_prices: Floats, tolls: Floats, gates: Ints, prices: Floats) -> None:
    count = len(row_prices)
    for row in range(len(prices)):
        prices[row] = row_prices[row] if row < count else 0.0
    for link in range(len(tolls)):
        prices[count + gates[link]] += tolls[link]


@step
def _price_variables(rows: tuple[Matrix, Floats, Floats], variables: Records, priced: Priced) -> float:
    """It returns what the rows' limits add to the value."""
    (starts, columns, entries), limit, doubt = rows
    for column in range(len(variables)):
        priced.costs[column] = variables[column].cost
        priced.doubts[column] = ROUNDING * variables[column].size
    value = 0.0
    for row in range(len(limit)):
        price = priced.prices[row]
        if price != 0:
            value -= price * limit[row] + abs(price) * doubt[row]
            for at in range(starts[row], starts[row + 1]):
                priced.costs[columns[at]] += price * entries[at]
                priced.doubts[columns[at]] += ROUNDING * abs(price * entries[at])
    return value


@step
def _route(
    commodities: Records,
    pairs: Pairs,
    graph: Graph,
    tolls: Floats,
    priced: Priced,
    flows: Floats,
    uses: Floats,
    measures: bool,
) -> tuple[float, bool, int, float]:
    total = 0.0
    is_steered = False
    relaxations = 0
    largest = 0.0
    for k in range(len(commodities)):
        commodity = commodities[k]
        first = pairs.starts[k]
        end = pairs.starts[k + 1]
        relaxations += sweep(pairs.pairs, first, end, graph, tolls)
        value = commodity.amount * graph.nodes[commodity.root].value
        is_let_pass = value == np.inf and not commodity.has_links  # a solver would leave so little unmet
        if is_let_pass or (commodity.is_optional and value >= 0):
            value = 0.0
        elif value < np.inf:
            trace(commodity.root, commodity.amount, pairs.pairs, graph, flows, uses)
            is_steered |= commodity.is_unlimited
        if measures:
            largest = max(largest, largest_value(pairs.pairs, first, end, graph))
        clear(pairs.pairs, first, end, graph)
        priced.values[k] = value
        total += value
    return total, is_steered, relaxations, largest


@step
def _choose_bounds(variables: Records, graph: Graph, priced: Priced, solution: Floats) -> tuple[float, bool]:
    """Put each other variable at its cheaper bound, and fill the arcs of cycles whose cost is negative."""
    total = 0.0
    is_steered = False
    for column in range(len(variables)):
        cost = priced.costs[column]
        doubt = priced.doubts[column]
        if column < len(graph.arcs) and (graph.arcs[column].cycle < 0 or cost >= doubt):
            continue
        variable = variables[column]
        lower = variable.lower
        upper = variable.upper
        if lower == -np.inf:
            lower = min(upper, 0.0) - variable.stand_in
            is_steered |= cost + doubt > 0
        if upper == np.inf:
            upper = max(lower, 0.0) + variable.stand_in
            is_steered |= cost - doubt < 0
        at_lower = cost * lower - doubt * abs(lower)
        at_upper = cost * upper - doubt * abs(upper)
        solution[column] = upper if at_upper < at_lower else lower
        total += min(at_lower, at_upper)
    return total, is_steered


@step
def _measure_slopes(rows: tuple[Matrix, Floats, Floats], solution: Floats, slopes: Floats) -> None:
    (starts, columns, entries), limit, _ = rows
    for row in range(len(limit)):
        slope = -limit[row]
        for at in range(starts[row], starts[row + 1]):
            slope += entries[at] * solution[columns[at]]
        slopes[row] = slope
