from itertools import product

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks.optimum import optimum
from flowcuts import PathCover, Point
from flowcuts._budget import Budget
from flowcuts._effort import Effort
from flowcuts._families import separators_of
from flowcuts._options import Options
from flowcuts._paths.chains.exact import ExactSearch
from flowcuts._paths.chains.grids import grids
from flowcuts._paths.engine import CHOSEN, FREE, LINKED, violation
from flowcuts._paths.layout import Layout, Paths, most_ends
from flowcuts._paths.local import is_inner, search_windows, tally_window
from flowcuts._paths.meshes.cutsets import components, minimum_cuts
from flowcuts._paths.meshes.graph import Graph
from flowcuts._structure.network import detect
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters._solvers.lp.highs import HighsRelaxation
from flowcuts.lotsizing import generate
from tests.modelling import Sketch, closed, grid_network, two_levels


def point_after(model, rounds):
    return Point(detect(model), run_root(model, Options.of("merged", max_rounds=rounds)).values)


def chain_layout(network, mirrored=False):
    (chain,) = network.chains
    return Layout(network, Paths.along(chain, np.array([0, len(chain)])), mirrored)


def most_violated(layout):
    """By trying every window and every pair of sets."""
    stages, ends, best = layout.stages, layout.ends, 0.0
    for last in range(len(stages)):
        for first in range(last + 1):
            side = []
            for index in range(first, last + 1):
                for at in range(stages[index].first_end, stages[index].stop_end):
                    ends[at].role = LINKED
                    side += [] if is_inner(ends[at], index, first, last) else [at]
            for roles in product((FREE, CHOSEN), repeat=len(side)):
                ends["role"][side] = roles
                tally_window(stages, ends, first, last, False)
                best = max(best, violation(stages, ends, first, last))
    return best


def test_the_dynamic_program_finds_a_cut_whenever_enumeration_does():
    violated = 0
    for seed, rounds, mirrored in product(range(8), (0, 2), (False, True)):
        point = point_after(generate(4, c=2, seed=seed).model(), rounds)
        layout = chain_layout(point.network, mirrored)
        layout.load(point)
        search, best = ExactSearch(layout, 128, False, False), most_violated(layout)
        found = search.search(4, np.ones(4, bool)).violation(point.values)
        assert search.is_exact
        assert found.max(initial=0) <= best + 1e-6
        assert (len(found) > 0) == (best > 0.1) or 0 < best <= 0.1
        violated += best > 0.1
    assert violated >= 10


def test_the_local_search_comes_near_enumeration():
    found, best = 0.0, 0.0
    for seed in range(6):
        point = point_after(generate(4, c=3, seed=seed, integral=False).model(), 0)
        layout = chain_layout(point.network)
        layout.load(point)
        found += search_windows(layout, 4, False, True).violation(point.values).max(initial=0)
        best += most_violated(layout)
    assert found >= 0.9 * best > 0


def test_decimal_data_get_an_exact_grid():
    sketch = Sketch()
    for t, demand in enumerate([1.5, 0.25, 2.75]):
        terms = {sketch.switched(f"make{t}", 4.5, 9): 1, sketch.flow(f"stock{t}", 1, 0, 3.25): -1}
        sketch.equation(terms | ({f"stock{t - 1}": 1} if t else {}), demand)
    edges, is_exact = grids(chain_layout(detect(sketch.model())), 64, False)
    assert is_exact
    assert edges["spacing"] == pytest.approx(0.25)


def test_paths_have_no_fixed_limit_but_keep_the_users():
    instance = generate(60, family="long-cycles", c=30, k=8, seed=1)
    longest = {
        limit: np.diff(
            run_root(instance.model(), Options.of(cuts="path", max_path_length=limit)).cuts.sources.starts
        ).max()
        for limit in (3, None)
    }
    assert longest[3] == 3
    assert longest[None] > 10
    assert closed(instance.model(), optimum(instance)) > 99


@pytest.mark.parametrize("seed", range(3))
def test_node_sets_close_a_mesh_that_single_nodes_cannot(seed):
    model = grid_network(seed)
    assert closed(model) > 99
    assert closed(model, cuts="node") < 95


@pytest.mark.parametrize("seed", range(4))
def test_minimum_cuts_and_components_agree_with_scipy(seed):
    rng, network = np.random.default_rng(seed), detect(grid_network(seed))
    graph, size = Graph.of(network, mirrored=False), network.num_nodes
    point = Point(
        network, np.where(network.model.integer, rng.integers(0, 5, network.model.num_columns) / 16, 0)
    )
    share = np.round(16 * point.is_open[graph.arc]).astype(np.int32)
    capacity = sparse.csr_array((share, (graph.tail, graph.head)), (size, size))
    (source,) = np.flatnonzero(graph.demand < 0)

    def sets(paths):
        return {frozenset(nodes) for nodes in np.split(paths.nodes, paths.stage_starts[1:-1])}

    expected = set()
    for sink in np.flatnonzero(graph.demand > 0):
        residual = capacity - csgraph.maximum_flow(capacity, source, sink).flow
        expected.add(frozenset(csgraph.breadth_first_order((residual > 0).T, sink)[0]))
    assert sets(minimum_cuts(graph, point, 0, by_switches=True)) == expected

    parts = csgraph.connected_components(capacity >= 4, directed=False)[1]
    wide = {frozenset(np.flatnonzero(parts == part)) for part in np.flatnonzero(np.bincount(parts) > 1)}
    assert wide
    assert wide <= sets(components(graph, point))


def test_transportation_with_spare_supply_is_a_mesh():
    rng, sketch = np.random.default_rng(0), Sketch()
    arcs = [[sketch.switched(f"{i}to{j}", 99, rng.integers(20, 90)) for j in range(5)] for i in range(4)]
    for supply in arcs:
        sketch.row(dict.fromkeys(supply, 1), upper=22)
    for demand in zip(*arcs, strict=True):
        sketch.equation(dict.fromkeys(demand, 1), rng.integers(8, 20))
    assert detect(sketch.model()).details.in_mesh.all()
    assert closed(sketch.model()) > 90


@pytest.mark.parametrize("seed", range(2))
def test_echelons_close_a_bill_of_material(seed):
    model = two_levels(seed)
    assert closed(model) > 90
    assert closed(model, cuts=separators_of("path", "paper")) < 80  # it looks along chains only


def test_a_search_that_finds_nothing_stops_being_run():
    model = generate(10, c=3).model()
    network, effort = detect(model), Effort()
    relaxation = HighsRelaxation(model)
    fractional = relaxation.solve(Budget()).values
    whole = np.where(model.integer, np.ceil(fractional), fractional)
    assert not any(len(PathCover().separate(Point(network, whole, effort=effort))) for _ in range(20))
    assert len(PathCover().separate(Point(network, fractional, effort=effort))) == 0
    assert len(PathCover().separate(Point(network, fractional))) > 0


def test_overlapping_paths_are_laid_out_only_up_to_a_limit():
    network = detect(grid_network(0))
    nodes = np.tile(np.arange(network.num_nodes), 5000)
    paths = Paths.merging(nodes, np.arange(0, len(nodes) + 1, 5))
    kept = paths.affordable(Point(network, np.zeros(network.model.num_columns)))
    ends = np.diff(network.incidence.indptr)[kept.nodes].sum()
    assert most_ends(network) - 100 < ends <= most_ends(network)


def test_the_papers_separation_alone_means_path_cuts():
    assert Options.of(separation="paper") == Options.of("path", separation="paper")
