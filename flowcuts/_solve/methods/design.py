"""Branch on the few integers that say what is built, and dispatch the units only once those are whole.

A solver's tree mixes them with thousands of dispatch integers, and rounding them in one go can be a thousand
times too dear. A node whose design integers are whole is a leaf. The lowest node or leaf is a dual bound.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from flowcuts._feasibility import fractional
from flowcuts._root.relaxation import Solution
from flowcuts._solve.branching import BestFirst
from flowcuts._solve.primal.block_bound import block_gains
from flowcuts._solve.primal.operating import operate
from flowcuts._solve.primal.switches import Switches
from flowcuts._solve.state import State, Steps
from flowcuts._structure.design import design_of, hubs_of
from flowcuts._types import Floats

NAME = "design"

_PATIENCE = 0.4  # of the work after the root's LP: with no leaf by then, the search plunges for one
_OVERDRAFT = 2  # times the root's work is always allowed for a first solution, or that work would be lost
_COSTLY = 0.01  # of the objective: a design integer that costs more is fixed before the blocks are priced
_UNSOLVED = Solution("stopped")


@dataclass(frozen=True)
class _Node:
    """Bounds on the design integers."""

    lower: Floats
    upper: Floats
    basis: object = None  # of its LP, or of its parent's until that is solved
    lp: Solution = _UNSOLVED

    def split(self, index: int, *ranges: tuple[float, float]) -> list[_Node]:
        """A child for each range of one integer, unless it is empty."""
        children = []
        for lower, upper in ranges:
            child = _Node(self.lower.copy(), self.upper.copy(), self.basis)
            child.lower[index] = max(lower, self.lower[index])
            child.upper[index] = min(upper, self.upper[index])
            if child.lower[index] <= child.upper[index]:
                children.append(child)
        return children


def applies(state: State) -> bool:
    return bool(hubs_of(state.model).any()) and not design_of(state.structure.reduced.model).obstacle()


def steps(state: State) -> Steps:
    search = _Search(state)
    for _ in search.steps():
        search.report_bound()
        if search.budget is state.budget or search.budget.is_spent:
            yield
    search.report_bound()


class _Search:
    """It works in a presolved model, which minimises."""

    def __init__(self, state: State) -> None:
        self.budget = state.budget
        self._state = state
        self._shrunk = state.solvers.shrink(state.structure.reduced.model, self.budget)
        self._model = self._shrunk.model
        self._design = design_of(self._model)
        self._columns = self._design.integers
        self._switches = Switches(self._model, self._design.is_dispatch)
        self._lp = state.solvers.relaxation(self._model)
        self._tree = BestFirst(_Node(self._model.lower[self._columns], self._model.upper[self._columns]))
        self._tried: set[tuple[float, ...]] = set()  # the designs that have been dispatched

    def report_bound(self) -> None:
        bound = min(self._tree.bound, self._state.upper)
        if math.isfinite(bound):
            self._state.raise_bound(self._state.sign * bound)

    def steps(self) -> Steps:
        patience = math.inf
        whole = self._state.budget
        while (node := self._tree.take(self._state.upper)) is not None:
            if node.lp is _UNSOLVED:
                self._evaluate(node)
            elif not self._is_promising(node.lp.objective):
                return
            elif children := self._children(node):
                self._tree.branch(node.lp.objective, children)
                if not self._tried and whole.spent >= patience:
                    yield from self._plunge(children)
            else:
                yield from self._leaf(node)
            if self._tree.taken == 1:
                patience = whole.spent + _PATIENCE * whole.work_left
                self.budget = whole.extra(max(whole.work_left, _OVERDRAFT * whole.spent))
            yield

    def _evaluate(self, node: _Node) -> None:
        """The node goes back into the tree at its own bound, as another may now be lower."""
        node = self._solved(node)
        if node.lp.status == "optimal":
            self._tree.branch(node.lp.objective, [node])
        elif node.lp.status == "infeasible":
            self._tree.close(math.inf)

    def _solved(self, node: _Node) -> _Node:
        self._lp.set_bounds(self._columns, node.lower, node.upper)
        self._lp.restore(node.basis)
        solution = self._lp.solve(self.budget)
        return replace(node, basis=self._lp.snapshot(), lp=solution)

    def _is_promising(self, bound: float) -> bool:
        """Whether it lies in the lower half of the gap."""
        state = self._state
        return bound - self._tree.bound <= state.upper - bound and not state.is_proved_by(bound)

    def _children(self, node: _Node) -> list[_Node]:
        """By the largest cost times distance to an integer. The likelier child is last. A leaf has none."""
        is_open = fractional(self._model, node.lp.values)[self._columns]
        if not is_open.any():
            return []
        values = node.lp.values[self._columns]
        distance = np.abs(values - np.round(values))
        index = int(np.lexsort((distance, distance * np.abs(self._model.cost[self._columns]), is_open))[-1])
        down = (-math.inf, math.floor(values[index]))
        up = (math.ceil(values[index]), math.inf)
        # A unit that costs nothing to build mostly leaves the LP as it is, which spares the other child.
        is_up = values[index] % 1 > 0.5 or self._model.cost[self._columns[index]] == 0
        return node.split(index, down, up) if is_up else node.split(index, up, down)

    def _plunge(self, nodes: list[_Node]) -> Steps:
        """Depth first to any leaf, outside the tree."""
        while nodes and not self._tried:
            node = self._solved(nodes.pop())
            if node.lp.status == "optimal":
                children = self._children(node)
                nodes += children
                if not children:
                    yield from self._dispatch(node)
            yield

    def _leaf(self, node: _Node) -> Steps:
        """Pricing the blocks is cheaper than a dispatch, and may show that no further one is needed."""
        state = self._state
        bound = node.lp.objective
        has_blocks = self._design.has_small_blocks
        if not (has_blocks and self._tried and state.values is not None):
            yield from self._dispatch(node)
        if state.is_proved_by(bound) or not (has_blocks or state.values is None):
            return
        if others := self._designs_apart(node):
            self._tree.branch(bound, others)
        elif has_blocks:
            bound = self._block_bound(node)
            self._tree.close(bound)
            yield
            if self._is_promising(bound):
                yield from self._dispatch(node)

    def _designs_apart(self, node: _Node) -> list[_Node]:
        """A leaf holds other designs too. One may do where this has failed, and blocks would mix them."""
        least = 0.0 if self._state.values is None else _COSTLY * abs(node.lp.objective)
        costs = np.where(node.lower < node.upper, np.abs(self._model.cost[self._columns]), -math.inf)
        if costs.max(initial=-math.inf) < least:
            return []
        index = int(costs.argmax())
        value = round(node.lp.values[self._columns[index]])
        # The other designs are taken first, as their LPs raise the bound sooner than the blocks do.
        return node.split(index, (value, value), (-math.inf, value - 1), (value + 1, math.inf))

    def _dispatch(self, node: _Node) -> Steps:
        state = self._state
        values = np.round(node.lp.values[self._columns])
        if tuple(values) in self._tried:
            return
        self._tried.add(tuple(values))
        start = self._solved(_Node(values, values, node.basis)).lp
        if start.status != "optimal":
            return
        for point in operate(self._design, self._switches, self._lp, start, state.solvers, self.budget):
            if point is not None:
                state.offer(state.structure.reduced.expand(self._shrunk.expand(point)))
                self.budget = state.budget
            yield
        self.budget = state.budget

    def _block_bound(self, node: _Node) -> float:
        lower = self._model.lower.copy()
        upper = self._model.upper.copy()
        lower[self._columns] = node.lower
        upper[self._columns] = node.upper
        state = self._state
        bound = node.lp.objective
        for gain in block_gains(
            self._design, self._switches, (lower, upper), node.lp, state.solvers, self.budget
        ):
            bound += gain
            if self.budget.is_spent or state.is_proved_by(bound):
                break
        return bound
