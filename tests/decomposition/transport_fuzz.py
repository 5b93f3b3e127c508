"""Random small transport models in disguise, and a check of every bound against an independent optimum."""

import math
import random
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from flowcuts._budget import Budget
from flowcuts._decomposition.transport import TransportSearch, find_transport
from flowcuts._feasibility import infeasibility, rounded
from tests.validity.draft import Draft
from tests.validity.oracle import Oracle

DATA = ["whole data"] * 4 + ["decimal data", "real data", "near-ties"]
_EXACT_ARCS = 5  # the oracle enumerates a network of this size; HiGHS solves the larger ones


class TreeAlone(TransportSearch):
    """Annealing would find the optimum at once, and a bound that is too high would hide behind it."""

    def _find_solution(self, volume, *effort):
        pass


class TreeWithoutAscent(TreeAlone):
    """Its weak bounds leave the proof to fixing and branching."""

    def _volume(self, options, multipliers, step):
        return super()._volume(options, multipliers, 0.0)


def draft_of(seed):
    """A network around a hidden flow, so that most are feasible, and its costs."""
    draft = Draft(seed, random.Random(-seed).choice(DATA))
    draw = draft.random
    draft.unit = Fraction(draw.choice([1, 1, 1, 7, 50]))
    is_tiny = draft.data == "near-ties" or draw.random() < 0.3
    sources, sinks = (2, draw.randint(2, 3)) if is_tiny else (draw.randint(3, 5), draw.randint(3, 6))
    pairs = list(product(range(sources), range(sources, sources + sinks)))
    pairs = draw.sample(pairs, min(len(pairs), _EXACT_ARCS) if is_tiny else len(pairs) - draw.randint(0, 2))
    largest = 900 if draft.has("large amounts", 0.15) else 5
    has_real_costs = draft.has("costs that are not whole", 0.3)
    has_profit = draft.has("flows that earn", 0.1)
    price = draw.uniform if has_real_costs else draw.randint
    dearest = draw.choice([4, 12, 60])
    costs = {}
    sums = [{} for _ in range(sources + sinks)]
    totals = [Fraction(0)] * len(sums)
    for ends in pairs:
        hidden = draft.amount(1, largest) * (draw.random() < 0.6)
        flow = draft.column(
            integer=draft.data == "whole data" and not is_tiny and draft.has("integers", 0.05)
        )
        costs[flow] = price(-6 * has_profit, 4) / draft.unit
        draft.flows.append(flow)
        for node in ends:
            sums[node][flow] = 1
            totals[node] += hidden
        if draft.has("an arc with no switch", 0.03):
            continue
        switch = draft.binary()
        costs[switch] = price(-3, 0) if draft.has("a switch that earns", 0.03) else price(1, dearest)
        limit = (
            hidden + draft.amount(0, largest) if draft.has("capacities", 0.2) else 30 * largest * draft.unit
        )
        draft.row({flow: 1, switch: -limit}, upper=0)
    for terms, total in zip(sums, totals, strict=True):
        _add_node(draft, terms, total, costs)
    _add_side_rows(draft, sum(totals) / 2, costs)
    return draft, np.array([float(costs.get(column, 0)) for column in range(len(draft.columns))])


def _add_node(draft, terms, total, costs):
    if draft.has("lost demand", 0.05):
        terms = {**terms, draft.column(): 1}
        costs[len(draft.columns) - 1] = draft.random.randint(0, 15) / draft.unit
    if draft.has("a range", 0.1):
        draft.row(terms, total - draft.amount(0, 2), total + draft.amount(0, 2))
    elif draft.has("an upper limit only", 0.15):
        draft.row(terms, upper=total + draft.amount(0, 3))
    elif draft.has("a lower limit only", 0.1):
        draft.row(terms, lower=total)
    elif draft.has("an equation in two rows", 0.05):
        draft.row(terms, lower=total)
        draft.row(terms, upper=total)
    else:
        draft.row(terms, total, total)


def _add_side_rows(draft, total, costs):
    if len(draft.binaries) > 1 and draft.has("a side row on switches", 0.15):
        chosen = draft.some(draft.binaries, 4)
        draft.row(dict.fromkeys(chosen, 1), upper=len(chosen) - 1)
    if draft.has("a side row on flows", 0.15):
        draft.row({flow: draft.factor() for flow in draft.some(draft.flows, 5)}, upper=total / 2)
    if draft.has("a column outside the network", 0.1):
        extra = draft.column(-1, 2)
        costs[extra] = draft.random.randint(-3, 3)
        draft.row({extra: draft.unit, draft.flows[0]: -1}, upper=0)
    if draft.has("a gain", 0.03):
        row = draft.random.choice([row for row in draft.rows if draft.flows[-1] in row.terms])
        row.terms = {**row.terms, draft.flows[-1]: draft.factor()}


