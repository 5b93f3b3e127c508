import math
from collections import Counter

import numpy as np
import pytest

from flowcuts import FlowcutsError
from flowcuts.facets import FlowPath, check_facet, cover, pack
from tests.small_paths import EXAMPLE, Points, dimension, inequalities


def lot_sizing(demand, forward, backward, capacity):
    return FlowPath(demand, forward, backward, list(enumerate(capacity, 1)))


def draw_lot_sizing(rng):
    nodes = rng.integers(3, 5)
    demand, (forward, backward) = rng.integers(1, 4, nodes), rng.integers(1, 5, (2, nodes - 1))
    reach = np.negative(pack(FlowPath(demand, forward, backward), []).w)
    return lot_sizing(demand, forward, backward, np.minimum(reach, rng.integers(2, 8, nodes)))


def draw_general(rng):
    nodes = rng.integers(1, 4)
    arcs = [(rng.integers(1, nodes + 1), rng.integers(1, 6)) for _ in range(4)]
    inward = rng.integers(2, 5)
    return FlowPath(
        rng.integers(-1, 4, nodes), *rng.integers(1, 5, (2, nodes - 1)), arcs[:inward], arcs[inward:]
    )


def failed(conditions):
    return {condition.label: condition.where for condition in conditions if not condition.holds}


@pytest.fixture(scope="module")
def ranked():
    """Each inequality of many small paths, with its check and the points of its path."""
    rng, cases = np.random.default_rng(0), []
    for draw in [draw_lot_sizing, draw_general] * 110:
        path = draw(rng)
        points = Points(path)
        cases += [(inequality, check_facet(inequality), points) for inequality in inequalities(path)]
    return cases


def test_the_worked_example_prints_as_in_the_paper():
    assert str(cover(EXAMPLE, [2, 3])) == "y2 + y3 + 10 (1 - x2) + 10 (1 - x3) <= 40"
    assert str(cover(EXAMPLE.merged(), [2, 3])) == "y2 + y3 + 10 (1 - x2) + 5 (1 - x3) <= 40"
    assert str(pack(EXAMPLE, [3])) == "y1 + y2 + y3 + y4 <= 30 + 10 x1 + 10 x2"
    assert str(pack(EXAMPLE.merged(), [3])) == "y1 + y2 + y3 + y4 <= 30 + 10 x1 + 10 x2 + 10 x4"


def test_the_fields_of_the_worked_example():
    inequality = cover(EXAMPLE, [2, 3])
    assert inequality.w == (5, 25, 20, 5)
    assert (inequality.flow, inequality.is_open, inequality.upper) == ({2: 1, 3: 1}, {2: -10, 3: -10}, 20)
    assert (inequality.backward_independent, inequality.forward_independent) == ((3, 4), (1, 2))
    assert pack(EXAMPLE, [3]).w == (-10, -10, 0, 0)


def test_out_arcs_print_by_their_sets():
    node = FlowPath([4], in_arcs=[(1, 9), (1, math.inf)], out_arcs=[(1, 2), (1, 7), (1, math.inf)])
    assert str(cover(node, [1], s_minus=[3], l_minus=[4])) == "y1 + 6 (1 - x1) <= 6 + 3 x4 + y5"
    assert str(pack(node, [1], s_minus=[4])) == "y1 + y2 + 5 (1 - x4) <= 9 + 2 x2 + y3 + y5"
    assert str(cover(FlowPath([0]), [])) == "0 <= 0"


def test_an_independent_node_does_not_see_beyond_its_neighbour():
    inequality = cover(EXAMPLE, [2, 3])
    assert cover(EXAMPLE, [1, 2, 3]).w[2:] == inequality.w[2:]  # node 3 is backward independent
    assert cover(EXAMPLE, [2, 3, 4]).w[:2] == inequality.w[:2]  # node 2 is forward independent
    assert cover(EXAMPLE, [1, 2, 3]).w[1] != inequality.w[1]  # but not backward


def test_every_inequality_is_valid():
    rng, count = np.random.default_rng(1), 0
    for _ in range(60):
        path = draw_general(rng)
        points = Points(path)
        for inequality in inequalities(path, with_l_minus=True):
            assert (points.slack(inequality) >= 0).all(), inequality
            count += len(points.all) > 0
    assert count > 500


def test_the_assumptions_hold_exactly_where_the_hull_has_full_dimension(ranked):
    by_path = {inequality.path: (check, points) for inequality, check, points in ranked}
    for path, (check, points) in by_path.items():
        full = 2 * (len(path.in_arcs) + len(path.out_arcs)) + len(path.demand) - 2
        assert (dimension(points.all) == full) == (not failed(check.assumptions)), path


def test_every_verdict_agrees_with_the_rank_of_the_tight_points(ranked):
    seen = Counter()
    for inequality, check, points in ranked:
        if check.is_facet is not None:
            assert check.is_facet == points.is_facet(inequality), f"{inequality!r}\n{check}"
            seen[inequality.family, check.is_facet] += 1
    assert len(seen) == 4
    assert min(seen.values()) >= 20


