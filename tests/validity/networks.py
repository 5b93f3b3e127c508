"""The shapes of network that random models have."""

import math
from fractions import Fraction
from itertools import pairwise, product

from tests.validity.arcs import count, flow, in_units, switch


def node(draft, low=1, high=6):
    demand = draft.amount(low, high)
    if draft.has("zero demand", 0.08):
        demand = 0
    elif draft.has("supply", 0.08):
        demand = -demand
    row = draft.row({}, demand, demand)
    if draft.has("inequality node", 0.07):
        setattr(row, *draft.random.choice([("lower", -math.inf), ("upper", math.inf), ("upper", math.inf)]))
    elif draft.has("range node", 0.03):
        row.upper += draft.amount(1, 3)
    if draft.has("binary in a balance row", 0.04):
        is_new = not draft.binaries or draft.random.random() < 0.5
        binary = draft.binary() if is_new else draft.random.choice(draft.binaries)
        row.terms[binary] = draft.amount(1, 4) * draft.random.choice([-1, 1])
    return row


def arc(draft, tail, head, capacity, is_charged=False):
    """An arc between two balance rows, either of which may be None for the outside."""
    gain = draft.factor() if draft.has("gain", 0.06) else 1
    if tail and head and draft.has("gain within 1e-9 of one", 0.01):
        gain = 1 + draft.random.choice([-1, 1]) * draft.factor() / 10**9
    is_bundle = is_charged and draft.has("parallel arcs under one switch", 0.06)
    first = flow(draft, capacity, draft.random.random() < 0.4 if is_bundle else is_charged)
    weights = {first: 1}
    if is_bundle:
        second = flow(draft, draft.amount(2, 8), draft.random.random() < 0.3)
        weights[second] = draft.random.choice([1, 1, 2, draft.factor(), -1])
        load = weights if draft.random.random() < 0.7 else {at: draft.factor() for at in weights}
        switch(draft, load, capacity)
    for at, weight in weights.items():
        for row, value in (tail, -weight), (head, gain * weight):
            if row:
                row.terms[at] = value
    return first


def store(draft, low=1, high=7):
    return math.inf if draft.has("infinite capacity", 0.15) else draft.amount(low, high)


def chain(draft, periods, stock=None):
    """Lot sizing. Returns the balance rows and the production columns."""
    stock = stock or draft.pick({"no backlog": 3, "backlog": 4, "signed stock": 3})
    nodes, made = [node(draft) for _ in range(periods)], []
    for before, row in pairwise([None, *nodes]):
        made.append(arc(draft, None, row, draft.amount(4, 14), True))
        if draft.has("several sources a period", 0.1):
            arc(draft, None, row, draft.amount(2, 8), draft.random.random() < 0.7)
        if draft.has("out-arc", 0.15):
            arc(draft, row, None, draft.amount(2, 8), draft.random.random() < 0.8)
        if before:
            is_charged = stock != "signed stock" and draft.has("path arc with a fixed charge", 0.08)
            held = arc(draft, before, row, draft.amount(2, 8) if is_charged else store(draft), is_charged)
            if stock == "backlog":
                arc(draft, row, before, store(draft, 1, 4))
            elif stock == "signed stock" and not draft.columns[held].integer:
                draft.columns[held].lower = -store(draft, 1, 4)
    if draft.has("initial stock", 0.2):
        amount = draft.amount(1, 4)
        nodes[0].terms[draft.column(draft.random.choice([0, amount]), amount)] = 1
    if draft.has("final stock", 0.3):
        arc(draft, nodes[-1], None, store(draft))
    return nodes, made


def one_item(draft):
    chain(draft, draft.random.randint(3, 6))


def long_chain(draft):
    draft.oddness /= 3
    chain(draft, draft.random.randint(7, 9), "no backlog")


