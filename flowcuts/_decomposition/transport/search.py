"""Raise the pattern bound, anneal solutions under its guidance, and with whole amounts branch to a proof."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from flowcuts._budget import Budget
from flowcuts._decomposition.transport.basis import Basis
from flowcuts._decomposition.transport.patterns import Options, Patterns
from flowcuts._decomposition.transport.problem import Transport
from flowcuts._decomposition.volume import Volume
from flowcuts._solve.branching import BestFirst
from flowcuts._types import Bools, Floats

_ROOT_PASSES = 200  # in one step
_ROOT_GAIN = 0.01  # the root ends when a step closes less than this share of the gap
_NODE_PASSES = 100
_NODE_STEP = 0.3
_NODE_GAIN = 0.25
_NODES_PER_SOLUTION = 5
_TRIES = 1500  # pivots for each node in a short annealing
_NARROW = 2.5  # arcs for each node that it may bring in, of those that the patterns use most
_WIDE = 4.5  # in a long one
_HOT = 0.3  # of the mean fixed cost of an arc in use
_COLD = 0.1
_FAILURES = 3  # long annealings in a row that find nothing, each twice as long as the last
_TREE_GAIN = 0.05  # the tree ends when doubling its nodes closes less than this share of the gap
_FIRST_REVIEW = 200  # nodes
_MOST_STORED = 2e7  # options in all open nodes, which keeps the tree under 1 GiB
_CLOSE = 1e-9  # a bound within this share of a solution's cost proves it


@dataclass(frozen=True, eq=False)
class _Node:
    """The options that stay of its parent's, whose arrays it shares with its sibling."""

    options: Options
    multipliers: Floats
    stays: Bools
    may_idle: Bools


