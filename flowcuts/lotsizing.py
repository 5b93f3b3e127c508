"""Random capacitated lot-sizing models with backlog: the paper's family, and one with long cycles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from scipy import sparse

from flowcuts._types import Floats
from flowcuts.errors import FlowcutsError
from flowcuts.model import LinearModel

__all__ = ["LotSizing", "generate"]

_MAX_DRAWS = 1000


@dataclass(frozen=True)
class _Family:
    """The largest demand, the range of each cost, and the default c and k."""

    demand: int
    unit_cost: tuple[int, int]
    holding_cost: tuple[int, int]
    backlog_cost: tuple[int, int]
    c: float
    k: float


_FAMILIES = {
    "paper": _Family(30, (1, 10), (1, 10), (1, 20), c=5, k=1),
    "long-cycles": _Family(6, (4, 7), (1, 3), (2, 6), c=10, k=3),
}


@dataclass(frozen=True, eq=False)
class LotSizing:
    """One item over n periods. The stock and backlog arrays have n - 1 entries, between the periods."""

    demand: Floats
    capacity: Floats
    max_stock: Floats
    max_backlog: Floats
    unit_cost: Floats
    fixed_cost: Floats
    holding_cost: Floats
    backlog_cost: Floats

    def model(self) -> LinearModel:
        """Columns: make, setup, stock, backlog. Rows: balance, capacity."""
        n = len(self.demand)
        carry = sparse.eye_array(n, n - 1, k=-1) - sparse.eye_array(n, n - 1)
        make, setup = sparse.eye_array(n), sparse.diags_array(-self.capacity)
        columns = {"make": n, "setup": n, "stock": n - 1, "backlog": n - 1}
        return LinearModel(
            matrix=sparse.block_array([[make, None, carry, -carry], [make, setup, None, None]]),
            row_lower=np.concatenate([self.demand, np.full(n, -np.inf)]),
            row_upper=np.concatenate([self.demand, np.zeros(n)]),
            lower=np.zeros(4 * n - 2),
            upper=np.concatenate([np.full(n, np.inf), np.ones(n), self.max_stock, self.max_backlog]),
            integer=np.repeat([False, True, False, False], list(columns.values())),
            cost=np.concatenate([self.unit_cost, self.fixed_cost, self.holding_cost, self.backlog_cost]),
            row_names=[f"{name}_{t + 1}" for name in ("balance", "capacity") for t in range(n)],
            column_names=[f"{name}_{t + 1}" for name, size in columns.items() for t in range(size)],
            name="lotsizing",
        )


def _is_feasible(instance: LotSizing) -> bool:
    most = 0.0  # the highest net stock that can be reached
    tops, bottoms = [*instance.max_stock, 0], [*-instance.max_backlog, 0]
    for spare, top, bottom in zip(instance.capacity - instance.demand, tops, bottoms, strict=True):
        most = min(most + spare, top)
        if most < bottom:
            return False
    return True


def generate(
    periods: int = 50,
    *,
    family: str = "paper",
    f: float = 200,
    c: float | None = None,
    k: float | None = None,
    seed: int = 0,
    integral: bool = True,
) -> LotSizing:
    """Draw a feasible instance of the family `paper` or `long-cycles`.

    With m the mean demand, production capacity lies in [0.75, 1.25] c m, room for stock in [1, 2] k m
    and for backlog in [0.3, 0.8] k m. The fixed cost is f times the unit cost. Demands and capacities
    are integers unless `integral` is false.
    """
    if family not in _FAMILIES:
        raise FlowcutsError(f"unknown family {family!r}: choose from {', '.join(_FAMILIES)}")
    ranges = _FAMILIES[family]
    c, k = ranges.c if c is None else c, ranges.k if k is None else k
    for name, value, least in (("periods", periods, 1), ("seed", seed, 0)):
        if not isinstance(value, Integral) or value < least:
            raise FlowcutsError(f"{name} must be a whole number of at least {least}, not {value!r}")
    for name, ratio in (("f", f), ("c", c), ("k", k)):
        if not 0 <= ratio <= 1e9:
            raise FlowcutsError(f"{name} must lie between 0 and 1e9, not {ratio!r}")
    rng = np.random.default_rng(seed)

    def draw(low: float, high: float, size: int, whole: bool = True) -> Floats:
        if not whole:
            return rng.uniform(low, high, size)
        least = math.ceil(low)
        return rng.integers(least, max(least, math.floor(high)) + 1, size).astype(np.float64)

    for _ in range(_MAX_DRAWS):
        demand = draw(0, ranges.demand, periods, integral)
        mean = float(demand.mean())
        unit_cost = draw(*ranges.unit_cost, periods)
        instance = LotSizing(
            demand=demand,
            capacity=draw(0.75 * c * mean, 1.25 * c * mean, periods, integral),
            max_stock=draw(k * mean, 2 * k * mean, periods - 1, integral),
            max_backlog=draw(0.3 * k * mean, 0.8 * k * mean, periods - 1, integral),
            unit_cost=unit_cost,
            fixed_cost=f * unit_cost,
            holding_cost=draw(*ranges.holding_cost, periods - 1),
            backlog_cost=draw(*ranges.backlog_cost, periods - 1),
        )
        if _is_feasible(instance):
            return instance
    raise FlowcutsError(f"no feasible instance in {_MAX_DRAWS} draws: raise the capacity ratio c (now {c:g})")
