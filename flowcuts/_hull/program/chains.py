"""The least cost of one chain, and a way through it. A cyclic level takes several runs."""

from __future__ import annotations

import heapq

import numpy as np

from flowcuts._hull.errors import Obstacle
from flowcuts._hull.program.pieces import ROUNDING
from flowcuts._hull.program.search import Search, Way, flat_function, lowest
from flowcuts._hull.program.simplex import FAR, TOLERANCE
from flowcuts._types import Records

_MAX_BRANCHES = 24  # ranges of a cyclic level
_RING_GAP = 2e-7  # relative; at which the branching stops
_OVERLAP = 1e-7  # beside the range of the level


def solve_chain(search: Search, chain: int, with_way: bool, polish: bool) -> tuple[float, Way | None]:
    """A lower bound on the chain's cost, and the best way found."""
    first, last = map(int, search.plant.chain_starts[chain : chain + 2])
    if search.plant.staging.is_ring[first]:
        return _solve_ring(search, first, last, with_way and polish)
    search.limit(first, last, -1e-100, 1e-100)
    search.check_bounded(first, last)
    function = search.run(first, last, flat_function(-1e-100, 1e-100))
    if not len(function):
        raise Obstacle("the model has no feasible point")
    level, value = lowest(function)
    way = search.way_to(first, last, level, value) if with_way else None
    return value, search.polished(first, way, 0.0) if way and polish else way


def _solve_ring(search: Search, first: int, last: int, polish: bool) -> tuple[float, Way | None]:
    """Branch on the level at which the ring starts and ends.

    For any function f, the least of `f(start) + cost - f(end)` is a bound. A store soon forgets its start,
    and then the bound is exact with f the cost of reaching each end. So one range is mostly enough.
    """
    low, high = search.limit(first, last, *search.limit(first, last, -FAR, FAR))
    search.check_bounded(first, last)
    grain = ROUNDING * (high - low) + 1e-100
    best, way, ranges = np.inf, None, [(-np.inf, low, high)]
    for _ in range(_MAX_BRANCHES):
        if not ranges or ranges[0][0] >= best - _RING_GAP * abs(min(best, FAR)):
            break
        bound, low, high = heapq.heappop(ranges)
        once = _within(search.run(first, last, flat_function(low, high)), low, high)
        price = _overlapping(once, _OVERLAP * (high - low))
        twice = _within(search.run(first, last, price), low, high)
        end, value, gain = _least_gain(twice, price)
        if gain == np.inf:
            continue
        bound = max(bound, lowest(once)[1], gain)
        start = search.way_to(first, last, end, value).start
        near = start - TOLERANCE * abs(start) - grain, start + TOLERANCE * abs(start) + grain
        closed = _within(search.run(first, last, flat_function(*near)), *near)
        if len(closed) and lowest(closed)[1] < best:
            best, way = lowest(closed)[1], search.way_to(first, last, *lowest(closed))
        middle = float(np.clip((start + end) / 2, 0.9 * low + 0.1 * high, 0.1 * low + 0.9 * high))
        heapq.heappush(ranges, (bound, low, middle + grain))
        heapq.heappush(ranges, (bound, middle - grain, high))
    if not ranges and way is None:
        raise Obstacle("the model has no feasible point")
    if way is not None and polish:
        way = search.polished(first, way, search.settled_level(first, way))
    return min([best] + [bound for bound, _, _ in ranges]), way


def _within(function: Records, low: float, high: float) -> Records:
    function["left"], function["right"] = (
        np.maximum(function["left"], low),
        np.minimum(function["right"], high),
    )
    return function[function["left"] < function["right"]]


def _overlapping(function: Records, by: float) -> Records:
    """The function with the lower piece drawn on a little at each jump, since no two runs round alike."""
    result, before, after = function.copy(), function[:-1], function[1:]
    if len(function):
        gap, x = after["left"] - before["right"], before["right"]
        is_rise = before["offset"] + before["slope"] * x < after["offset"] + after["slope"] * x
        taken = np.minimum((function["right"] - function["left"]) / 3, by)
        move, spread = np.where(is_rise, taken[1:], -taken[:-1]), np.minimum(gap / 3, by)
        result["right"][:-1] += np.where(gap > 0, spread, move)
        result["left"][1:] += np.where(gap > 0, -spread, move)
    return result


def _least_gain(function: Records, price: Records) -> tuple[float, float, float]:
    """Where `function - price` is least, the function's value there, and that difference."""
    edges = np.unique(np.concatenate([f[side] for f in (function, price) for side in ("left", "right")]))
    left, right = edges[:-1], edges[1:]
    own, other = (np.searchsorted(f["right"], right) for f in (function, price))
    is_common = (np.append(function["left"], np.inf)[own] <= left) & (
        np.append(price["left"], np.inf)[other] <= left
    )
    if not is_common.any():
        return 0.0, 0.0, np.inf
    own, other = function[own[is_common]], price[other[is_common]]
    x = np.where(own["slope"] >= other["slope"], left[is_common], right[is_common])
    values, prices = own["offset"] + own["slope"] * x, other["offset"] + other["slope"] * x
    terms = sum(np.abs(f["offset"]) + np.abs(f["slope"] * x) for f in (own, other))
    gains = values - prices - ROUNDING * terms
    at = gains.argmin()
    return float(x[at]), float(values[at]), float(gains[at])