class TransportSearch:
    """`flow` is the best solution so far, and `bound` holds for the transport problem at every yield."""

    def __init__(self, transport: Transport, budget: Budget, seed: int = 0) -> None:
        self.transport = transport
        self.budget = budget
        self.flow: Floats | None = None
        self.cost = math.inf
        self.bound = -math.inf
        self.nodes = 0
        self.usage = np.zeros(len(transport.source))  # how far the root's patterns use each arc
        self._patterns = Patterns(transport)
        self._basis = Basis(transport, np.random.default_rng(seed))

    @property
    def cutoff(self) -> float:
        """A node whose bound reaches this has no better solution."""
        return self.cost - _CLOSE * abs(self.cost)

    @property
    def is_proved(self) -> bool:
        return self.bound >= self.cutoff

    def steps(self) -> Iterator[None]:
        """They end with a proof, with the budget, or when nothing more is gained."""
        transport = self.transport
        slopes = transport.slopes(1.0, transport.capacity)
        if not self._basis.make_feasible(slopes, self.budget):
            return
        self._basis.minimise(slopes, self.budget)
        self._offer(self._basis.flow)
        options = self._patterns.all_options()
        volume = self._volume(options, self._patterns.multipliers_from(options, self._basis.potentials), 0.1)
        yield
        yield from self._root(volume)
        if self._patterns.is_exact:
            yield from self._tree(options, volume)
        else:
            yield from self._improve(volume)

    def _root(self, volume: Volume) -> Iterator[None]:
        while not (self.is_proved or self.budget.is_spent):
            before = volume.value
            volume.run(self.budget, _ROOT_PASSES, self.cost)
            self.bound = min(self.transport.rounded_up(volume.value), self.cost)
            self.usage = volume.average[: len(self.usage)].copy()
            self._find_solution(volume)
            yield
            if volume.value - before <= _ROOT_GAIN * (self.cost - volume.value):
                return

    def _improve(self, volume: Volume) -> Iterator[None]:
        tries = 4 * _TRIES
        failures = 0
        while failures < _FAILURES and not (self.is_proved or self.budget.is_spent):
            before = self.cost
            tries *= 2
            self._find_solution(volume, tries, _WIDE)
            failures = 0 if self.cost < before else failures + 1
            yield

    def _tree(self, options: Options, volume: Volume) -> Iterator[None]:
        root = _Node(options, volume.multipliers, np.ones(len(options.amount), bool), options.may_idle)
        tree = BestFirst(root, self.bound)
        review = _FIRST_REVIEW
        reviewed_gap = math.inf
        while not self.budget.is_spent and (node := tree.take(self.cutoff)) is not None:
            bound, children = self._explore(node)
            if children:
                tree.branch(bound, children)
            else:
                tree.close(bound)
            self.nodes = tree.taken
            # Fixing has removed only such solutions as are no cheaper than the best.
            self.bound = min(tree.bound, self.cost)
            yield
            if children and len(tree) * len(children[0].stays) > _MOST_STORED:
                return
            if self.nodes == review:
                if self.cost - self.bound > (1 - _TREE_GAIN) * reviewed_gap:
                    return
                review *= 2
                reviewed_gap = self.cost - self.bound

    def _explore(self, node: _Node) -> tuple[float, list[_Node]]:
        """A bound on the node's solutions that beat the best, and children that hold them all."""
        options = node.options.only(node.stays, node.may_idle)
        volume = self._volume(options, node.multipliers[node.stays], _NODE_STEP)
        target = self.cost - 0.99 * self.transport.cost_step
        value = volume.run(self.budget, 0)
        while value < target:
            before = value
            value = volume.run(self.budget, _NODE_PASSES, self.cost)
            if value - before <= _NODE_GAIN * (target - value):
                break
        bound = self.transport.rounded_up(value)
        if bound < self.cutoff and self.nodes % _NODES_PER_SOLUTION == 0:
            self._find_solution(volume)
        if bound >= self.cutoff:
            return bound, []
        children = self._children(options, volume)
        return bound if children else self.cost, children

    def _children(self, options: Options, volume: Volume) -> list[_Node]:
        """Drop each choice that cannot beat the best solution, and divide the rest at one arc."""
        taking, idling = self._patterns.extra_costs(options, volume.multipliers)
        self.budget.charge(150 + 6 * volume.work)
        room = self.cost - 0.999 * self.transport.cost_step - volume.value
        stays = taking <= room
        may_idle = options.may_idle & (idling <= room)
        options = options.only(stays, may_idle)
        multipliers = volume.multipliers[stays]
        choices = np.diff(options.starts) + may_idle
        if choices.min() == 0 or choices.max() == 1:
            self._offer_only_choice(options)
            return []
        arc, amount = self._split(options, volume, choices > 1)
        is_on_arc = options.arc == arc
        is_above = options.amount > amount
        must_work = may_idle.copy()
        must_work[arc] = False
        return [
            _Node(options, multipliers, ~(is_on_arc & is_above), may_idle),
            _Node(options, multipliers, ~is_on_arc | is_above, must_work),
        ]

    def _split(self, options: Options, volume: Volume, is_free: Bools) -> tuple[int, int]:
        """An arc and an amount, such that the arc has choices both up to that amount and above it."""
        transport = self.transport
        usage = volume.average[: len(is_free)]
        doubt = np.minimum(usage, 1 - usage) * transport.fixed_cost * np.sqrt(transport.capacity)
        doubt[~(is_free & options.may_idle) | (np.minimum(usage, 1 - usage) < 0.01)] = 0.0
        if doubt.any():
            return int(doubt.argmax()), 0
        arc = int(np.argmax(is_free * (1 + usage * np.diff(options.starts))))
        amounts = options.amount[options.starts[arc] : options.starts[arc + 1]]
        return arc, int(amounts[len(amounts) // 2 - 1]) if len(amounts) > 1 else 0

    def _offer_only_choice(self, options: Options) -> None:
        transport = self.transport
        flow = np.bincount(options.arc, options.amount, len(options.may_idle)).astype(float)
        totals = np.bincount(np.concatenate([transport.source, transport.sink]), np.tile(flow, 2))
        if ((transport.least <= totals) & (totals <= transport.most)).all():
            self._offer(flow)

    def _volume(self, options: Options, multipliers: Floats, step: float) -> Volume:
        assert self.flow is not None
        return Volume(
            partial(self._patterns.evaluate, options),
            multipliers,
            2 * len(options.may_idle),
            step=step,
            work=self._patterns.work(options),
            magnitude=float(self.transport.fixed_cost[self.flow > 0].sum()),
        )

    def _find_solution(self, volume: Volume, tries: int = _TRIES, breadth: float = _NARROW) -> None:
        """Solve the LP in which an arc is as cheap as the patterns use it, and anneal from there."""
        transport = self.transport
        usage, steps = volume.average.reshape(2, -1)
        amount = np.divide(
            self._patterns.step * steps, usage, out=transport.capacity.copy(), where=usage > 1e-3
        )
        self._basis.minimise(transport.slopes(1 - usage, amount), self.budget)
        charge = transport.fixed_cost[self._basis.flow > 0]
        if not charge.any():
            self._offer(self._basis.flow)
            return
        nodes = len(transport.least)
        candidates = np.argsort(-usage, kind="stable")[: int(breadth * nodes)]
        heat = charge[charge > 0].mean()
        self._offer(self._basis.anneal(candidates, _HOT * heat, _COLD * heat, tries * nodes, self.budget))

    def _offer(self, flow: Floats) -> None:
        if (cost := self.transport.cost_of(flow)) < self.cost:
            self.flow = flow
            self.cost = cost
