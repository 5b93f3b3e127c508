"""The best-first search keeps a true bound, wherever it stops."""

import math
from itertools import product

import numpy as np
import pytest

from flowcuts._solve.branching import BestFirst


@pytest.mark.parametrize("seed", range(5))
def test_the_bound_rises_to_the_optimum_of_a_covering_knapsack(seed):
    random = np.random.default_rng(seed)
    costs, sizes = random.integers(1, 30, (2, 8))
    need = sizes.sum() // 2
    optimum = min(costs @ taken for taken in product((0, 1), repeat=8) if sizes @ taken >= need)
    tree = BestFirst(())
    best = math.inf
    bounds = []
    while (taken := tree.take(best)) is not None:
        bounds.append(tree.bound)
        cost = costs[: len(taken)] @ taken
        if sizes[: len(taken)] @ taken >= need:
            best = min(best, cost)
            tree.close(cost)
        else:
            tree.branch(cost, [(*taken, 0), (*taken, 1)] if len(taken) < 8 else [])
    assert bounds == sorted(bounds)
    assert bounds[-1] <= tree.bound == best == optimum


def test_a_node_that_is_given_up_keeps_its_bound():
    tree = BestFirst("root", 1.0)
    tree.take()
    tree.branch(2.0, ["left", "right"])
    assert tree.take() == "right"
    assert tree.take() == "left"
    tree.close(5.0)
    assert tree.take() is None
    assert tree.bound == 2.0


def test_a_tree_without_solutions_ends_at_infinity():
    tree = BestFirst("root")
    tree.take()
    tree.close(math.inf)
    assert (tree.take(), tree.bound) == (None, math.inf)
