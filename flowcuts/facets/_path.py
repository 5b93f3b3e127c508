"""A path written out by hand, numbered from 1 as in the paper."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any, NamedTuple

from flowcuts.errors import FlowcutsError


class Arc(NamedTuple):
    node: int
    capacity: float
    inward: bool


@dataclass(frozen=True)
class FlowPath:
    """Nodes 1..n with a `demand` each; `forward` and `backward` are the n - 1 capacities between them.

    A side arc is a pair of its node and its capacity, and has a switch of its own. Side arcs are numbered
    from 1 in the order given, `in_arcs` first. A demand may be negative, a capacity zero or infinite.
    """

    demand: Sequence[float]
    forward: Sequence[float] = ()
    backward: Sequence[float] = ()
    in_arcs: Sequence[tuple[int, float]] = ()
    out_arcs: Sequence[tuple[int, float]] = ()

    def __post_init__(self) -> None:
        demand = listed("demand", self.demand)
        if not demand or not all(isinstance(value, Real) and math.isfinite(value) for value in demand):
            raise FlowcutsError(f"demand must be one finite number for each node, not {self.demand!r}")
        object.__setattr__(self, "demand", tuple(map(float, demand)))
        for key in ("forward", "backward"):
            given = listed(key, getattr(self, key))
            if len(given) != len(demand) - 1:
                raise FlowcutsError(f"{key} has {len(given)} capacities, but needs {len(demand) - 1}")
            object.__setattr__(self, key, tuple(_capacity(key, value) for value in given))
        for key in ("in_arcs", "out_arcs"):
            arcs = tuple(_side_arc(key, arc, len(demand)) for arc in listed(key, getattr(self, key)))
            object.__setattr__(self, key, arcs)

    def merged(self) -> FlowPath:
        """The path with no limit between its nodes. Its covers and packs are the classic flow ones."""
        unlimited = [math.inf] * len(self.forward)
        return replace(self, forward=unlimited, backward=unlimited)

    @cached_property
    def side_arcs(self) -> SideArcs:
        """Internal: the side arcs by number."""
        return SideArcs(self)


class SideArcs(dict[int, Arc]):
    def __init__(self, path: FlowPath) -> None:
        arcs = [Arc(*arc, True) for arc in path.in_arcs] + [Arc(*arc, False) for arc in path.out_arcs]
        super().__init__(enumerate(arcs, 1))
        self.inward = frozenset(range(1, len(path.in_arcs) + 1))
        self.outward = frozenset(self) - self.inward
        finite = [arc.capacity for arc in arcs if 0 < arc.capacity < math.inf]
        self.unit = max(map(abs, path.demand)) or min(finite, default=1.0)  # a typical flow, for tolerances

    def capacity_of(self, arcs: Iterable[int]) -> float:
        return math.fsum(self[arc].capacity for arc in arcs)


def listed(key: str, values: Any) -> list[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise FlowcutsError(f"{key} must be a list, not {values!r}")
    return list(values)


def _capacity(key: str, value: Any) -> float:
    if not (isinstance(value, Real) and float(value) >= 0):
        raise FlowcutsError(f"a capacity in {key} must be a number, at least 0, not {value!r}")
    return float(value)


def _side_arc(key: str, arc: Any, nodes: int) -> tuple[int, float]:
    try:
        node, capacity = arc
    except (TypeError, ValueError):
        raise FlowcutsError(f"{key} takes pairs of a node and a capacity, not {arc!r}") from None
    if not (isinstance(node, Integral) and 1 <= int(node) <= nodes):
        raise FlowcutsError(f"{key} names node {node!r}, but the nodes are 1 to {nodes}")
    return int(node), _capacity(key, capacity)
