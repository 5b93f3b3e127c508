"""For `flowcuts inspect`: the periods, the stores, and which rows the hull prices."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from flowcuts._budget import SECOND, Budget
from flowcuts._hull import is_worth_pricing, obstacle, pricing_of
from flowcuts._structure.periods import Horizon, horizon_of
from flowcuts._types import Ints
from flowcuts.model import LinearModel

from .._shared.wording import count, printable
from .._solvers.lp.highs import HighsRelaxation

# For the duals at which the stores are tried. If the LP takes more, they are tried without prices.
_LP_WORK = 10 * SECOND


def time_of(model: LinearModel) -> dict[str, Any]:
    """The JSON fields. A store is given by its levels."""
    horizon = horizon_of(model)
    if horizon is None:
        return {
            "periods": None,
            "stores": [],
            "ramped_flows": [],
            "sizes": [],
            "kept_stores": [],
            "priced_rows": [],
        }
    levels = [_levels(horizon, store) for store in range(horizon.num_stores)]
    stores = [[model.column_name(column) for column in each.tolist()] for each in levels]
    kept, priced = _split(model) if obstacle(model) else (list(range(len(stores))), [])
    is_ramp = [_is_ramp(model, horizon, store) for store in range(len(stores))]
    true_stores = [store for store in range(len(stores)) if not is_ramp[store]]
    return {
        "periods": horizon.count,
        "stores": [stores[store] for store in true_stores],
        "ramped_flows": [each for store, each in enumerate(stores) if is_ramp[store]],
        "sizes": [model.column_name(at) for at in np.flatnonzero(horizon.is_spanning_column).tolist()],
        "kept_stores": [true_stores.index(store) for store in kept if not is_ramp[store]],
        "priced_rows": [model.row_name(row) for row in priced],
    }


def _levels(horizon: Horizon, store: int) -> Ints:
    """In the order of time, without a period in which flows pass for levels.

    From a given opening level, the first period's flows are only other names for the level at its end.
    """
    columns = np.flatnonzero(horizon.column_store == store)
    columns = columns[np.argsort(horizon.period[columns], kind="stable")]
    _, period, counts = np.unique(horizon.period[columns], return_inverse=True, return_counts=True)
    return columns[counts[period] <= np.median(counts)] if len(columns) else columns


def _is_ramp(model: LinearModel, horizon: Horizon, store: int) -> bool:
    """A flow with ramp limits joins periods as a store does, but by inequalities that no other flow is in."""
    rows = horizon.row_store == store
    is_level = horizon.column_store == store
    is_inequality = (model.row_lower < model.row_upper)[rows]
    if rows.sum() > 1.5 * is_level.sum() and is_inequality.all():
        return True
    has_flow = abs(model.matrix[rows]) @ (~is_level & ~model.integer & (horizon.period >= 0)) > 0
    return bool(np.mean(is_inequality & ~has_flow) > 1 / 3)


def _split(model: LinearModel) -> tuple[list[int], list[int]]:
    """The stores and the priced rows of the split that `solve` would choose."""
    choice = pricing_of(model) if is_worth_pricing(model) else None
    if choice is None or choice.first is None:
        return [], []
    lp = HighsRelaxation(model).solve(Budget(_LP_WORK))
    duals = choice.start_from(lp.objective, np.zeros(model.num_rows) if lp.duals is None else lp.duals)
    list(choice.trials(duals, Budget()))
    if choice.best is None:
        return [], []
    lagrangian, rows = choice.best[0], choice.survey.projected.rows
    return lagrangian.split.stores.tolist(), rows[lagrangian.rows[lagrangian.rows < len(rows)]].tolist()


def describe_time(time: dict[str, Any], examples: int) -> str:
    lines = [f"Time: {count(time['periods'], 'period')}, {count(len(time['stores']), 'store')}"]
    kept_first = sorted(range(len(time["stores"])), key=lambda store: store not in time["kept_stores"])
    for store in kept_first[:examples]:
        levels, role = time["stores"][store], "kept" if store in time["kept_stores"] else "store"
        lines.append(f"  {role:<7} {', '.join(levels[:2])}, ...")
    lines += [f"  ramped  {', '.join(flows[:2])}, ..." for flows in time["ramped_flows"][:examples]]
    if time["sizes"] and examples:
        lines.append(
            f"  spans   {', '.join(time['sizes'][:examples])}" + ", ..." * (len(time["sizes"]) > examples)
        )
    alike: dict[str, list[str]] = {}
    for name in time["priced_rows"]:
        alike.setdefault(re.sub(r"\d+", "", name), []).append(name)
    for names in list(alike.values())[: 2 * examples]:
        more = f" to {names[-1]}, {count(len(names), 'row')}" if len(names) > 1 else ""
        lines.append(f"  priced  {names[0]}{more}")
    return "\n".join(map(printable, lines))
