"""The LP that proposes prices: the cheapest mix of known plans that meets the priced rows.

Its columns are the arcs found so far, with one unit of flow along each chain, and the columns that are only
in priced rows. Its value is never a bound. Its duals would jump about, so they are held in a box around the
best prices so far (du Merle and others, "Stabilized column generation").
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from flowcuts._budget import Budget
from flowcuts._hull.pricing.arcs import Arcs, Stretches
from flowcuts._hull.pricing.lagrangian import Lagrangian, Pass
from flowcuts._hull.pricing.lp import MasterLp
from flowcuts._types import Bools, Floats
from flowcuts.model import LinearModel

_MAX_AGE = 8  # solves that an arc may go unused
_FEW_ARCS = 500  # a master this small is quick, and keeps all its arcs


class Mix(NamedTuple):
    prices: Floats  # for all of the form's rows
    objective: float
    values: Floats  # of the form's columns
    is_boxed: bool  # some price is at the edge of the box, so the mix breaks its row


class Master:
    def __init__(self, lagrangian: Lagrangian, master_lp: Callable[[LinearModel], MasterLp]) -> None:
        form, plant = lagrangian.form, lagrangian.program.plant
        self._lagrangian, self._rows = lagrangian, lagrangian.rows
        self._stretches, self._priced = Stretches(form, plant), form.matrix[self._rows]
        self._loose = loose = np.flatnonzero(plant.chain < 0)
        count, chains = len(self._rows), len(self._stretches.sources)
        box, none = sparse.eye_array(count), np.zeros(2 * count)
        self._lp = master_lp(
            LinearModel(
                sparse.vstack(
                    [
                        sparse.hstack([box, -box, self._priced[:, loose]]),
                        sparse.csr_array((chains, 2 * count + len(loose))),
                    ]
                ),
                np.append(form.row_lower[self._rows], np.ones(chains)),
                np.append(form.row_upper[self._rows], np.ones(chains)),
                np.append(none, form.lower[loose]),
                np.append(none + np.inf, form.upper[loose]),
                np.zeros((), bool),
                np.append(none, lagrangian.cost[loose]),
            )
        )
        self._first_arc = 2 * count + len(loose)
        self._nodes = {key: count + at for at, key in enumerate(self._stretches.sources.tolist())}
        self._arcs = sparse.csr_array((0, len(form.lower)))
        self._keys, self._ages = np.zeros((2, 0), np.int64)

    def change_costs(self, lagrangian: Lagrangian) -> None:
        """To those of a twin from `Lagrangian.holding`. The arcs stay."""
        self._lagrangian = lagrangian
        self._lp.set_costs(self._first_arc + np.arange(len(self._keys)), self._arcs @ lagrangian.cost)

    def add(self, found: Pass) -> None:
        arcs = self._stretches.of(found.values, *found.level_ranges)
        self._ages[np.isin(self._keys, arcs.key)] = 0
        if len(self._keys) > _FEW_ARCS:
            self._remove(self._ages > _MAX_AGE)
        new = np.flatnonzero(~np.isin(arcs.key, self._keys))
        if not len(new) or not found.has_plan:
            return
        arcs = Arcs._make(part[new] for part in arcs)
        count = len(self._rows)
        tails, heads = (
            [self._nodes.setdefault(key, count + len(self._nodes)) for key in keys.tolist()]
            for keys in (arcs.tail, arcs.head[arcs.has_head])
        )
        places = (
            np.array(tails + heads, np.int64) - count,
            np.append(np.arange(len(new)), np.flatnonzero(arcs.has_head)),
        )
        flow = sparse.csc_array(
            (np.repeat([1.0, -1.0], [len(tails), len(heads)]), places), (len(self._nodes), len(new))
        )
        columns = sparse.vstack([self._priced @ arcs.values.T, flow], format="csc")
        self._lp.add_columns(arcs.values @ self._lagrangian.cost, columns)
        self._arcs = sparse.vstack([self._arcs, arcs.values], format="csr")
        self._keys, self._ages = np.append(self._keys, arcs.key), np.append(self._ages, 0 * new)

    def solve(self, centre: Floats, radius: Floats, budget: Budget) -> Mix | None:
        """With each price within `radius` of the centre's."""
        count, centre = len(self._rows), centre[self._rows]
        self._lp.set_costs(np.arange(2 * count), np.append(centre + radius, radius - centre))
        solution = self._lp.solve(budget)
        if solution.status != "optimal" or solution.duals is None:
            return None
        weights, prices = solution.values[self._first_arc :], np.zeros(len(self._lagrangian.form.row_lower))
        self._ages = np.where(weights > 0, 0, self._ages + 1)
        values, prices[self._rows] = weights @ self._arcs, solution.duals[:count]
        values[self._loose] = solution.values[2 * count : self._first_arc]
        is_boxed = bool(solution.values[: 2 * count].max(initial=0) > 1e-7)
        return Mix(prices, solution.objective + self._lagrangian.constant, values, is_boxed)

    def _remove(self, arcs: Bools) -> None:
        if arcs.any():
            self._lp.remove_columns(np.append(np.zeros(self._first_arc, bool), arcs))
            self._arcs, self._keys, self._ages = self._arcs[~arcs], self._keys[~arcs], self._ages[~arcs]
