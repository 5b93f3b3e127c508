"""Paths laid out for the engine: stages and arc ends in flat arrays, loaded with a point."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from flowcuts._effort import Effort
from flowcuts._jit import EPSILON, kernel, step
from flowcuts._paths.engine import END, STAGE
from flowcuts._sparse import starts_of, take_segments
from flowcuts._types import Floats, Ints, Record, Records
from flowcuts.network import Network, Point

FRACTIONAL = 1e-6  # a switch further than this from 0 and 1
_END_WORK = 0.1  # to lay out and load one arc end
_ENDS, _COPIES = 300_000, 4  # laid out at once: this many, or this many times those of the network
_MOVED = 1e-7  # a smaller change in is_open, or in units of flow, is no move
_CANCELS = 1e-11  # relative; the digits that a model file keeps


@dataclass(frozen=True)
class Paths:
    """Path p has the stages `path_starts[p]:path_starts[p + 1]`. Stage s is the sum of the nodes
    `stage_starts[s]:stage_starts[s + 1]`, each times its multiplier."""

    nodes: Ints
    multipliers: Floats
    stage_starts: Ints
    path_starts: Ints

    @classmethod
    def along(cls, nodes: Ints, starts: Ints, multipliers: Floats | None = None) -> Paths:
        """Each run of nodes as a path."""
        multipliers = np.ones(len(nodes)) if multipliers is None else multipliers
        return cls(nodes, multipliers, np.arange(len(nodes) + 1), starts)

    @classmethod
    def merging(cls, nodes: Ints, starts: Ints, multipliers: Floats | None = None) -> Paths:
        """Each run of nodes merged into one: a path of length one."""
        multipliers = np.ones(len(nodes)) if multipliers is None else multipliers
        return cls(nodes, multipliers, starts, np.arange(len(starts)))

    def distinct(self) -> Paths:
        """Merged sets, each only once."""
        digest = np.add.reduceat(np.sin(self.nodes + 1.0), self.stage_starts[:-1])
        return self._take(np.sort(np.unique(np.round(digest, 10), return_index=True)[1]))

    def affordable(self, point: Point) -> Paths:
        """Those that one search may lay out. Paths that overlap could have quadratically many arc ends."""
        degree = np.diff(point.network.incidence.indptr)
        sizes = np.diff(starts_of(degree[self.nodes])[self.stage_starts[self.path_starts]])
        return self._take(point.effort.fitting(sizes, most_ends(point.network)))

    def _take(self, which: Ints) -> Paths:
        path_starts, stages = take_segments(self.path_starts, which)
        stage_starts, members = take_segments(self.stage_starts, stages)
        return Paths(self.nodes[members], self.multipliers[members], stage_starts, path_starts)


def most_ends(network: Network) -> int:
    """How many arc ends a search may look at together."""
    return max(_ENDS, _COPIES * network.incidence.nnz)


class Layout:
    """Paths as the engine reads them. Covers of a `mirrored` layout are packs of the paths."""

    def __init__(self, network: Network, paths: Paths, mirrored: bool) -> None:
        self.network, self.paths, self.effort = network, paths, Effort.once()
        incidence, details = network.incidence, network.details
        nodes, multipliers = paths.nodes, -paths.multipliers if mirrored else paths.multipliers
        self.stages = np.zeros(len(paths.stage_starts) - 1, STAGE)
        self.stages["is_last"][paths.path_starts[1:] - 1] = True
        if len(nodes):
            firsts = paths.stage_starts[:-1]
            self.stages["demand"] = np.add.reduceat(multipliers * network.demand[nodes], firsts)
            self.stages["unit"] = np.maximum.reduceat(np.abs(multipliers) * details.unit[nodes], firsts)
            errors = np.add.reduceat(np.abs(multipliers) * details.error[nodes], firsts)
            gross = np.add.reduceat(np.abs(multipliers * network.demand[nodes]), firsts)
            self.stages["error"] = errors + 2 * EPSILON * np.diff(paths.stage_starts) * gross
        ends = np.zeros(int(np.diff(incidence.indptr)[nodes].sum()), END)
        size = _lay_out(
            *network.details.by_node,
            network.capacity,
            nodes,
            multipliers,
            paths.stage_starts,
            self.stages,
            ends,
            np.full(network.num_arcs, -1),
        )
        self.ends = ends[:size]

    def load(self, point: Point) -> None:
        """Read the point, and add the stages where it differs from the last one to `has_moved`."""
        _load(self.stages, self.ends, point.flow, point.reading.is_open, point.reading.switch)
        self.effort = point.effort
        self.effort.work += _END_WORK * len(self.ends)


@kernel
def _lay_out(
    starts: Ints,
    arcs: Ints,
    weights: Floats,
    capacity: Floats,
    nodes: Ints,
    multipliers: Floats,
    stage_starts: Ints,
    stages: Records,
    ends: Records,
    latest_end: Ints,
) -> int:
    size = 0
    for index in range(len(stages)):
        stage = stages[index]
        stage.first_end = size
        # `flow` sums the arc's signed weights here, and `capacity` their sizes.
        for member in range(stage_starts[index], stage_starts[index + 1]):
            for entry in range(starts[nodes[member]], starts[nodes[member] + 1]):
                arc, weight = arcs[entry], multipliers[member] * weights[entry]
                at = latest_end[arc]
                if not (stage.first_end <= at < size and ends[at].arc == arc):
                    ends[size].twin, ends[size].arc, ends[size].flow, ends[size].capacity = at, arc, 0.0, 0.0
                    at = latest_end[arc] = size
                    size += 1
                ends[at].flow += weight
                ends[at].capacity += abs(weight)
        size = _drop_inner_arcs(stage, ends, size, capacity, latest_end)
        if index > 0 and not stages[index - 1].is_last:
            _link(stages[index - 1], stage, ends, capacity)
    return size


@step
def _cancels(residue: float, size: float, capacity: float, stage: Record) -> bool:
    """Whether an arc's weights cancel. What remains of them is charged to the stage's error."""
    if residue > _CANCELS * size:
        return False
    if residue > 0 and capacity < np.inf:
        if residue * capacity > 1e-6 * stage.unit:
            return False
        stage.error += residue * capacity
    return True


@step
def _drop_inner_arcs(stage: Record, ends: Records, stop: int, capacity: Floats, latest_end: Ints) -> int:
    """Finish a stage's ends, without the arcs that run inside it. Returns where they stop."""
    size = stage.first_end
    for position in range(stage.first_end, stop):
        arc, twin, weight = ends[position].arc, ends[position].twin, ends[position].flow
        if not _cancels(abs(weight), ends[position].capacity, capacity[arc], stage):
            end = ends[size]
            end.arc, end.twin, end.inward, end.weight = arc, twin, weight > 0, abs(weight)
            end.capacity, end.flow = abs(weight) * capacity[arc], np.inf
            latest_end[arc] = size
            size += 1
    stage.stop_end = size
    return int(size)


