"""Raise the commodity bound by branching on switches. Each node goes on from its parent's prices."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from flowcuts._decomposition.commodities import CommodityBound
from flowcuts._solve.branching import BestFirst
from flowcuts._solve.state import State, Steps

NAME = "commodity tree"

_PASSES = 100  # at a node
_STEP = 0.01  # a longer first step loses the parent's prices before it gains anything
_DOUBT = 0.05  # a switch whose average is nearer to 0 or 1 is not worth a branch
_FIRST_REVIEW = 16  # nodes
_WORTH = 0.03  # of the gap: the tree ends when doubling its nodes closes less
_MOST_STORED = 5e6  # columns in all open nodes, which keeps the tree under 1 GiB


def applies(state: State) -> bool:
    """Only while no other bound is better."""
    root = state.commodities
    return root is not None and state.values is not None and state.lower <= root.value < math.inf


def steps(state: State) -> Steps:
    root = state.commodities
    assert root is not None
    model = state.model
    switches = np.flatnonzero(model.integer & (model.lower == 0) & (model.upper == 1))
    charges = np.abs(model.cost[switches])
    tree: BestFirst[Callable[[], CommodityBound]] = BestFirst(lambda: root, root.value)
    review = _FIRST_REVIEW
    reviewed_bound = root.value
    while len(tree) * model.num_columns < _MOST_STORED and (start := tree.take(state.upper)) is not None:
        node = start()
        if node is not root:
            node.ascend(state.budget, _PASSES, state.upper)
        doubts = 0.5 - np.abs(node.averages()[switches] - 0.5)
        scores = np.where(doubts > _DOUBT, doubts * charges, 0.0)
        if node.value >= state.upper:
            tree.close(node.value)
        elif scores.any():
            column = switches[[scores.argmax()]]
            tree.branch(
                node.value, [partial(node.fixed, column, np.full(1, end), _STEP) for end in (0.0, 1.0)]
            )
        else:
            # No later node can lift the bound above this one's.
            tree.close(node.value)
            state.raise_bound(state.sign * tree.bound)
            return
        state.raise_bound(state.sign * min(tree.bound, state.upper))
        yield
        if tree.taken == review:
            if tree.bound - reviewed_bound < _WORTH * (state.upper - tree.bound):
                return
            review *= 2
            reviewed_bound = tree.bound