def running_totals(draft):
    total, demand, decay = {}, 0, draft.factor() if draft.has("gain", 0.15) else 1
    for _ in range(draft.random.randint(3, 6)):
        total = {at: decay * value for at, value in total.items()}
        total[flow(draft, draft.amount(4, 14), True)] = draft.factor() if draft.has("gain", 0.1) else 1
        if draft.has("out-arc", 0.1):
            total[flow(draft, draft.amount(2, 6), True)] = -1
        demand = decay * demand + draft.amount(0, 6)
        lower = demand - (draft.amount(1, 3) if draft.has("backlog", 0.2) else 0)
        row = draft.row(dict(total), lower, demand + store(draft, 0, 7))
        if draft.has("running total with an odd term", 0.05):
            row.terms[draft.random.choice(list(total))] *= draft.factor()


def several_items(draft):
    periods = draft.random.randint(2, 3)
    items = [chain(draft, periods)[1] for _ in range(2)]
    for made in zip(*items, strict=True):
        load = {at: draft.factor() for at in made}
        if draft.has("one binary over a sum", 0.3):
            switch(draft, load, draft.amount(8, 20))
            continue
        setups = [
            at for row in draft.rows if len(row.terms) == 2 and set(made) & set(row.terms) for at in row.terms
        ]
        if draft.has("setup times", 0.6):
            load |= {at: draft.amount(1, 3) for at in setups if at in draft.binaries}
        if draft.has("overtime", 0.2):
            load[flow(draft, store(draft))] = -1
        draft.row(load, upper=draft.amount(8, 22))


def bill_of_material(draft):
    periods = draft.random.randint(2, 3)
    _, made = chain(draft, periods, "no backlog")
    for _ in range(1 + (periods == 2 and draft.random.random() < 0.5)):
        parts, _ = chain(draft, periods, "no backlog")
        use = draft.random.choice([1, draft.factor()])
        for row, at in zip(parts, made, strict=True):
            row.terms[at] = -use
            if draft.random.random() < 0.7:
                row.lower = row.upper = 0


def mesh(draft):
    """A tree from a source, and further arcs at random: chords, parallel arcs and cycles."""
    nodes = [node(draft, 0, 4) for _ in range(draft.random.randint(3, 6))]
    if draft.has("balanced supply", 0.3):
        nodes[0].lower = nodes[0].upper = -sum(max(row.lower, 0) for row in nodes[1:])
    else:
        arc(draft, None, nodes[0], draft.amount(12, 24), draft.random.random() < 0.5)
    pairs = [(draft.random.randrange(max(at - 2, 0), at), at) for at in range(1, len(nodes))]
    for _ in range(draft.random.randint(2, 5)):
        tail, head = draft.random.sample(range(len(nodes)), 2)
        draft.features.add("parallel arcs" if (tail, head) in pairs else "cycle" if tail > head else "chord")
        pairs.append((tail, head))
    for tail, head in pairs:
        is_charged = draft.random.random() < 0.7
        arc(draft, nodes[tail], nodes[head], draft.amount(4, 16) if is_charged else store(draft), is_charged)
    for row in draft.some(nodes, 3)[1:]:
        arc(draft, *draft.random.choice([(None, row), (row, None)]), draft.amount(3, 10), True)


def pipe_network(draft):
    """Pipes in one or both directions, from a plant to consumers, in one or two time steps."""
    choose, size = draft.random.choice, draft.random.randint(3, 5)
    streets = [(draft.random.randrange(max(at - 2, 0), at), at) for at in range(1, size)]
    streets += [tuple(draft.random.sample(range(size), 2)) for _ in range(choose([1, 1, 2]))]
    steps = 1 + (size == 3 and draft.has("pipes in two time steps", 0.5))
    draft.oddness /= 2
    layers = [[_corner(draft, at) for at in range(size)] for _ in range(steps)]
    if steps > 1 and draft.has("store between time steps", 0.5):
        at = draft.random.randrange(size)
        arc(draft, layers[0][at], layers[1][at], store(draft))
    for ends in streets:
        ways = [ends, ends[::-1]][: choose([1, 2])]
        is_shared = len(ways) > 1 and draft.has("one binary for both directions", 0.4)
        binaries = [draft.binary()] * 2 if is_shared else [draft.binary() for _ in ways]
        if len(set(binaries)) > 1 and draft.has("directions that exclude each other", 0.9):
            draft.row(dict.fromkeys(binaries, 1), upper=1)
        for nodes, ((tail, head), built) in product(layers, zip(ways, binaries, strict=False)):
            _pipe(draft, nodes[tail], nodes[head], built)