@step
def _link(before: Record, stage: Record, ends: Records, capacity: Floats) -> None:
    """Mark the arcs that leave one of two neighbouring stages as they enter the other."""
    for position in range(stage.first_end, stage.stop_end):
        end = ends[position]
        if before.first_end <= end.twin < before.stop_end:
            twin = ends[end.twin]
            fits = twin.arc == end.arc and twin.link == 0 and twin.inward != end.inward
            if fits and _cancels(abs(twin.weight - end.weight), end.weight, capacity[end.arc], stage):
                twin.link, end.link, twin.twin = 1, -1, position
                twin.capacity = end.capacity = max(twin.capacity, end.capacity)


@kernel
def _load(stages: Records, ends: Records, flow: Floats, is_open: Floats, switch: Ints) -> None:
    for index in range(len(stages)):
        stage = stages[index]
        stage.is_fractional = False
        for position in range(stage.first_end, stage.stop_end):
            end = ends[position]
            new_flow, new_open = end.weight * flow[end.arc], is_open[end.arc]
            if abs(new_flow - end.flow) > _MOVED * stage.unit or abs(new_open - end.is_open) > _MOVED:
                stage.has_moved = True
            end.flow, end.is_open, end.switch = new_flow, new_open, switch[end.arc]
            stage.is_fractional |= FRACTIONAL < new_open < 1 - FRACTIONAL
