"""Seeded random networks for the commodity bound, and its check against the exact oracle."""

import math
from dataclasses import replace
from itertools import count, pairwise

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.commodities.bound import CommodityBound
from flowcuts._decomposition.commodities.formulation import formulate
from flowcuts._decomposition.commodities.sides import UnsuitedError
from tests.validity.draft import Draft
from tests.validity.fuzz import NOISE, Verdict, judge, with_costs, with_noise
from tests.validity.models import SCALES, random_model
from tests.validity.oracle import useful_oracle

_MOST_SWITCHES = 5
_PASSES = 100
_SOLVER_TOLERANCE = 1e-6


class Network:
    """Balances under construction. Each is a dict of terms, with inflows positive."""

    def __init__(self, draft, nodes):
        self.draft = draft
        self.balances = [{} for _ in range(nodes)]
        self.demands = [0] * nodes
        self.switches = []

    def arc(self, head, tails):
        """`tails` maps nodes to ratios. A head of None leads out of the network."""
        draft = self.draft
        upper = draft.amount(2, 9) if draft.has("limit on a flow", 0.15) else math.inf
        lower = draft.random.choice([-1, 1]) * draft.amount(1, 2) if draft.has("least flow", 0.06) else 0
        flow = draft.column(lower, upper)
        draft.flows.append(flow)
        for node, ratio in tails.items():
            self.balances[node][flow] = -ratio
        if head is not None:
            self.balances[head][flow] = 1
        return flow

    def switch(self):
        """A new one, or else one that other flows have too."""
        draft = self.draft
        if self.switches and (len(self.switches) >= _MOST_SWITCHES or draft.has("shared switch", 0.2)):
            return draft.random.choice(self.switches)
        self.switches.append(
            draft.column(0, 2, integer=True) if draft.has("modules", 0.06) else draft.binary()
        )
        return self.switches[-1]

    def close(self, flows, switch=None):
        draft = self.draft
        switch = self.switch() if switch is None else switch
        big_m = draft.amount(3, 9) if draft.has("M that binds", 0.25) else draft.amount(30, 90)
        terms = {flow: draft.factor() if draft.has("weights under a switch", 0.1) else 1 for flow in flows}
        if draft.has("size between flows and switch", 0.06):
            size = draft.column()
            draft.row({**terms, size: -draft.factor()}, upper=0)
            terms = {size: 1}
        if draft.has("inverted switch", 0.06):
            draft.row({**terms, switch: big_m}, upper=big_m + draft.random.choice([0, 0, 1]) * draft.unit)
        elif draft.has("sum of switches", 0.08):
            draft.row({**terms, self.switch(): -big_m / 2, switch: -big_m}, upper=0)
        else:
            draft.row({**terms, switch: -big_m}, upper=draft.amount(1, 2) * draft.has("leaking switch", 0.04))

    def finish(self):
        draft = self.draft
        for terms, demand in zip(self.balances, self.demands, strict=True):
            draft.row(terms, demand, math.inf if draft.has("balance with a surplus", 0.1) else demand)
        if draft.has("second switch", 0.2):
            self.close(draft.some(draft.flows, 3))
        if draft.has("side row", 0.3):
            terms = {at: draft.factor() for at in draft.some(draft.flows + self.switches, 4)}
            if draft.has("overtime", 0.5):
                terms[draft.column()] = -1
            draft.row(terms, upper=draft.amount(3, 15))
        if draft.has("least total", 0.08):
            draft.row(dict.fromkeys(draft.some(draft.flows, 3), 1), draft.amount(1, 9))
        if len(self.switches) > 1 and draft.has("row of switches", 0.2):
            first, second = draft.random.sample(self.switches, 2)
            draft.row(
                {first: 1, second: draft.random.choice([-1, -1, 1])}, upper=draft.random.choice([0, 0, 1])
            )


def _levels(draft):
    """A bill of material over a few periods. In the first, the last item is needed in two ways."""
    bills = [([(1, 2), (2,), ()], 2), ([(1, 2), (), ()], 2), ([(1,), ()], 3), ([(), ()], 2), ([()], 4)]
    recipes, periods = draft.random.choice(bills)
    network = Network(draft, len(recipes) * periods)
    for item, components in enumerate(recipes):
        ratios = {component: draft.factor() for component in components}
        nodes = range(item * periods, (item + 1) * periods)
        for period, node in enumerate(nodes):
            make = network.arc(node, {other * periods + period: ratio for other, ratio in ratios.items()})
            if draft.random.random() < 0.8:
                network.close([make])
            if item == 0 or draft.has("demand for a component", 0.2):
                network.demands[node] = draft.amount(0, 5)
            if draft.has("optional sale", 0.1):
                network.arc(None, {node: 1})
        for now, later in pairwise(nodes):
            network.arc(later, {now: draft.factor() if draft.has("gain", 0.1) else 1})
            if draft.has("backlog", 0.15):
                network.arc(now, {later: 1})
        if draft.has("final stock", 0.4):
            network.arc(None, {nodes[-1]: 1})
        if draft.has("opening stock", 0.3):
            network.demands[nodes[0]] -= draft.amount(1, 7)
    return network


