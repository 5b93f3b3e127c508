"""A fixed-charge transport problem, and the way back to the model that it relaxes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from flowcuts._structure.presolve.definitions import Projected
from flowcuts._types import Bools, Floats, Ints

_MOST_UNITS = 10**5  # in the largest number; beyond that, any numbers are nearly multiples of something
_NOISE = 1e-11  # of the largest number, by which another may miss a multiple of the unit


@dataclass(frozen=True, eq=False)
class Transport:
    """Minimise `unit_cost @ flow + fixed_cost @ (flow > 0)`, with each node's total from `least` to `most`.

    Every solution of the model gives a solution of this that is no dearer, once `offset - error` is added.
    The reverse holds only where the model has no side rows.
    """

    source: Ints
    sink: Ints
    capacity: Floats
    unit_cost: Floats
    fixed_cost: Floats  # never negative
    least: Floats
    most: Floats
    is_source: Bools
    offset: float
    presolved: Projected
    flow_columns: Ints  # in the presolved model, as are the next three
    switch_columns: Ints  # -1 for an arc that has none
    column_per_flow: Floats
    resting: Floats  # the value of each column while no arc is used
    side_rows: int
    mismatch: float  # the share by which a coefficient in the scaled balances may differ from 1
    error: float = 0.0
    has_whole_amounts: bool = False
    cost_step: float = 0.0  # a whole solution's cost is a multiple of this, unless it is 0

    def __str__(self) -> str:
        sources = int(self.is_source.sum())
        return f"{sources} sources, {len(self.least) - sources} sinks and {len(self.source)} arcs"

    @property
    def sign(self) -> float:
        return -1.0 if self.presolved.model.maximize else 1.0

    def cost_of(self, flow: Floats) -> float:
        return float(np.sum(self.unit_cost * flow + self.fixed_cost * (flow > 0)))

    def slopes(self, share: Floats | float, amount: Floats) -> Floats:
        """Linear costs that spread a share of each fixed cost over an amount."""
        return self.unit_cost + share * self.fixed_cost / np.where(amount > 0, amount, np.inf)

    def values_of(self, flow: Floats) -> Floats:
        """The point of the user's model, which may break its side rows."""
        values = self.resting.copy()
        values[self.flow_columns] = flow * self.column_per_flow
        values[self.switch_columns[(flow > 0) & (self.switch_columns >= 0)]] = 1.0
        return self.presolved.expand(values)

    def switches_of(self, arcs: Bools) -> Ints:
        """The binaries of these arcs, as columns of the user's model."""
        return self.presolved.columns[self.switch_columns[arcs & (self.switch_columns >= 0)]]

    def dual_bound(self, bound: float) -> float:
        """The user's dual bound, from one on this problem."""
        return self.sign * (bound + self.offset - self.error)

    def rounded_up(self, bound: float) -> float:
        if not (self.cost_step and math.isfinite(bound)):
            return bound
        return self.cost_step * math.ceil(bound / self.cost_step * (1 - math.copysign(1e-14, bound)))


def in_whole_units(transport: Transport) -> Transport:
    """The problem in the largest unit that makes its amounts whole, or as it is if there is none.

    Amounts that miss a whole number by less than 1 in all are rounded. Any set of arcs that could carry the
    old amounts can carry the new, since each cut's shortfall is whole and less than 1. Moving the difference
    takes paths with at most one arc for each node, and their cost goes into `error`.
    """
    amounts = np.concatenate([transport.capacity, transport.least, transport.most])
    unit = _common_unit(amounts)
    if not unit:
        return transport
    amounts = amounts / unit
    moved = np.abs(amounts - amounts.round()).sum() + transport.mismatch * amounts.sum()
    if moved > 0.5:
        return transport
    unit_cost = transport.unit_cost * unit
    whole = replace(
        transport,
        capacity=np.round(transport.capacity / unit),
        least=np.round(transport.least / unit),
        most=np.round(transport.most / unit),
        unit_cost=unit_cost,
        column_per_flow=transport.column_per_flow * unit,
        error=transport.error + moved * len(transport.least) * np.abs(unit_cost).max(),
        has_whole_amounts=True,
    )
    return _with_whole_costs(whole)


def _with_whole_costs(transport: Transport) -> Transport:
    """Whole amounts have a whole optimum, so a bound may then be rounded up to a multiple of the costs."""
    step = _common_unit(np.abs(np.concatenate([transport.unit_cost, transport.fixed_cost])))
    if not step:
        return transport
    unit_cost = step * np.round(transport.unit_cost / step)
    fixed_cost = step * np.round(transport.fixed_cost / step)
    changes = np.abs(unit_cost - transport.unit_cost) * transport.capacity
    changes += np.abs(fixed_cost - transport.fixed_cost)
    error = transport.error + changes.sum()
    return replace(transport, unit_cost=unit_cost, fixed_cost=fixed_cost, error=error, cost_step=step)


def _common_unit(numbers: Floats) -> float:
    """The largest number of which all are nearly multiples; 0 if it would be too small to trust."""
    largest = float(numbers.max())
    if largest == 0:
        return 0.0
    count = 1
    while True:
        multiples = numbers * (count / largest)
        misses = np.abs(multiples - multiples.round())
        if misses.max() <= _NOISE * count:
            return largest / count
        parts = Fraction(multiples[misses.argmax()]).limit_denominator(_MOST_UNITS // count).denominator
        if parts == 1:
            return 0.0
        count *= parts