def _corner(draft, at):
    if at == 0 or draft.has("several sources", 0.1):
        row = node(draft, 0, draft.random.choice([0, 3]))
        is_charged = draft.random.random() < 0.2
        arc(draft, None, row, draft.amount(12, 30) if at == 0 or is_charged else store(draft), is_charged)
        return row
    row = node(draft, 0, 4)
    if draft.has("optional consumer", 0.4):
        row.lower = row.upper = 0
        served = draft.binary() if draft.random.random() < 0.6 else draft.column(0, 1)
        row.terms[served] = -draft.amount(1, 4)
    if draft.has("slack for unmet demand", 0.25):
        most = draft.random.choice([max(row.lower, 0), draft.amount(1, 4), math.inf])
        row.terms[draft.column(0, most)] = 1
    if draft.has("consumer that is also a source", 0.15):
        row.terms[draft.binary() if draft.random.random() < 0.5 else draft.column(1, 1)] = draft.amount(1, 5)
    return row


def _pipe(draft, tail, head, built):
    sent, gain = draft.column(), 1
    draft.flows.append(sent)
    draft.row({sent: 1, built: -draft.amount(8, 30)}, upper=0)
    if draft.random.random() < 0.5:
        gain = Fraction(draft.random.choice(["9/10", "99/100"]))
    if draft.has("pipe that gains", 0.15):
        gain = Fraction(draft.random.choice(["11/10", "2", "3"]))
    if draft.has("pipe with a fixed loss", 1):
        arriving, leak = (
            draft.column(),
            draft.amount(1, 2) * draft.has("closed pipe that lets flow out", 0.15),
        )
        loss = draft.amount(0, 2) * draft.random.choice([1, 1, 1, -1]) / 4
        draft.row({arriving: 1, sent: -gain, built: loss}, leak, leak)
        head.terms[arriving] = 1
    else:
        head.terms[sent] = gain
    tail.terms[sent] = -1


def transportation(draft):
    sinks = [node(draft) for _ in range(draft.random.randint(2, 3))]
    for _ in range(draft.random.randint(2, 3)):
        is_site = draft.has("one binary over a sum", 0.4)
        load = {arc(draft, None, row, draft.amount(3, 9), not is_site): 1 for row in sinks}
        if is_site:
            switch(draft, load, draft.amount(5, 14))
        else:
            draft.row(load, upper=draft.amount(5, 14))


def single_node(draft):
    row = node(draft, 3, 14)
    for ends in [(None, row)] * draft.random.randint(2, 4) + [(row, None)] * draft.random.randint(0, 3):
        arc(draft, *ends, draft.amount(2, 12), True)


def store_behind_a_bus(draft):
    """As frameworks write it: a row for the bus, one for the store, and perhaps one for its loss."""
    choose, stock = draft.random.choice, None
    has_loss, size = (
        draft.has("loss row", 0.4),
        draft.has("size as a decision", 0.3) and flow(draft, math.inf),
    )
    efficiency = draft.factor() if draft.has("lossy charging", 0.5) else 1
    draft.oddness /= 2
    for _ in range(choose([4, 4, 5])):
        bus, tank = node(draft), draft.row({}, *[draft.amount(0, 1) * choose([0, 0, 0, 1])] * 2)
        arc(draft, None, bus, draft.amount(4, 14), True)
        tank.terms[arc(draft, bus, tank, store(draft, 3, 8))] *= min(efficiency, 1 / efficiency)
        arc(draft, tank, bus, store(draft, 3, 8))
        if stock is not None:
            tank.terms[stock] = 1
            if has_loss:
                lost = draft.column()
                tank.terms[lost] = -1
                draft.row(
                    {lost: 1, stock: -draft.factor() / 10}, *[draft.amount(0, 1) * choose([0, 0, 1])] * 2
                )
        stock = arc(draft, tank, None, store(draft))
        if size is not False:
            draft.row({stock: 1, size: -1}, upper=0)


