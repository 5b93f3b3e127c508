"""Pipe networks: what detection sees, exact separation, the ascent's bound and the first plan."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from benchmarks.streets import Town
from flowcuts import DirectedCut, Point
from flowcuts._budget import Budget
from flowcuts._options import Options
from flowcuts._pipes.graph import graph_of, has_routes
from flowcuts._pipes.plans import Trees
from flowcuts._pipes.prices import prices_of
from flowcuts._pipes.tree import Tree
from flowcuts._structure.network import detect
from flowcuts.adapters._shared.root import run_root
from flowcuts.adapters._solvers.scip import load
from flowcuts.adapters._solvers.scip_api import directed_separator
from flowcuts.adapters._solvers.standard_form import StandardForm
from flowcuts.lotsizing import generate
from tests.modelling import Sketch, closed, grid_network, optimum_of
from tests.validity.fuzz import check_pipes

TOWNS = {
    "forced": Town(16),
    "optional": Town(16, 3, is_optional=True),
    "two plants": Town(16, 2, sources=2),
    "two steps": Town(12, 1, steps=2),
    "no losses": Town(16, 4, has_losses=False),
    "one binary a street": Town(16, 5, is_directed=False),
    "costs in totals": Town(16, 6, has_totals=True),
}


def negated(model):
    """The same model with every row and the objective turned around."""
    rows = {"matrix": -model.matrix, "row_lower": -model.row_upper, "row_upper": -model.row_lower}
    return replace(model, **rows, cost=-model.cost, maximize=True)


@pytest.mark.parametrize("steps", [1, 3])
def test_only_corners_are_nodes(steps):
    network = detect(Town(100, is_optional=True, steps=steps, has_totals=True).model())
    assert 95 * steps <= network.num_nodes <= 100 * steps  # presolve takes a dead end
    assert {"loss in a pipe, read as part of its arc", "only defines a column"} <= set(network.left_out)


@pytest.mark.parametrize("is_negated", [False, True])
@pytest.mark.parametrize("town", TOWNS.values(), ids=TOWNS)
def test_the_cuts_and_the_first_tree_come_near_the_optimum(town, is_negated):
    model, sign = town.model(), -1 if is_negated else 1
    best = optimum_of(model)
    root = run_root(negated(model) if is_negated else model, Options.of("directed"), takes_start=True)
    report = root.report
    assert set(report.by_family) == {"directed"}
    assert 0.97 < (sign * report.bound - sign * report.lp_bound) / (best - sign * report.lp_bound) < 1 + 1e-6
    assert model.objective(root.start) == pytest.approx(best, rel=2e-3)


@pytest.mark.parametrize("kind", ["optional", "two plants", "one binary a street"])
def test_an_lp_with_the_cuts_has_the_reported_bound_and_that_is_the_optimum(kind):
    model = replace(TOWNS[kind], sizing=0.05).model()
    root = run_root(model, Options.of())
    again = optimum_of(replace(model.with_cuts(root.cuts), integer=False))
    assert [again, root.report.bound] == pytest.approx([optimum_of(model)] * 2, rel=2e-4)


def test_scip_cuts_in_its_tree_and_finds_the_optimum():
    model = TOWNS["forced"].model()
    scip, variables = load(milp := StandardForm(model).milp)
    directed_separator(milp, model.num_rows, variables).include(scip)
    scip.setParams({"presolving/maxrounds": 0, "limits/nodes": 1, "separating/maxroundsroot": 20})
    scip.optimize()
    assert 0.99 < scip.getDualbound() / optimum_of(model) < 1 + 1e-6


def test_auto_uses_them_on_routes_and_not_on_lot_sizing():
    assert "directed" in run_root(grid_network(0), Options.of()).report.by_family
    assert closed(grid_network(0), cuts="directed") > 99
    assert not has_routes(detect(generate(20, seed=1).model()))


def test_a_cut_is_found_just_where_some_set_is_violated():
    rng, sketch, size = np.random.default_rng(0), Sketch(), 6
    arcs = [(tail, head) for tail, head in product(range(size), range(1, size)) if tail != head]
    balances = [{sketch.flow("plant"): 1}] + [{} for _ in range(size - 1)]
    for tail, head in arcs:
        name = sketch.switched(f"{tail}{head}", 50, 1)
        balances[tail][name], balances[head][name] = -1, 1
    for terms, demand in zip(balances, [0, 0, 3, 0, 4, 5], strict=True):
        sketch.equation(terms, demand)
    network, outcomes = detect(sketch.model()), set()
    sets = [inside for inside in product([0], *[[0, 1]] * (size - 1)) if inside[2] or inside[4] or inside[5]]
    crossing = np.array([[inside[head] > inside[tail] for tail, head in arcs] for inside in sets])
    for _ in range(100):
        values = np.full(network.model.num_columns, 12.0)
        values[network.model.integer] = is_open = rng.random(len(arcs)) * (rng.random(len(arcs)) < 0.8)
        cuts = DirectedCut().separate(Point(network, values))
        outcomes.add(is_violated := (crossing @ is_open).min() < 1 - 1e-4)
        assert (cuts.violation(values) > 0).any() == is_violated
    assert outcomes == {False, True}


def test_moves_keep_a_tree_whose_loads_add_up():
    graph = graph_of(detect(Town(60, 1, sources=2, is_optional=True).model()))
    prices, rng = prices_of(graph), np.random.default_rng(0)
    tree = Tree(graph, prices, graph.in_main_part)
    for turn in range(20):
        with tree.repriced(np.arange(len(graph.edges)), rng.lognormal(0, 1, len(graph.edges))):
            tree.move(rng.permutation(graph.root), may_drop=turn % 2 > 0)
        edges = graph.edges[tree.edges]
        load = tree.nodes["load"][edges["head"]]
        onward = np.bincount(edges["tail"], load, graph.root + 1)[edges["head"]]
        own = tree.nodes["demand"][edges["head"]] + prices.loss[tree.edges]
        assert load == pytest.approx(onward + own, abs=0.01)  # a pipe's two directions lose nearly the same
        assert set(edges["tail"]) <= {graph.root, *edges["head"]}


def test_a_tree_keeps_to_the_plants_capacities():
    town = Town(60, sources=3, spare=1.3)
    graph = graph_of(detect(town.model()))
    trees = Trees(graph, prices_of(graph), np.random.default_rng(0), Budget())
    list(trees.build(np.zeros(len(graph.edges))))
    list(trees.improve())
    assert np.count_nonzero(graph.edges["tail"][trees.best] == graph.root) == 3


def test_the_ascents_cuts_and_bound_hold_on_random_networks():
    verdicts = [check_pipes(seed) for seed in range(50)]
    assert not any(verdict.invalid for verdict in verdicts)
    assert sum(verdict.families["directed"] for verdict in verdicts) > 100
