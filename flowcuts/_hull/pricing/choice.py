"""Which split to price: each gets one pass at the LP's duals, and the best bound wins."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

import numpy as np

from flowcuts._budget import SECOND, Budget
from flowcuts._groups import greatest, least
from flowcuts._hull.errors import Obstacle, OutOfBudget, UnboundedLevel
from flowcuts._hull.pricing.lagrangian import Lagrangian, Pass
from flowcuts._hull.pricing.plans import Roles
from flowcuts._hull.pricing.splits import Links, Split
from flowcuts._hull.stages.form import Form
from flowcuts._hull.stages.totals import with_level_columns
from flowcuts._hull.survey import Survey
from flowcuts._sparse import entry_rows
from flowcuts._structure.periods import Horizon
from flowcuts._structure.presolve.ranges import finite_bounds
from flowcuts._types import Floats, Ints
from flowcuts.cuts import Cuts
from flowcuts.model import LinearModel

_FEW_STORES = 4  # with more, one alone is too little of the model
_SLOWER = 4  # a split whose pass takes so many times the work of one that beats the LP is given up,
_LEAST_TRIAL = 0.3 * SECOND  # unless it takes less than this
_STORE_WORTH = 0.1  # of the best lead over the LP


def may_keep_one_store(horizon: Horizon) -> bool:
    return horizon.num_stores <= _FEW_STORES


def stores_stand_apart(model: LinearModel, horizon: Horizon) -> bool:
    """Whether most stores share no flow with another, so that a program for each loses little.

    Where stores feed each other, as in a bill of material, each program sees a price in place of its demand.
    """
    store = horizon.row_store[entry_rows(model.matrix)]
    columns = model.matrix.indices[store >= 0]
    store = store[store >= 0]
    is_shared = least(columns, store, model.num_columns, 2**62) < greatest(
        columns, store, model.num_columns, -1
    )
    return 2 * len(np.unique(store[is_shared[columns]])) < horizon.num_stores


class Choice:
    """The splits that the program can take, and after `trials` the best of them with its pass."""

    def __init__(self, survey: Survey, horizon: Horizon | None) -> None:
        assert survey.form is not None
        self.survey, self.horizon, layout = survey, horizon, survey.layout
        self._form = with_level_columns(survey.form) or (survey.form if layout is None else layout.form)
        self.by_lp = math.inf  # the bound of the LP, where a caller knows it
        self.has_unbounded_level = False  # a split has failed for it
        self._is_limited = False
        self._begin(self._form)

    def _begin(self, form: Form) -> None:
        self.best: tuple[Lagrangian, Pass] | None = None
        self.single_stores: list[Lagrangian] = []  # the splits that keep one store, and have had a pass
        self._bounds: list[float] = []  # of the trials
        self._untried = self._lagrangians(_with_finite_bounds(form))
        self.first = next(self._untried, None)

    def limit(self, upper: Floats) -> None:
        """Begin again, with upper bounds on the continuous columns of `minimised` that keep an optimum.

        A pass is then still a bound, but it gives no cut.
        """
        form, self._is_limited = self._form, True
        most = np.where((form.step == 1) & ~form.is_binary, (upper - form.shift)[form.source], np.inf)
        self._begin(replace(form, upper=np.minimum(form.upper, most)))

    def minimised(self) -> LinearModel:
        """The model that plans are completed in."""
        return replace(self.survey.projected.model, cost=self.survey.cost, maximize=False, offset=0.0)

    def roles(self) -> Roles:
        """Of its rows and columns."""
        horizon, rows, columns = self.horizon, self.survey.projected.rows, self.survey.projected.columns
        if horizon is None:
            return Roles(np.zeros(len(rows), bool), np.zeros(len(rows), bool), np.zeros(len(columns), bool))
        is_total = horizon.is_spanning_row & (horizon.row_store < 0)
        return Roles(
            (horizon.links_flows | is_total)[rows], is_total[rows], horizon.is_spanning_column[columns]
        )

    def binding_totals(self, prices: Floats) -> Ints:
        """The limits over the horizon that have a price."""
        rows = np.flatnonzero(self.roles().is_spanning)
        return rows[(prices[rows] != 0) & (self._form.row_lower < self._form.row_upper)[rows]]

    def start_from(self, objective: float, duals: Floats) -> Floats:
        """Note the optimum of the user's LP. Returns its duals for the form, which are the first prices."""
        self.by_lp = self.survey.sign * (objective - self.survey.objective(0.0))
        return self.from_model(duals)

    def from_model(self, duals: Floats) -> Floats:
        """The form's duals, from those of the user's rows."""
        rows, merged = self.survey.projected.rows, self.survey.presolved.merged_duals(np.nan_to_num(duals))
        return np.pad(self.survey.sign * merged[rows], (0, len(self._form.row_lower) - len(rows)))

    def to_model(self, duals: Floats, num_rows: int) -> Floats:
        rows, result = self.survey.projected.rows, np.zeros(num_rows)
        result[rows] = self.survey.sign * duals[: len(rows)]
        return result

    def trials(self, duals: Floats, budget: Budget) -> Iterator[tuple[Lagrangian, Pass] | None]:
        """A step for each split, with its pass if that is the best so far."""
        most_work = math.inf
        for lagrangian in chain([self.first] if self.first else [], self._untried):
            trial = budget.part(most_work)
            try:
                is_best = self.attempt(lagrangian, duals, trial)
            except OutOfBudget:
                if budget.is_spent:
                    raise
                is_best = False
            if is_best and self.best is not None and self.best[1].bound > self.by_lp:
                most_work = _LEAST_TRIAL + _SLOWER * trial.spent
            yield self.best if is_best else None

    def attempt(self, lagrangian: Lagrangian, duals: Floats, budget: Budget) -> bool:
        try:
            found = lagrangian.run(lagrangian.split.duals(duals), budget)
        except OutOfBudget:
            raise
        except Obstacle as obstacle:
            self.has_unbounded_level |= isinstance(obstacle, UnboundedLevel)
        else:
            self._bounds.append(found.bound)
            if len(lagrangian.split.stores) == 1 and lagrangian not in self.single_stores:
                self.single_stores.append(lagrangian)
            if self.best is None or found.bound > self.best[1].bound:
                self.best = lagrangian, found
                return True
        return False

    def _may_gain_apart(self) -> bool:
        """Not if the second-best store, alone, hardly beat the LP: its own program would add as little."""
        leads = sorted(bound - self.by_lp for bound in self._bounds)
        return len(leads) < 2 or leads[-1] <= 0 or leads[-2] > _STORE_WORTH * leads[-1]

    def cuts(self, lagrangian: Lagrangian, found: Pass, units: Floats, budget: Budget) -> Cuts:
        """In the user's columns. `units` has a typical value of each of those."""
        if self._is_limited:
            raise Obstacle("its limits keep an optimum, but not every feasible point")
        columns = self.survey.projected.columns
        cuts = lagrangian.cuts(found, units[columns], budget)
        return replace(cuts, columns=columns[cuts.columns])

    def _lagrangians(self, form: Form) -> Iterator[Lagrangian]:
        seen = set()
        for split in self._splits(form):
            if (key := split.is_priced.tobytes()) not in seen:
                seen.add(key)
                with suppress(Obstacle):
                    yield Lagrangian(split, self.survey.cost)

    def _splits(self, form: Form) -> Iterator[Split]:
        """Each store alone; then all apart, around the best of those; or else what the stages left out."""
        layout = self.survey.layout
        if self.horizon is not None and (links := Links(form, self.horizon, self.survey.projected)).stores:
            if may_keep_one_store(self.horizon):
                yield from map(links.keeping, links.stores)
            hub = links.stores[0] if self.best is None else self.best[0].split.stores[0]
            if len(links.stores) > 1 and self._may_gain_apart() and (apart := links.apart(hub)) is not None:
                yield apart
        if self.best is None and layout is not None and layout.form.matrix.shape == form.matrix.shape:
            is_priced = np.isin(np.arange(len(form.row_lower)), layout.left_out)
            yield Split(form, is_priced, np.zeros(0, np.int64), np.arange(len(form.lower)))


def _with_finite_bounds(form: Form) -> Form:
    """A priced row no longer limits its columns, and a column without a limit makes most prices useless."""
    room = form.row_doubt + form.row_tolerance
    rows = form.matrix, form.row_lower - room, form.row_upper + room
    lower, upper = finite_bounds(*rows, form.lower - form.tolerance, form.upper + form.tolerance)
    return replace(
        form,
        lower=np.where(np.isinf(form.lower), lower, form.lower),
        upper=np.where(np.isinf(form.upper), upper, form.upper),
    )
