"""Random arcs: the kinds of flow column, and the ways of switching one, true and false."""

import math
from fractions import Fraction

SWITCHES = {
    "big-M": 5,
    "inverted binary": 3,
    "shared binary": 4,
    "fixed binary": 1,
    "general integer as a switch": 2,
    "continuous column as a switch": 1,
    "switch row with a right side": 2,
    "several switches on a flow": 2,
    "two binaries in a switch row": 1,
    "minimum lot size": 2,
    "all-or-nothing flow": 1,
    "indirect switch": 3,
    "switch on a difference": 1,
    "sum of binaries": 4,
    "free flow between switches": 3,
    "capacity in units": 3,
}
FLOWS = {
    "flow with a lower bound": 3,
    "negative flow": 3,
    "free flow": 1,
    "fixed flow": 1,
    "integer flow": 2,
    "semi-continuous flow": 2,
    "zero capacity": 1,
}


def flow(draft, capacity, is_charged=False):
    """A new flow column."""
    at = draft.column(0, math.inf if is_charged and draft.random.random() < 0.7 else capacity)
    if draft.random.random() < 0.07 * draft.oddness:
        _make_odd(draft, draft.columns[at], capacity)
    if is_charged:
        switch(draft, {at: 1}, capacity)
    draft.flows.append(at)
    return at


def _make_odd(draft, column, capacity):
    match draft.pick(FLOWS):
        case "flow with a lower bound":
            column.lower = min(draft.amount(1, 2), capacity)
        case "negative flow":
            column.lower = -draft.amount(1, 4)
        case "free flow":
            column.lower = -math.inf
        case "fixed flow":
            column.lower = column.upper = draft.amount(0, 3)
        case "integer flow":
            column.integer, column.upper = True, Fraction(draft.random.randint(2, 8), 2)
            column.semicontinuous = draft.has("semi-integer flow", 0.2)
            column.lower = min(2, column.upper) if column.semicontinuous else 0
        case "semi-continuous flow":
            column.semicontinuous, column.lower = True, draft.amount(1, 3)
            column.upper = column.lower + draft.amount(0, 6)
        case "zero capacity":
            column.upper = 0


def switch(draft, load, capacity):
    """Limit a sum of flows to `capacity` when a binary is on, or write something that looks like that."""
    is_odd = draft.random.random() < 0.3 * draft.oddness
    kind = draft.pick(SWITCHES) if is_odd else "plain"
    if kind == "capacity in units":
        in_units(draft, load, 2, 6)
        return
    is_open, choose = _control(draft, kind), draft.random.choice
    row = draft.row({**load, is_open: -capacity}, upper=0)
    match kind:
        case "big-M":
            row.terms[is_open] = -max(capacity, 10 ** choose([2, 4, 6, 9, 9]))
        case "inverted binary" | "shared binary" if kind == "inverted binary" or choose([True, False]):
            row.terms[is_open], row.upper = capacity, capacity
        case "switch row with a right side":
            row.upper = draft.amount(1, 3) * choose([1, 1, -1, Fraction(1, 10**7)])
        case "several switches on a flow":
            other, limit, part = draft.binary(), draft.amount(3, 12), choose(list(load))
            draft.row({part: 1, other: choose([-limit, limit])}, upper=0)
            draft.rows[-1].upper = max(draft.rows[-1].terms[other], 0)
        case "two binaries in a switch row":
            row.terms[draft.binary()] = draft.amount(1, 6) * choose([-1, -1, 1])
        case "minimum lot size":
            draft.row({**load, is_open: -min(draft.amount(1, 4), capacity)}, lower=0)
        case "all-or-nothing flow":
            row.lower = 0
        case "switch on a difference" if others := [at for at in draft.flows if at not in load]:
            row.terms[choose(others)] = -1
        case "sum of binaries":
            _add_binaries(draft, row, is_open, capacity)
        case "free flow between switches":
            least = min(draft.amount(1, 4), capacity) * choose([1, 1, 1, -1])
            draft.row({**load, is_open: -least}, lower=choose([0, 0, 0, -draft.amount(0, 1)]))
            if not (column := draft.columns[choose(list(load))]).semicontinuous and not column.integer:
                column.lower = choose([-math.inf, -math.inf, -draft.amount(1, 3)])


def _add_binaries(draft, row, first, capacity):
    """More binaries in a switch row, and a row that may or may not allow only one of them."""
    choose, binaries = draft.random.choice, [first]
    for _ in range(choose([1, 1, 1, 2])):
        binaries.append(draft.binary())
        row.terms[binaries[-1]] = -capacity * choose([1, 1, draft.factor()])
    if draft.random.random() < 0.7:
        draft.features.add("row over a sum of binaries")
        clique = draft.row({at: choose([1, 1, 1, 1, 2, -1]) for at in binaries}, upper=choose([1, 1, 1, 2]))
        if draft.random.random() < 0.3:
            clique.terms[draft.binary()], clique.upper = -1, choose([0, 0, 1])
            clique.lower = choose([clique.upper, -math.inf])


def count(draft):
    """A general integer."""
    return draft.column(*draft.random.choice([(0, 2), (0, 3), (0, 3), (0, 4), (1, 3), (-1, 2)]), integer=True)


def in_units(draft, load, low, high):
    """Limit a sum of flows to a number of modules, each of a size from `low` to `high`."""
    choose = draft.random.choice
    if draft.has("units through a size", 0.3):
        size, weight = draft.column(choose([0, 0, draft.amount(0, 2)])), choose([1, 1, draft.factor()])
        draft.row({**load, size: -weight}, choose([0, -math.inf]), 0)
        load = {size: weight}
    modules = count(draft)
    row = draft.row({**load, modules: -draft.amount(low, high)}, upper=0)
    if draft.has("free flow in modules", 0.1):
        draft.row({**load, modules: -draft.amount(0, low) * choose([1, 1, -1])}, lower=0)
        if not (column := draft.columns[choose(list(load))]).semicontinuous and not column.integer:
            column.lower = -math.inf
    if draft.has("modules of two sizes", 0.15):
        row.terms[choose([count, type(draft).binary])(draft)] = -draft.amount(1, high)
    if draft.has("units beside a fixed capacity", 0.15):
        row.upper = draft.amount(1, 3) * choose([1, 1, -1])
    if draft.has("units with overtime", 0.05):
        row.terms[draft.column(0, draft.amount(1, 3))] = -1


def _control(draft, kind):
    """The column that stands where a switch's binary would."""
    choose = draft.random.choice
    match kind:
        case "shared binary" if draft.binaries:
            return choose(draft.binaries)
        case "fixed binary":
            return draft.column(*choose([(0, 0), (1, 1), (1, 1)]), integer=True)
        case "general integer as a switch":
            return draft.column(*choose([(0, 2), (0, 2), (-1, 1), (1, 2), (0, Fraction(3, 2))]), integer=True)
        case "continuous column as a switch":
            return draft.column(0, 1)
        case "indirect switch":
            between = draft.column(0, choose([1, 2, math.inf]))
            parents = {draft.binary(): -choose([1, 1, 2]) for _ in range(choose([1, 1, 1, 2]))}
            draft.row({between: 1, **parents}, upper=choose([0, 0, 0, Fraction(1, 4)]))
            return between
    return draft.binary()