def test_each_necessary_condition_is_at_times_the_only_one_to_fail(ranked):
    alone = {
        label for _, check, _ in ranked if len(labels := failed(check.necessary)) == 1 for label in labels
    }
    assert alone == {"i", "ii", "iii", "v", "vi"}


@pytest.mark.parametrize(
    ("build", "data", "s_plus", "label"),
    [
        (cover, ([1, 1, 3, 1], [4, 3, 4], [2, 1, 4], [5, 1, 5, 4]), [1, 4], "iii"),
        (cover, ([1, 1, 2, 3], [2, 1, 4], [1, 2, 4], [3, 3, 4, 4]), [3, 4], "iv"),
        (pack, ([1, 2, 1], [2, 4], [3, 3], [5, 6, 1]), [3], "b"),
    ],
)
def test_each_added_sufficient_condition_stops_a_false_facet(build, data, s_plus, label):
    inequality = build(lot_sizing(*data), s_plus)
    check = check_facet(inequality)
    assert not Points(inequality.path).is_facet(inequality)
    assert (failed(check.necessary), list(failed(check.sufficient))) == ({}, [label])


def test_a_split_that_leaves_only_a_balance_equation_is_still_a_facet():
    inequality = cover(FlowPath([0, 3], [3], [3], [(1, 3), (1, 1), (2, 3)]), [1, 2])
    assert (inequality.forward_independent, inequality.backward_independent) == ((1,), (2,))
    assert Points(inequality.path).is_facet(inequality)
    assert not failed(check_facet(inequality).necessary)


def test_the_check_names_the_failing_condition():
    check = check_facet(cover(EXAMPLE, [2, 3]))
    assert check.is_facet is False
    assert failed(check.necessary) == {"iii": "node 2"}
    assert str(check).startswith("not a facet: a necessary condition fails\n  (iii) ")


@pytest.mark.parametrize(
    ("inequality", "reason"),
    [
        (cover(FlowPath([2], in_arcs=[(1, 2), (1, 2)]), [1]), "a bound on one arc"),
        (cover(FlowPath([2], in_arcs=[(1, 3)]), [1]), "do not apply"),
        (cover(FlowPath([2], in_arcs=[(1, 3), (1, math.inf)]), [1]), "do not apply"),
        (cover(FlowPath([2], in_arcs=[(1, 3), (1, 3)], out_arcs=[(1, 2)]), [1], l_minus=[3]), "do not apply"),
    ],
)
def test_no_verdict_outside_the_theorems(inequality, reason):
    check = check_facet(inequality)
    assert check.is_facet is None
    assert reason in check.reason


@pytest.mark.parametrize("scale", [1e-4, 0.1, 1e7 / 3])
def test_units_change_neither_independence_nor_verdicts(scale):
    demand, forward, backward = (
        np.multiply(data, scale) for data in (EXAMPLE.demand, EXAMPLE.forward, EXAMPLE.backward)
    )
    scaled = lot_sizing(demand, forward, backward, [scale * capacity for _, capacity in EXAMPLE.in_arcs])
    for plain, other in zip(inequalities(EXAMPLE), inequalities(scaled), strict=True):
        assert other.is_open == pytest.approx({arc: scale * value for arc, value in plain.is_open.items()})
        assert other.forward_independent == plain.forward_independent
        assert check_facet(other) == check_facet(plain)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FlowPath([]), "one finite number for each node"),
        (lambda: FlowPath([math.nan]), "one finite number for each node"),
        (lambda: FlowPath(5), "demand must be a list"),
        (lambda: FlowPath([1, 1], [1, 1], [1]), "forward has 2 capacities, but needs 1"),
        (lambda: FlowPath([1, 1], [1], [-1]), "a capacity in backward"),
        (lambda: FlowPath([1], in_arcs=[(0, 5)]), "names node 0, but the nodes are 1 to 1"),
        (lambda: FlowPath([1], out_arcs=[5]), "pairs of a node and a capacity"),
        (lambda: cover(EXAMPLE, [3]), "no path cover: w is -10 at node 1"),
        (lambda: pack(EXAMPLE, [2, 3]), "no path pack: w is 25 at node 2"),
        (lambda: cover(EXAMPLE, [0]), "s_plus holds 0, which is not an in-arc"),
        (lambda: cover(EXAMPLE, [2, 3], s_minus=[1]), "s_minus holds 1, which is not an out-arc"),
        (lambda: cover(FlowPath([0], [], [], [(1, 5)], [(1, 2)]), [1], [2], [2]), "outside s_minus"),
        (lambda: cover(FlowPath([1], in_arcs=[(1, math.inf)]), [1]), "no finite capacity"),
        (lambda: pack([10, 10], [1]), "must be a FlowPath"),
        (lambda: check_facet(EXAMPLE), "what cover or pack returns"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(FlowcutsError, match=message):
        call()
