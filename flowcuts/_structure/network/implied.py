"""Bounds that a switch row implies for its flow, and that propagation would find too late or not at all."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from flowcuts._structure.network.noise import TOLERANCE
from flowcuts._structure.network.sides import Sides, read_sides
from flowcuts._structure.network.system import System
from flowcuts._structure.presolve.rounding import SAME, divided_range, is_whole, whole_range
from flowcuts._types import Bools, Floats, Ints

_MAX_PAIRS = 2500  # of a sum and a row that share one literal; comparing more would be quadratic


def bound_free_flows(system: System, sides: Sides) -> None:
    """`p >= 5 on` means `p >= 0`, as does `p >= 4 n`. A switch can only close a flow to a bound."""
    is_integer = system.is_integer[sides.column]
    is_flow = np.where((sides.total(~is_integer) == 1)[sides.side], ~is_integer, ~sides.is_control)
    least = np.where(is_flow, 0, sides.least_terms(system))
    rest = sides.limit - sides.total(least)
    terms = sides.total(least != 0)
    has_general = sides.total(~is_flow & ~system.is_binary[sides.column]) > 0
    is_exact = (terms == 0) | ((terms == 1) & (rest == 0) & ~has_general)
    entries = np.flatnonzero((is_exact & (sides.total(is_flow) == 1))[sides.side] & is_flow)
    _restrict(system, sides.column[entries], sides.value[entries], rest[sides.side[entries]])


def bound_by_cliques(system: System, sides: Sides, closes: Bools) -> None:
    """`y <= 6 a + 9 b` means `y <= 9` where another row says that `a + b <= 1`."""
    is_sum = closes & (sides.total(sides.is_control) > 1)
    if not is_sum.any():
        return
    entries = np.flatnonzero(_in_one_clique(system, sides, is_sum)[sides.side] & ~sides.is_control)
    terms, side, step = sides.closed_terms(system), sides.side[entries], sides.largest_step
    size = np.abs(sides.limit) + sides.total(np.abs(terms)) + step
    count = sides.total(terms != 0) + (sides.limit != 0)
    is_exact = (
        (sides.total(~is_whole(terms)) == 0) & is_whole(sides.limit) & is_whole(step) & (size < 2.0**53)
    )
    room = sides.limit - sides.total(terms) + step + np.where(is_exact, 0, SAME * count * size)
    _restrict(system, sides.column[entries], sides.value[entries], room[side] + terms[entries])


def _in_one_clique(system: System, sides: Sides, is_sum: Bools) -> Bools:
    """The sums whose literals some row without continuous columns limits to a total of 1."""
    rows, width = read_sides(system, system.holds(~system.is_integer) == 0), 2 * len(system.lower)
    least = rows.least_terms(system)
    room = rows.limit - rows.total(least) + TOLERANCE * (1 + rows.total(np.abs(least) + np.abs(rows.value)))
    # A literal that makes room in a switch row takes it here, so it is the column's other one.
    fills, in_sum = 2 * np.abs(rows.value) > room[rows.side], sides.is_control & is_sum[sides.side]
    filling = rows.literal ^ 1
    pairs = np.bincount(filling[fills], minlength=width) * np.bincount(sides.literal[in_sum], minlength=width)
    fills &= pairs[filling] <= _MAX_PAIRS
    sums = _marked(sides.side[in_sum], sides.literal[in_sum], (len(is_sum), width))
    shared = (sums @ _marked(filling[fills], rows.side[fills], (width, len(room)))).tocoo()
    is_held = np.zeros(len(is_sum), bool)
    is_held[shared.row[shared.data == sides.total(in_sum)[shared.row]]] = True
    return is_held


def _marked(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)


def _restrict(system: System, columns: Ints, weights: Floats, most: Floats) -> None:
    """Apply `weight * column <= most`. An integer's bounds stay whole, as its literals count from them."""
    low, high = divided_range(np.full(len(most), -np.inf), most, weights)
    low, high = np.where(system.is_integer[columns], whole_range(low, high, weights), (low, high))
    np.maximum.at(system.lower, columns, np.minimum(low, system.upper[columns]))
    np.minimum.at(system.upper, columns, np.maximum(high, system.lower[columns]))