def disguised(model, seed):
    """The same model in another order, scale and sense. Its objective is the old one times the sign."""
    draw = np.random.default_rng(seed)
    rows = draw.permutation(model.num_rows)
    columns = draw.permutation(model.num_columns)
    by_row = draw.choice([-1, 1], len(rows)) * 10 ** draw.uniform(-1, 1, len(rows))
    by_column = draw.choice([-1, 1, 1], len(columns)) * 10 ** draw.uniform(-1, 1, len(columns))
    by_column[model.integer] = 1
    sign = draw.choice([-1, 1])
    row_lower, row_upper = np.sort([model.row_lower * by_row, model.row_upper * by_row], axis=0)[:, rows]
    lower, upper = np.sort([model.lower / by_column, model.upper / by_column], axis=0)[:, columns]
    matrix = sparse.csr_array(sparse.diags_array(by_row) @ model.matrix @ sparse.diags_array(by_column))
    return sign, replace(
        model,
        matrix=matrix[rows][:, columns],
        row_lower=row_lower,
        row_upper=row_upper,
        lower=lower,
        upper=upper,
        integer=model.integer[columns],
        cost=sign * (model.cost * by_column)[columns],
        offset=sign * model.offset,
        maximize=bool(sign < 0),
        semicontinuous=False,
    )


def optimum_by_highs(model):
    """The cost of a solution that holds, with its integers fixed; infinite if HiGHS has none."""
    rows = LinearConstraint(model.matrix, model.row_lower, model.row_upper)
    bounds = Bounds(model.lower, model.upper)
    found = milp(
        model.cost, constraints=rows, bounds=bounds, integrality=model.integer, options={"mip_rel_gap": 0}
    )
    if found.x is None:
        return math.inf
    whole = rounded(model, found.x)
    bounds = Bounds(np.where(model.integer, whole, model.lower), np.where(model.integer, whole, model.upper))
    found = milp(model.cost, constraints=rows, bounds=bounds)
    return math.inf if found.x is None or infeasibility(model, found.x, 1e-9) else model.objective(found.x)


def _is_lost_by_fixing(transport, optimum, sign):
    """Fixing drops the most under an incumbent that is only just worse than the optimum."""
    search = TreeWithoutAscent(transport, Budget(3e4))
    for _ in search.steps():
        if sign * transport.dual_bound(search.bound) > optimum:
            return True
        search.cost = min(search.cost, transport.rounded_up(optimum - transport.offset + 0.01))
    return False


def check_seed(seed):
    """What became of one network. It starts with WRONG if a bound or a solution is."""
    draft, costs = draft_of(seed)
    plain = replace(draft.model(), cost=costs, offset=seed % 3 * 10.5)
    sign, model = disguised(plain, seed) if seed % 2 else (1, plain)
    transport = find_transport(model, Budget())
    if isinstance(transport, str):
        return "not taken for transport"
    if len(draft.flows) <= _EXACT_ARCS:
        optimum = plain.offset - Oracle(draft.columns, draft.rows).maximum(-costs)
    else:
        optimum = optimum_by_highs(plain)
    room = 1e-9 * (1 + abs(optimum))
    search = (TransportSearch if seed % 5 == 0 else TreeAlone)(transport, Budget(3e5), seed)
    if seed % 5 > 2 and _is_lost_by_fixing(transport, optimum + room, sign):
        return f"WRONG: the bound is above the optimum {optimum!r}, given an incumbent just beside it"
    for _ in search.steps():
        if (bound := sign * transport.dual_bound(search.bound)) > optimum + room:
            return f"WRONG: the bound {bound!r} is above the optimum {optimum!r}"
    if optimum == math.inf:
        return "infeasible"
    if search.flow is None:
        return "WRONG: the simplex method found no flow"
    values = transport.values_of(search.flow)
    if abs(sign * model.objective(values) - search.cost - transport.offset) > 1000 * room:
        return "WRONG: the solution's cost is not the model's"
    if fault := infeasibility(model, values):
        is_excused = transport.side_rows or "integers" in draft.features
        return "valid, but a side row breaks the solution" if is_excused else f"WRONG: {fault}"
    if not search.is_proved:
        return "valid, with a gap"
    return "proved in the tree" if search.nodes else "proved at the root"
