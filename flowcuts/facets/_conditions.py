"""The assumptions and the necessary conditions of the paper's facet theorems, under its numbers.

As printed, several disagree with the rank of the tight points. Each repair is noted where it is made.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from flowcuts._paths.engine import TIE
from flowcuts.facets._inequality import Inequality
from flowcuts.facets._path import FlowPath
from flowcuts.facets._sweep import Sweep


@dataclass(frozen=True)
class Condition:
    """A statement, whether it `holds`, and if not, `where` it fails: "arc 2", say, or nothing."""

    label: str
    statement: str
    holds: bool
    where: str = ""

    def __str__(self) -> str:
        verdict = "holds" if self.holds else f"fails at {self.where}" if self.where else "fails"
        return f"({self.label}) {self.statement}: {verdict}"


def for_all(label: str, statement: str, noun: str, offenders: Iterable[int]) -> Condition:
    at = sorted(offenders)
    where = f"{noun}{'s' * (len(at) > 1)} {', '.join(map(str, at))}" if at else ""
    return Condition(label, statement, not at, where)


def assumptions(inequality: Inequality) -> tuple[Condition, ...]:
    """What the theorems take for granted. The first three give the hull its full dimension."""
    return *_full_dimension(inequality.path), for_all("d", "L- is empty", "arc", inequality.l_minus)


@lru_cache(maxsize=1)  # callers tend to try many sets on one path
def _full_dimension(path: FlowPath) -> tuple[Condition, ...]:
    capacities = [arc.capacity for arc in path.side_arcs.values()]
    is_sound = min([*capacities, *path.forward, *path.backward], default=0) > 0 and math.inf not in capacities
    sound = Condition("a", "all capacities are positive, and those of side arcs finite", is_sound)
    if not is_sound:
        return (sound,)
    sides = ((path.side_arcs.inward, False), (path.side_arcs.outward, True))
    needed = [
        arc for arcs, mirrored in sides for arc in arcs if not Sweep(path, arcs - {arc}, mirrored).is_cover
    ]
    spare = np.minimum(*(Sweep(path, arcs, mirrored).w for arcs, mirrored in sides))
    return (
        sound,
        for_all("b", "any one side arc can be closed", "arc", needed),
        for_all("c", "each node could take more flow, and less", "node", np.flatnonzero(spare <= 0) + 1),
    )


def necessary(inequality: Inequality) -> tuple[Condition, ...]:
    """Where one fails, the inequality is a sum of others. With the right indices, (iv) repeats (iii)."""
    path, nodes = inequality.path, len(inequality.w)
    forward, backward = inequality.forward_independent, inequality.backward_independent
    switched = [path.side_arcs[arc].node for arc in inequality.is_open]
    first, last = min(switched, default=nodes + 1), max(switched, default=0)
    # The paper overlooks that a part which splits off may be a mere balance equation, which does no harm.
    splits = [node for node in forward if node + 1 in backward and first <= node < last]
    tails = [node for node in forward if node >= last and _adds_slack(inequality, range(node + 1, nodes + 1))]
    heads = [node for node in backward if node <= first and _adds_slack(inequality, range(1, node))]
    return (
        _no_whole_capacity(inequality),
        # For packs the paper asks this of S- alone, which its own example does not meet.
        Condition("ii", "some x has a coefficient", bool(switched)),
        for_all("iii", "between two x terms, no neighbours are independent of each other", "node", splits),
        for_all("v", "no forward independent node has only slack after it", "node", tails),
        for_all("vi", "no backward independent node has only slack before it", "node", heads),
    )


def _no_whole_capacity(inequality: Inequality) -> Condition:
    path, is_cover = inequality.path, inequality.family == "cover"
    whole = [
        arc
        for arc, value in inequality.is_open.items()
        if arc in path.side_arcs.inward and -value >= path.side_arcs[arc].capacity - TIE * path.side_arcs.unit
    ]
    statement = "lambda > 0 at each arc of S+" if is_cover else "mu < c at each in-arc outside S+"
    return for_all("i", statement, "arc", whole)


def _adds_slack(inequality: Inequality, nodes: range) -> bool:
    """Whether the flow terms at these nodes are anything but none, or those of their balance equation."""
    arcs = inequality.path.side_arcs
    return len({arc in inequality.flow for arc in arcs if arcs[arc].node in nodes}) > 1
