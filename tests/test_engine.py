"""The engine on hand-made paths, run as plain Python and compiled, against independent oracles."""

import math
from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.csgraph import maximum_flow

from flowcuts._paths import engine
from flowcuts.facets import FlowPath
from tests.small_paths import EXAMPLE, Points, arc_numbers, subsets


def evaluate(stages, ends, terms):
    last = len(stages) - 1
    for index in range(len(stages)):
        engine.tally(stages[index], ends)
    violation = engine.violation(stages, ends, 0, last)
    size, upper = engine.write_cover(stages, ends, 0, last, terms, 0)
    return violation, size, upper


@pytest.fixture(scope="module", params=["python", "compiled"])
def run(request):
    function = evaluate if request.param == "python" else numba.njit(evaluate)
    return lambda *arguments, **keywords: Result(function, *arguments, **keywords)


class Result:
    """What the engine makes of a path at a point: `flow @ y + is_open @ x <= upper`, as a cover is written.

    Without a point, the `lifted` arcs are closed yet carry flow, which puts them in L-.
    """

    def __init__(self, function, path, chosen, lifted=(), mirrored=False, point=None):
        arcs = [*path.in_arcs, *path.out_arcs]
        is_lifted = np.isin(np.arange(1, len(arcs) + 1), lifted)
        flow, is_open = point or (np.where(is_lifted, 1.0, -1.0), 1.0 * ~is_lifted)
        ends = []
        for arc, (node, capacity) in enumerate(arcs):
            role = engine.CHOSEN if arc + 1 in chosen else engine.FREE
            inward = (arc < len(path.in_arcs)) != mirrored
            ends.append((node, arc, len(arcs) + arc, capacity, flow[arc], is_open[arc], 0, role, inward))
        for node, capacities in enumerate(zip(path.forward, path.backward, strict=True), 1):
            for capacity, leaves in zip(capacities, (not mirrored, mirrored), strict=True):
                ends.append((node, -1, -1, capacity, 0, 1, 1, engine.LINKED, not leaves))
                ends.append((node + 1, -1, -1, capacity, 0, 1, -1, engine.LINKED, leaves))
        stages, records = self.lay_out(path, sorted(ends), -1 if mirrored else 1)
        terms = np.zeros(2 * len(records), engine.TERM)
        self.violation, size, self.upper = function(stages, records, terms)
        self.is_cover, self.w = self.violation > -np.inf, stages["w"].tolist()
        values = np.bincount(terms["row"][:size], terms["value"][:size], 2 * len(arcs))
        self.flow, self.is_open = np.split(values, 2)
        self.balance = np.where(np.arange(len(arcs)) < len(path.in_arcs), 1, -1), sum(path.demand)

    @staticmethod
    def lay_out(path, ends, sign):
        nodes, *columns = zip(*ends, strict=True)
        stages, records = np.zeros(len(path.demand), engine.STAGE), np.zeros(len(ends), engine.END)
        fields = ("arc", "switch", "capacity", "flow", "is_open", "link", "role", "inward")
        for key, column in zip(fields, columns, strict=True):
            records[key] = column
        records["weight"], stages["unit"], stages["demand"] = 1, 1, np.multiply(sign, path.demand)
        for key, side in (("first_end", "left"), ("stop_end", "right")):
            stages[key] = np.searchsorted(nodes, np.arange(1, len(stages) + 1), side)
        return stages, records

    def equals(self, flow, is_open, upper):
        """Whether this is that inequality, give or take the path's balance equation."""
        signs, demand = self.balance
        times = (self.flow[0] - flow[0]) * signs[0]
        ours = [*(self.flow - times * signs), *self.is_open, self.upper - times * demand]
        return ours == pytest.approx([*flow, *is_open, upper], abs=1e-9)


