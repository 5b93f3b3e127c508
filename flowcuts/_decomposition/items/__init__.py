"""Decomposition by item, for production plans in which many items share a few machines.

With a price on each machine's hours, every item is a small problem of its own, which a program solves
exactly. The best prices give a dual bound, a cut for each item, and a mix of solutions to dive from. No step
needs an LP of the whole model, and each takes time in proportion to the number of items.

    rows, networks, structure   the model as items and the links between them
    arcs, chains, plants        the programs for one item
    minimum_lots                a slower program, whose bound sees those
    group, lagrangian           all items at given prices: the bound, and the cuts
    master, dive, drafts        the best prices, and solutions
"""

from __future__ import annotations

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.items.lagrangian import SHORT_PROOF, Lagrangian
from flowcuts._decomposition.items.rows import Misfit
from flowcuts._decomposition.items.structure import Items
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

__all__ = ["Lagrangian", "item_bound", "item_cuts", "warm_up"]

_PASSES = 1000  # of the volume algorithm, where no master LP finishes its work


def item_bound(model: LinearModel, budget: Budget) -> Lagrangian | str:
    """The bound after its first pass; or else the reason why the model is passed over, in words."""
    try:
        return Lagrangian(Items(model, budget), budget)
    except Misfit as misfit:
        return str(misfit)


def item_cuts(model: LinearModel, budget: Budget) -> Cuts:
    """A dense row for each item, with which the LP reaches the bound. They hold for any objective."""
    lagrangian = item_bound(model, budget)
    if isinstance(lagrangian, str):
        return Cuts()
    lagrangian.ascend(budget, _PASSES, SHORT_PROOF)
    lagrangian.prove(lagrangian.best.prices, budget)
    return lagrangian.best_cuts(budget)[0]


def warm_up() -> None:
    """Run each kernel once, on two items: one on a path of three nodes, and one on a ring."""
    one = np.eye(6)
    stock = np.eye(6, k=-1) - one
    stock[3, 2] = 0
    stock[3, 5] = 1
    model = LinearModel(
        np.block([[one, stock, 0 * one], [one, 0 * one, -9 * one]]),
        row_lower=np.repeat([1, -np.inf], 6),
        row_upper=np.repeat([1.0, 0.0], 6),
        lower=np.zeros(18),
        upper=np.repeat([np.inf, np.inf, 1.0], 6),
        integer=np.repeat([False, False, True], 6),
        cost=np.ones(18),
    )
    item_cuts(model, Budget())
