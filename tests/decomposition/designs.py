"""Small multi-commodity design models, written in the ways that people write them."""

import math
import random
from dataclasses import replace
from itertools import combinations

from tests.validity.draft import Draft

FORMS = [
    "plain",
    "strong rows too",
    "strong rows only",
    "two-way links",
    "several sinks",
    "several sources",
    "modules",
    "loads",
    "one module of two",
    "a budget",
    "a limit on flows",
    "lost demand",
    "a total cost",
]


def design_model(form, seed=0, nodes=6, commodities=5):
    """A ring with chords, so that every demand has a route."""
    draft = Draft(seed, "whole data")
    draw = random.Random(seed)
    ring = [(node, (node + 1) % nodes) for node in range(nodes)]
    chords = [pair for pair in combinations(range(nodes), 2) if 1 < pair[1] - pair[0] < nodes - 1]
    edges = ring + draw.sample(chords, nodes // 2)
    links = [[edge, edge[::-1]] for edge in edges]
    if form != "two-way links":
        links = [[arc] for link in links for arc in link]
    lengths = {arc: draw.uniform(1, 5) for link in links for arc in link}
    flow = {(arc, k): draft.column() for arc in lengths for k in range(commodities)}
    costs = {column: lengths[arc] for (arc, _), column in flow.items()}
    totals = [_add_commodity(draft, draw, form, flow, k, nodes, costs) for k in range(commodities)]
    for link in links:
        _add_link(
            draft, draw, form, [[flow[arc, k] for k in range(commodities)] for arc in link], totals, costs
        )
    if form == "a budget":
        draft.row(dict.fromkeys(draft.binaries, 1), upper=nodes)
        costs |= dict.fromkeys(draft.binaries, 0)
    if form == "a limit on flows":
        draft.row({column: 1 for (arc, _), column in flow.items() if arc in ring}, upper=sum(totals) / 2)
    if form == "a total cost":
        total = draft.column(-math.inf)
        draft.row({**costs, total: -1}, 0, 0)
        costs = {total: 1}
    return replace(draft.model(), cost=[costs.get(column, 0) for column in range(len(draft.columns))])


def _add_commodity(draft, draw, form, flow, commodity, nodes, costs):
    source, other, *sinks = draw.sample(range(nodes), 5 if form.startswith("several") else 3)
    demand = {sink: draw.uniform(2, 9) for sink in sinks}
    total = sum(demand.values())
    demand |= {source: -total / 3, other: -2 * total / 3} if form == "several sources" else {source: -total}
    lost = {}
    if form == "lost demand":
        lost = {sinks[0]: {draft.column(): 1}, source: {len(draft.columns) - 1: -1}}
        costs[len(draft.columns) - 1] = 15
    for node in range(nodes):
        terms = {
            column: 1 if arc[1] == node else -1
            for (arc, k), column in flow.items()
            if k == commodity and node in arc
        }
        draft.row(terms | lost.get(node, {}), demand.get(node, 0), demand.get(node, 0))
    return total


def _add_link(draft, draw, form, ways, totals, costs):
    charge = draw.uniform(20, 60)
    room = sum(totals) * (1 if form == "a budget" else draw.uniform(0.5, 0.8))
    if form in ("modules", "loads"):
        sizes = {draft.column(integer=True): -5, draft.column(integer=True): -14}
    elif form == "one module of two":
        sizes = {draft.binary(): -room / 3, draft.binary(): -room * 2 / 3}
        draft.row(dict.fromkeys(sizes, 1), upper=1)
    else:
        sizes = {draft.binary(): -room}
    costs |= {module: charge * (1 + at / 2) for at, module in enumerate(sizes)}
    for flows in ways:
        terms = dict.fromkeys(flows, 1)
        if form == "loads":
            load = draft.column(0, 30)
            costs[load] = 1
            draft.row({**terms, load: -1}, upper=0)
            terms = {load: 1}
        if form != "strong rows only":
            draft.row(terms | sizes, upper=0)
        if form.startswith("strong"):
            for column, total in zip(flows, totals, strict=True):
                draft.row({column: 1, draft.binaries[-1]: -total}, upper=0)
