"""The ascent with some of its binaries held: the nodes of a dive, and of a tree.

A mix of solutions can use a battery as no single solution can, since one charges it while another draws on
it. Where a unit is held on or off, the solutions fall into step, and the prices then show what that costs.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np

from flowcuts._budget import Budget
from flowcuts._gap import RELATIVE_GAP
from flowcuts._groups import first_greatest
from flowcuts._hull.pricing.ascent import Ascent
from flowcuts._types import Floats, Ints

_PENALTY = 20  # times the costs of a typical binary, for leaving the value that it is held to
_WHOLE = 1e-4
_NEIGHBOURS = 33  # fractional binaries in the order of time, that make a stretch
_SPACING = 24  # stages, in which a step of the dive holds one binary
_PATIENCE = 3  # times the usual passes, for a node that has nothing to branch on yet


@dataclass(frozen=True, eq=False)
class Node:
    """Until it is solved, it has its parent's prices and bound, and no mix."""

    held: dict[int, float]  # the value of each of these columns of the form
    prices: Floats
    bound: float
    mix: Floats | None = None
    fractional: Ints = field(default_factory=lambda: np.zeros(0, np.int64))  # in the order of time

    def children(self) -> list[Node]:
        """By the binary in the middle of the stretch that is furthest from whole. The likelier is last."""
        values = self._values()
        distance = np.abs(values - np.round(values))
        reach = _NEIGHBOURS // 2
        around = np.convolve(np.pad(distance, reach), np.ones(2 * reach + 1), "valid")
        at = int((around * distance).argmax())
        likelier = float(np.round(values[at]))
        return [self._with({int(self.fractional[at]): value}) for value in (1 - likelier, likelier)]

    def deeper(self, stage: Ints) -> Node:
        """With the binary that is nearest to whole held in each stretch of stages."""
        values = self._values()
        stretch = np.unique(stage[self.fractional] // _SPACING, return_inverse=True)[1]
        rank = np.argsort(np.argsort(np.abs(values - 0.5), kind="stable"))
        chosen = first_greatest(stretch, rank, stretch[-1] + 1)
        return self._with(dict(zip(self.fractional[chosen].tolist(), np.round(values[chosen]), strict=True)))

    def _values(self) -> Floats:
        assert self.mix is not None
        return self.mix[self.fractional]

    def _with(self, held: dict[int, float]) -> Node:
        return Node(self.held | held, self.prices, self.bound)


class Branches:
    """It takes the ascent over. All nodes share its master, so each starts from the others' solutions."""

    def __init__(self, ascent: Ascent) -> None:
        self.lagrangian = ascent.lagrangian
        self._ascent = ascent
        stage = self.lagrangian.program.plant.stage
        binaries = np.flatnonzero(self.lagrangian.form.is_binary & (stage >= 0))
        self._binaries = binaries[np.argsort(stage[binaries], kind="stable")]
        self._penalty = _PENALTY * self.lagrangian.binary_weight(ascent.best.prices)
        self.root = self._as_node({})

    def solved(
        self, node: Node, passes: int, budget: Budget, cutoff: float = math.inf, enough: float = 0.0
    ) -> Node:
        """After so many passes; or sooner, once its bound is at the cutoff or can rise by only `enough`."""
        ascent = self._ascent
        columns = np.array(list(node.held))
        values = np.array(list(node.held.values()))
        ascent.restart(self.lagrangian.holding(columns, values, self._penalty), node.prices, budget)
        for done in range(1, _PATIENCE * passes + 1):
            if ascent.best.bound >= cutoff:
                break
            ascent.step(budget)
            if len(self._as_node(node.held).fractional):
                if done >= passes or ascent.prospect <= enough:
                    break
            elif ascent.prospect <= RELATIVE_GAP / 10 * abs(ascent.best.bound):
                break
        return self._as_node(node.held)

    def _as_node(self, held: dict[int, float]) -> Node:
        best = self._ascent.best
        if self._ascent.mix is None:
            return Node(held, best.prices, best.bound)
        mix = self._ascent.mix.values
        is_open = np.abs(mix - np.round(mix)) > _WHOLE
        is_open[list(held)] = False
        return Node(held, best.prices, best.bound, mix, self._binaries[is_open[self._binaries]])