def draw_path(rng, nodes, arcs, top, real=False):
    """With supply nodes and zero capacities."""
    draw = rng.uniform if real else rng.integers
    sides = [(rng.integers(1, nodes + 1), draw(0, 2 * top)) for _ in range(arcs)]
    inward = rng.integers(arcs // 2, arcs + 1)
    return FlowPath(
        draw(-top // 2, top, nodes), *draw(0, top + 1, (2, nodes - 1)), sides[:inward], sides[inward:]
    )


def draw_sets(rng, path):
    inward, outward = arc_numbers(path)
    chosen = [arc for arc in inward if rng.random() < 0.7] + [arc for arc in outward if rng.random() < 0.3]
    return chosen, [arc for arc in outward if arc not in chosen and rng.random() < 0.5]


def max_flow(path, chosen, extra_in=None, extra_out=None):
    """From the supplies and S+ to the demands and S-; with an ample further in-arc or out-arc at a node."""
    ample, nodes = 10**6, len(path.demand)
    source, sink = 0, nodes + 1
    capacity = np.zeros((nodes + 2, nodes + 2), np.int32)
    for node, demand in enumerate(path.demand, 1):
        capacity[source, node] = max(-demand, 0) + ample * (node == extra_in)
        capacity[node, sink] = max(demand, 0) + ample * (node == extra_out)
    for node in range(1, nodes):
        capacity[node, node + 1] = min(path.forward[node - 1], ample)
        capacity[node + 1, node] = min(path.backward[node - 1], ample)
    for arc, (node, size) in enumerate([*path.in_arcs, *path.out_arcs], 1):
        if arc in chosen:
            capacity[(source, node) if arc <= len(path.in_arcs) else (node, sink)] += int(size)
    return maximum_flow(sparse.csr_array(capacity), source, sink).flow_value, capacity[:, sink].sum()


def test_the_worked_cover(run):
    result = run(EXAMPLE, [2, 3])
    assert result.w == [5, 25, 20, 5]
    assert result.equals([0, 1, 1, 0], [0, -10, -10, 0], 20)
    assert run(EXAMPLE.merged(), [2, 3]).equals([0, 1, 1, 0], [0, -10, -5, 0], 25)


def test_the_worked_pack(run):
    result = run(EXAMPLE, [3], lifted=[1, 2, 4], mirrored=True)
    assert result.w == [10, 10, 0, 0]
    assert result.equals([1, 1, 1, 1], [-10, -10, 0, 0], 30)
    merged = run(EXAMPLE.merged(), [3], lifted=[1, 2, 4], mirrored=True)
    assert merged.equals([1, 1, 1, 1], [-10, -10, 0, -10], 30)


def test_mixed_signs_give_no_inequality(run):
    assert not run(EXAMPLE, [1, 2]).is_cover
    assert not run(EXAMPLE, [1, 2], mirrored=True).is_cover


def test_w_is_the_difference_of_two_max_flows(run):
    rng, covers = np.random.default_rng(0), 0
    for _ in range(120):
        path = draw_path(rng, rng.integers(1, 7), arcs=8, top=12)
        unlimited = np.where(rng.random((2, len(path.forward))) < 0.2, np.inf, 0)
        path = replace(path, forward=unlimited[0] + path.forward, backward=unlimited[1] + path.backward)
        chosen, _ = draw_sets(rng, path)
        expected = [
            max_flow(path, chosen, extra_out=node)[0] - max_flow(path, chosen, extra_in=node)[0]
            for node in range(1, len(path.demand) + 1)
        ]
        result, (flow, wanted) = run(path, chosen), max_flow(path, chosen)
        assert result.w == expected, path
        assert run(path, chosen, mirrored=True).w == [-w for w in expected], path
        assert result.is_cover == (flow == wanted), path
        covers += result.is_cover
    assert 20 < covers < 100


def test_one_node_gives_the_textbook_flow_cover_and_flow_pack(run):
    c, demand = np.array([9, 6, 4, 3, 7]), 5
    node = FlowPath([demand], in_arcs=[(1, size) for size in c[:3]], out_arcs=[(1, size) for size in c[3:]])
    inward = np.arange(5) < 3
    for chosen in subsets(range(1, 6)):
        is_chosen = np.isin(np.arange(1, 6), chosen)
        s_plus, s_minus = is_chosen & inward, is_chosen & ~inward
        excess = c @ s_plus - demand - c @ s_minus
        assert run(node, chosen).is_cover == (excess >= 0)
        if excess >= 0:  # with L- = {5} where that is open to it
            l_minus = ~is_chosen & (np.arange(5) == 4)
            lift = np.maximum(c - excess, 0) * s_plus
            flow = 1 * s_plus - (~inward & ~s_minus & ~l_minus)
            is_open = -lift - np.minimum(c, excess) * l_minus
            assert run(node, chosen, [5]).equals(flow, is_open, demand + c @ s_minus - lift.sum())
        else:
            lift = np.maximum(c + excess, 0) * s_minus
            flow = 1 * inward - (~inward & ~s_minus)
            is_open = -lift - np.minimum(c, -excess) * (inward & ~s_plus)
            assert run(node, chosen, [1, 2, 3], mirrored=True).equals(flow, is_open, c @ s_plus - lift.sum())


def test_an_infinite_capacity_outside_the_sets_takes_w_as_its_coefficient(run):
    path = FlowPath([4, -1], [math.inf], [0], [(1, 9), (2, math.inf)], [(2, math.inf), (1, 0)])
    assert run(path, [1], lifted=[3, 4]).equals([1, 0, 0, 0], [-4, 0, -6, 0], -1)
    assert run(replace(path, demand=[0, 3]), [], [2], mirrored=True).equals([0, 1, -1, -1], [0, -3, 0, 0], 0)


@pytest.mark.parametrize("mirrored", [False, True])
def test_inequalities_hold_at_every_integer_point_and_violation_is_their_slack(run, mirrored):
    rng, checked = np.random.default_rng(1), 0
    for _ in range(150):
        path = draw_path(rng, rng.integers(1, 4), arcs=4, top=3)
        points, chosen = Points(path), [arc for arc in range(1, 5) if rng.random() < 0.5]
        if not len(points.all):
            continue
        flow = points.flow[rng.integers(len(points.all), size=2)].mean(axis=0)
        is_open = flow / [max(size, 1) for _, size in (*path.in_arcs, *path.out_arcs)]
        result = run(path, chosen, mirrored=mirrored, point=(flow, is_open))
        if result.is_cover:
            assert (points.flow @ result.flow + points.is_open @ result.is_open <= result.upper).all(), path
            slack = result.upper - flow @ result.flow - is_open @ result.is_open
            assert result.violation == pytest.approx(-slack, abs=1e-9)
            checked += 1
    assert checked > 25


def highest_left_side(path, result):
    """By a linear program for each setting of the switches."""
    nodes, arcs = len(path.demand), [*path.in_arcs, *path.out_arcs]
    sides = np.equal.outer(np.arange(1, nodes + 1), [node for node, _ in arcs]) * result.balance[0]
    matrix = np.hstack([sides, np.eye(nodes, nodes - 1, -1) - np.eye(nodes, nodes - 1)])
    edges = list(zip(np.negative(path.backward), path.forward, strict=True))
    highest = -np.inf
    for opened in subsets(range(len(arcs))):
        bounds = [(0, size * (arc in opened)) for arc, (_, size) in enumerate(arcs)] + edges
        answer = linprog([*-result.flow, *[0] * len(edges)], A_eq=matrix, b_eq=path.demand, bounds=bounds)
        if answer.success:
            highest = max(highest, result.is_open[list(opened)].sum() - answer.fun)
    return highest


def test_covers_of_real_valued_data_are_valid_and_tight(run):
    rng, checked = np.random.default_rng(2), 0
    while checked < 12:
        path = draw_path(rng, 3, arcs=4, top=10, real=True)
        result = run(path, *draw_sets(rng, path))
        if result.is_cover and result.is_open.any() and min(path.demand) >= 0:
            assert highest_left_side(path, result) == pytest.approx(result.upper, abs=1e-7), path
            checked += 1


def test_rounding_leaves_the_limit_on_the_safe_side(run):
    path = FlowPath([0.1, 0.2], [0.2], [0], in_arcs=[(1, 0.3), (2, 1)])  # 0.1 + 0.2 > 0.3 in floating point
    result = run(path, [1])
    assert result.is_cover
    assert result.equals([1, 0], [-0.3, 0], 0)
    assert result.flow @ [0.3, 0] + result.is_open @ [1, 0] < result.upper