def sized_plant(draft):
    """Each period's output lies within a share of the plant's size, times a binary."""
    most = draft.amount(6, 14)
    size, stock = draft.column(0, most), None
    draft.oddness /= 2
    for _ in range(3):
        row, running, is_on = node(draft), draft.column(), draft.binary()
        made = arc(draft, None, row, math.inf)
        draft.row({made: 1, running: -1}, upper=0)
        draft.row({made: 1, running: -draft.factor() / 4}, lower=0)
        draft.row({running: 1, is_on: -most}, upper=0)
        draft.row({running: 1, size: -1}, upper=0)
        draft.row({size: 1, running: -1, is_on: most}, upper=most)
        if draft.has("column that a row only defines", 0.5):
            draft.row({draft.column(draft.random.choice([0, -math.inf])): 1, made: -2, running: -1}, 0, 0)
        if stock is not None:
            row.terms[stock] = 1
        stock = arc(draft, row, None, store(draft))


def batches(draft):
    """Lot sizing in which output comes in whole batches, or leaves in trucks."""
    nodes = [node(draft, 1, 7) for _ in range(draft.random.randint(2, 4))]
    form, size = (
        draft.pick({"batches in a balance": 2, "binary batches": 2, "batches in a row": 1, "trucks": 4}),
        draft.amount(3, 8),
    )
    for before, row in pairwise([None, *nodes]):
        if form == "trucks":
            in_units(draft, {arc(draft, None, row, store(draft, 6, 20)): 1}, 3, 8)
        elif form == "batches in a row":
            draft.row({arc(draft, None, row, math.inf): 1, count(draft): -size}, 0, 0)
        elif form == "binary batches":
            row.terms[draft.binary()] = 2 * size
        else:
            row.terms[count(draft)] = size
        if draft.has("several sources a period", 0.15):
            arc(draft, None, row, draft.amount(2, 8), draft.random.random() < 0.7)
        if before:
            arc(draft, before, row, store(draft, 3, 9))
            if draft.has("backlog", 0.2):
                arc(draft, row, before, store(draft, 1, 4))
    arc(draft, nodes[-1], None, store(draft, 3, 9))


def network_loading(draft):
    """Commodities share the modules on the links of a triangle."""
    links = {(0, 1): {}, (1, 2): {}, (0, 2): {}}
    draft.oddness /= 2
    for _ in range(draft.random.choice([1, 2, 2])):
        nodes = [node(draft, 0, 5) for _ in range(3)]
        source = draft.random.choice(nodes)
        if draft.has("balanced supply", 0.8):
            source.lower = source.upper = -sum(max(row.lower, 0) for row in nodes if row is not source)
        else:
            arc(draft, None, source, math.inf)
        weight = draft.factor() if draft.has("commodity with a weight", 0.3) else 1
        for ends, load in links.items():
            for tail, head in ends, ends[::-1]:
                if nodes[head] is not source:
                    load[arc(draft, nodes[tail], nodes[head], store(draft, 6, 16))] = weight
    for load in links.values():
        in_units(draft, load, 3, 8)


SHAPES = {
    "chain": (one_item, 10),
    "long chain": (long_chain, 1),
    "running totals": (running_totals, 3),
    "several items": (several_items, 3),
    "bill of material": (bill_of_material, 2),
    "mesh": (mesh, 7),
    "pipe network": (pipe_network, 5),
    "transportation": (transportation, 2),
    "single node": (single_node, 1),
    "store behind a bus": (store_behind_a_bus, 3),
    "sized plant": (sized_plant, 1),
    "batches": (batches, 3),
    "network loading": (network_loading, 2),
}
