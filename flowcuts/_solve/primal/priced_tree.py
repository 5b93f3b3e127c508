"""A dive and a tree below the priced hull. Both hold binaries, and let the prices settle again."""

from __future__ import annotations

from contextlib import suppress

from flowcuts._budget import SECOND
from flowcuts._gap import FAR_AHEAD, closed_share
from flowcuts._hull.errors import Obstacle
from flowcuts._hull.pricing.branches import Branches
from flowcuts._hull.survey import Survey
from flowcuts._solve.branching import BestFirst
from flowcuts._solve.primal.priced import PricedSolutions
from flowcuts._solve.state import State, Steps

_DIVE_SHARE = 0.7  # of the work that is left
_DIVE_PASSES = 2  # after each step
_NEARLY_WHOLE = 0.05  # of the root's fractional binaries may be left to rounding
_NODE_PASSES = 6
_SETTLED = 0.1  # of the gap: a node whose bound can rise no further than this is branched on
_FEW_FRACTIONS = 200  # with more, the gap comes from many places, and the tree would be the product of theirs
_TRIAL_WORK = SECOND  # of the whole method. The first few nodes seldom gain anything
_WORTH = 0.1  # of the gap, which must close each time that the work doubles


def dive(branches: Branches, solutions: PricedSolutions, survey: Survey, state: State) -> Steps:
    """A dive that runs out of work may still round its mix."""
    budget = state.budget.part(_DIVE_SHARE * state.budget.work_left)
    node = branches.root
    fractions = len(node.fractional)
    with suppress(Obstacle):
        while len(node.fractional) > _NEARLY_WHOLE * fractions:
            node = branches.solved(node.deeper(branches.lagrangian.program.plant.stage), _DIVE_PASSES, budget)
            if node.bound >= _cutoff(survey, state) or state.is_optimal:
                return
            yield
    if 2 * len(node.fractional) <= fractions:
        solutions.offer_mix(branches.lagrangian, node.mix)


def branch_and_price(branches: Branches, solutions: PricedSolutions, survey: Survey, state: State) -> Steps:
    """Best first, for as long as that pays."""
    root = branches.root
    if not 0 < len(root.fractional) <= _FEW_FRACTIONS or state.values is None:
        return
    # Its nodes are far slower than a solver's, which only a far stronger relaxation makes up for.
    if state.options.is_frugal and closed_share(state.lp_bound, state.own_lower, state.upper) <= FAR_AHEAD:
        return
    tree = BestFirst(root, root.bound)
    gap = state.relative_gap
    review = max(2 * state.budget.spent, _TRIAL_WORK)
    while not state.is_optimal and (node := tree.take(cutoff := _cutoff(survey, state))) is not None:
        if node is not root:
            node = branches.solved(node, _NODE_PASSES, state.budget, cutoff, _SETTLED * (cutoff - tree.bound))
        if node.bound < cutoff:
            solutions.offer_mix(branches.lagrangian, node.mix)
        if len(node.fractional):
            tree.branch(node.bound, node.children())
        else:
            tree.close(node.bound)
        state.raise_bound(survey.objective(min(tree.bound, _cutoff(survey, state))))
        if state.budget.spent >= review:
            if state.relative_gap > (1 - _WORTH) * gap:
                return
            gap = state.relative_gap
            review *= 2
        yield


def _cutoff(survey: Survey, state: State) -> float:
    """The incumbent's objective in the form's cost, which the nodes' bounds are in."""
    return state.upper - state.sign * survey.objective(0.0)
