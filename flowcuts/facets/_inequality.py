"""The path cover and path pack inequalities of chosen sets, in the paper's notation."""

from __future__ import annotations

import math
from collections.abc import Iterable, Set
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from flowcuts._types import Bools
from flowcuts.errors import FlowcutsError
from flowcuts.facets._path import FlowPath, listed
from flowcuts.facets._sweep import Sweep


@dataclass(frozen=True)
class Inequality:
    """`sum(flow[t] * y_t) + sum(is_open[t] * x_t) <= upper` over the side arcs t. Made by `cover` or `pack`.

    `w` has a value for each node: lambda in a cover, and minus mu in a pack. A node is backward (forward)
    independent when the path arcs before (after) it hide the nodes beyond them from its w.
    """

    family: Literal["cover", "pack"]
    path: FlowPath
    s_plus: frozenset[int]
    s_minus: frozenset[int]
    l_minus: frozenset[int]
    w: tuple[float, ...]
    flow: dict[int, float]
    is_open: dict[int, float]
    upper: float
    backward_independent: tuple[int, ...]
    forward_independent: tuple[int, ...]
    _constant: float = field(repr=False)  # of the right side as the paper writes it

    def __str__(self) -> str:
        chosen = self.s_plus | self.s_minus
        left = [f"y{arc}" for arc, sign in self.flow.items() if sign > 0]
        left += [_times(-value, f"(1 - x{arc})") for arc, value in self.is_open.items() if arc in chosen]
        right = [_times(-value, f"x{arc}") for arc, value in self.is_open.items() if arc not in chosen]
        right += [f"y{arc}" for arc, sign in self.flow.items() if sign < 0]
        if self._constant or not right:
            right.insert(0, f"{self._constant:.10g}")
        return f"{' + '.join(left) or 0} <= {' + '.join(right)}"


def cover(
    path: FlowPath, s_plus: Iterable[int], s_minus: Iterable[int] = (), l_minus: Iterable[int] = ()
) -> Inequality:
    """The path cover inequality. The in-arcs `s_plus` must be able to meet all demand and fill `s_minus`.

    y(S+) + sum_S+ (c - lambda)^+ (1 - x)  <=  d + c(S-) + sum_L- min(c, lambda) x + y(other out-arcs)
    """
    plus, minus = _chosen_sets(path, s_plus, s_minus)
    lifted = _arc_set("l_minus", l_minus, path.side_arcs.outward - minus, "an out-arc outside s_minus")
    return _build("cover", path, plus, minus, lifted)


def pack(path: FlowPath, s_plus: Iterable[int], s_minus: Iterable[int] = ()) -> Inequality:
    """The path pack inequality. The demand and the out-arcs `s_minus` must be able to take all of `s_plus`.

    y(E+) + sum_S- (c - mu)^+ (1 - x)  <=  c(S+) + sum_(other in-arcs) min(c, mu) x + y(other out-arcs)
    """
    return _build("pack", path, *_chosen_sets(path, s_plus, s_minus), frozenset())


def _build(
    family: Literal["cover", "pack"],
    path: FlowPath,
    s_plus: frozenset[int],
    s_minus: frozenset[int],
    l_minus: frozenset[int],
) -> Inequality:
    is_pack, chosen = family == "pack", s_plus | s_minus
    sweep = Sweep(path, chosen, mirrored=is_pack)
    w = tuple((0.0 - sweep.w if is_pack else sweep.w).tolist())
    if not sweep.is_cover:
        node = int(sweep.w.argmin()) + 1
        raise FlowcutsError(f"these sets are no path {family}: w is {w[node - 1]:.10g} at node {node}")
    sizes = sweep.switch_coefficients(path.side_arcs.inward - s_plus if is_pack else l_minus)
    constant = (
        path.side_arcs.capacity_of(s_plus)
        if is_pack
        else math.fsum(path.demand) + path.side_arcs.capacity_of(s_minus)
    )
    flow = dict.fromkeys(sorted(path.side_arcs.inward if is_pack else s_plus), 1.0)
    flow |= dict.fromkeys(sorted(path.side_arcs.outward - s_minus - l_minus), -1.0)
    return Inequality(
        *(family, path, s_plus, s_minus, l_minus, w, flow),
        is_open={arc: -size for arc, size in sizes.items()},
        upper=constant - math.fsum(size for arc, size in sizes.items() if arc in chosen),
        backward_independent=_nodes(sweep.left_fills | sweep.left_drains, first=2),
        forward_independent=_nodes(sweep.right_fills | sweep.right_drains, first=1),
        _constant=constant,
    )


def _chosen_sets(
    path: FlowPath, s_plus: Iterable[int], s_minus: Iterable[int]
) -> tuple[frozenset[int], frozenset[int]]:
    if not isinstance(path, FlowPath):
        raise FlowcutsError(f"path must be a FlowPath, not {type(path).__name__}")
    plus = _arc_set("s_plus", s_plus, path.side_arcs.inward, "an in-arc")
    minus = _arc_set("s_minus", s_minus, path.side_arcs.outward, "an out-arc")
    for arc in sorted(plus | minus):
        if path.side_arcs[arc].capacity == math.inf:
            raise FlowcutsError(f"arc {arc} has no finite capacity, so it cannot be in s_plus or s_minus")
    return plus, minus


def _arc_set(key: str, arcs: Iterable[int], allowed: Set[int], what: str) -> frozenset[int]:
    given, known = listed(key, arcs), sorted(allowed)
    for arc in given:
        if arc not in known:
            raise FlowcutsError(f"{key} holds {arc!r}, which is not {what} (those are {known})")
    return frozenset(map(int, given))


def _nodes(mask: Bools, first: int) -> tuple[int, ...]:
    return tuple((np.flatnonzero(mask) + first).tolist())


def _times(value: float, factor: str) -> str:
    return factor if value == 1 else f"{value:.10g} {factor}"