def _mesh(draft):
    draw = draft.random
    nodes = range(draw.randint(3, 4))
    network = Network(draft, len(nodes))
    for node in nodes:
        network.demands[node] = draft.amount(-1, 4)
        if node == 0 or draw.random() < 0.3:
            network.close([network.arc(node, {})])
    for _ in range(draw.randint(3, 5)):
        tail, head, third = draw.sample(nodes, 3)
        tails = {tail: draft.factor() if draft.has("gain", 0.12) else 1}
        if draft.has("recipe or second product", 0.12):
            tails[third] = draw.choice([-1, 1]) * draft.factor()
        flows = [network.arc(None if draft.has("optional sale", 0.1) else head, tails)]
        if draft.has("two-way edge", 0.25):
            flows.append(network.arc(tail, {head: 1}))
        if draw.random() < 0.7:
            network.close(flows)
    return network


def _sites(draft):
    """Sites that stay open over two years, with stock between the years. One may supply the other."""
    network = Network(draft, 6)
    network.demands[4:] = draft.amount(0, 4), draft.amount(1, 5)
    for site in range(2):
        opened = [network.switch(), network.switch()]
        if opened[0] != opened[1]:
            draft.row({opened[0]: 1, opened[1]: -1}, upper=0)
        network.arc(2 * site + 1, {2 * site: 1})
        is_fed = site == 1 and draft.has("site that feeds a site", 0.5)
        for year, switch in enumerate(opened):
            network.close([network.arc(2 * site + year, {year: 1} if is_fed else {})], switch)
            shipped = network.arc(
                4 + year, {2 * site + year: draft.factor() if draft.has("gain", 0.1) else 1}
            )
            if draft.has("switch on shipments", 0.3):
                network.close([shipped], switch)
    return network


SHAPES = {"levels": _levels, "mesh": _mesh, "sites": _sites}


def _rescale(draft):
    draw = draft.random
    scales = {at: draw.choice(SCALES) for at, column in enumerate(draft.columns) if not column.integer}
    for at, scale in scales.items():
        draft.columns[at].lower /= scale
        draft.columns[at].upper /= scale
    for row in draft.rows:
        factor = draw.choice([-1, 1]) * draw.choice(SCALES)
        row.terms = {at: factor * value * scales.get(at, 1) for at, value in row.terms.items()}
        row.lower, row.upper = sorted([factor * row.lower, factor * row.upper])


def random_network(seed, data=None, having=()):
    """The seed's first draft that has these features and a choice of points, and its oracle."""
    for attempt in count():
        draft = Draft(f"{seed}.{attempt}", data)
        SHAPES[draft.pick(dict.fromkeys(SHAPES, 1))](draft).finish()
        if data is None and draft.has("scaled rows and columns", 0.3):  # it would magnify noise
            _rescale(draft)
        draft.random.shuffle(draft.rows)
        if not draft.features.issuperset(having):
            continue
        if (oracle := useful_oracle(draft.columns, draft.rows)) is not None:
            return draft, oracle


def check_seed(seed, having=()):
    """The verdict on one model: its bound, its cuts, and its bound with a switch fixed.

    One model in four is of the kinds that the path cuts are tried on, and one in five has noisy data.
    """
    rng = np.random.default_rng(seed)
    is_noisy = NOISE in having or seed % 5 == 4
    source = random_model if seed % 4 == 3 and not having else random_network
    draft, oracle = source(seed, "whole data" if is_noisy else None, set(having) - {NOISE})
    model = with_costs(draft.model(), oracle, rng)
    if is_noisy:
        model = with_noise(model, rng)
    try:
        form = formulate(model, Budget(), only_if_promising=False)
    except UnsuitedError:
        return Verdict()
    bound = CommodityBound(form, pruned_from=rng.choice([0, 10**6]))
    bound.ascend(Budget(), _PASSES)
    cuts = bound.cuts()
    if not len(cuts):
        verdict = Verdict()
    elif is_noisy:
        room = _SOLVER_TOLERANCE * abs(cuts.matrix(model.num_columns)).sum(axis=1)
        verdict = judge(replace(cuts, upper=cuts.upper + room), oracle, 1e-8)
    else:
        verdict = judge(cuts, oracle)
    verdict.features = draft.features | ({NOISE} if is_noisy else set())

    cost = -model.cost if model.maximize else model.cost
    room = _SOLVER_TOLERANCE * np.abs(cost).sum() if is_noisy else 0.0
    highest = oracle.points @ cost + 1e-12 * np.abs(oracle.points) @ np.abs(cost) + room
    _judge_bound("bound", bound.value, highest, verdict)
    column = rng.choice(form.reduced.columns[form.reduced.model.integer], 1)
    value = rng.integers(2, size=1)
    fixed = bound.fixed(column, value).ascend(Budget(), _PASSES // 2)
    _judge_bound("fixed bound", fixed, highest[oracle.points[:, column[0]] == value], verdict)
    return verdict


def _judge_bound(name, bound, objectives, verdict):
    verdict.families[name] += bound > -math.inf
    if not bound <= objectives.min(initial=math.inf):
        verdict.invalid.append(f"the {name} {bound} is above the optimum {objectives.min()}")
