"""The model while it is being reduced, and the result."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from flowcuts._feasibility import TOLERANCE
from flowcuts._sparse import entry_rows, starts_of
from flowcuts._structure.presolve.rounding import (
    centre,
    divided_range,
    subtract_from_limits,
    sums,
    whole_range,
)
from flowcuts._types import Bools, Floats, Ints
from flowcuts.model import LinearModel


@dataclass(frozen=True, eq=False)
class Presolved:
    """`x[columns]` is feasible in `model`, at the same objective value, for each feasible x of the original.

    An equation of `model` holds to within its `row_error`; inequalities and bounds are widened instead.
    A coefficient that a substitution changed may be off in its last digits. `model` has no names.

    A solver lets each original row be off by `TOLERANCE`. `row_tolerance` and `bound_tolerance` say how far
    that can put a point outside the rows and the bounds of `model`.
    """

    model: LinearModel
    columns: Ints  # the original of each column, ascending
    rows: Ints
    row_error: Floats
    row_tolerance: Floats
    bound_tolerance: Floats
    dropped: dict[str, Ints]  # the other original rows, by reason
    # Each original column is `factor * values[source] + shift`. A fixed one has the source -1.
    source: Ints
    factor: Floats
    shift: Floats
    merges: list[tuple[Ints, Ints, Floats]]  # original rows, those that took them in, and their multiples

    def expand(self, values: Floats) -> Floats:
        """The original model's point for one of the reduced model."""
        return self.factor * np.append(values, 0.0)[self.source] + self.shift

    def merged_duals(self, duals: Floats) -> Floats:
        """The original rows' duals, with that of each parallel row on the row that took it in."""
        duals = duals.copy()
        for repeats, first, multiple in self.merges:
            np.add.at(duals, first, multiple * duals[repeats])
        return duals


class Problem:
    """Columns keep their numbers until the end. Equations have two limits too, which rounding moves apart."""

    def __init__(self, model: LinearModel) -> None:
        self.matrix = model.matrix  # replaced, never written to
        self.rows = np.arange(model.num_rows)
        self.row_lower, self.row_upper = model.row_lower.copy(), model.row_upper.copy()
        self.is_equation = (model.row_lower == model.row_upper) & np.isfinite(model.row_lower)
        self.lower, self.upper = model.lower.copy(), model.upper.copy()
        self.row_tolerance = np.full(model.num_rows, TOLERANCE)
        self.bound_tolerance = np.zeros(model.num_columns)
        self.integer, self.semicontinuous = model.integer, model.semicontinuous
        whole = model.integer & ~model.semicontinuous
        self.lower[whole], self.upper[whole] = whole_range(model.lower[whole], model.upper[whole])
        self.is_pinned = np.zeros(model.num_columns, bool)  # by an equation in it alone
        self.is_kept = np.ones(model.num_columns, bool)
        self._source = np.arange(model.num_columns)
        self._factor, self._shift = np.ones(model.num_columns), np.zeros(model.num_columns)
        self.merges: list[tuple[Ints, Ints, Floats]] = []
        self._dropped: dict[str, list[Ints]] = {}

    @property
    def sizes(self) -> Ints:
        return np.diff(self.matrix.indptr)

    def restrict(self, columns: Ints, low: Floats, high: Floats, weights: Floats, tolerance: Floats) -> None:
        """Apply `low <= weight * column <= high`, which a solver holds to that tolerance."""
        low, high = divided_range(low, high, weights)
        is_whole, tolerance = self.integer[columns], tolerance / np.abs(weights)
        low, high = np.where(is_whole, whole_range(low - tolerance, high + tolerance, np.inf), (low, high))
        is_tighter = ~is_whole & ((low > self.lower[columns]) | (high < self.upper[columns]))
        np.maximum.at(self.bound_tolerance, columns[is_tighter], tolerance[is_tighter])
        np.maximum.at(self.lower, columns, low)
        np.minimum.at(self.upper, columns, high)

    def drop_rows(self, rows: Bools | Ints, reason: str) -> None:
        if len(dropped := self.rows[rows]):
            self._dropped.setdefault(reason, []).append(dropped)
            stays = np.ones(len(self.rows), bool)
            stays[rows] = False
            self.matrix, self.rows = self.matrix[stays], self.rows[stays]
            self.row_lower, self.row_upper = self.row_lower[stays], self.row_upper[stays]
            self.is_equation, self.row_tolerance = self.is_equation[stays], self.row_tolerance[stays]

    def substitute(
        self, columns: Ints, sources: Ints, factors: Floats, low: Floats, high: Floats, tolerance: Floats
    ) -> None:
        """Replace each column by `factor * source` and a constant from `low` to `high`, to a tolerance."""
        size, matrix = len(self.lower), self.matrix
        source, factor, (shift, doubt, play) = np.arange(size), np.ones(size), np.zeros((3, size))
        source[columns], factor[columns] = sources, factors
        shift[columns], doubt[columns] = centre(low, high)
        subtract_from_limits(matrix, shift, doubt, self.row_lower, self.row_upper)
        play[columns] = tolerance
        self.row_tolerance += abs(matrix) @ play

        values = matrix.data * factor[matrix.indices]
        stays = values != 0
        starts = starts_of(np.bincount(entry_rows(matrix)[stays], minlength=len(self.rows)))
        self.matrix = sparse.csr_array((values[stays], source[matrix.indices[stays]], starts), matrix.shape)
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()

        self.is_kept[columns] = False
        self._shift += self._factor * shift[self._source]
        self._factor *= factor[self._source]
        self._source = source[self._source]

    def finish(self, original: LinearModel) -> Presolved:
        columns, matrix = np.flatnonzero(self.is_kept), self.matrix
        place = np.where(self.is_kept, np.cumsum(self.is_kept) - 1, -1)
        equations = np.flatnonzero(self.is_equation & (self.row_lower < self.row_upper))
        error = np.zeros(len(self.rows))
        right, error[equations] = centre(self.row_lower[equations], self.row_upper[equations])
        self.row_lower[equations] = self.row_upper[equations] = right
        model = LinearModel(
            sparse.csr_array(
                (matrix.data, place[matrix.indices], matrix.indptr), (len(self.rows), len(columns))
            ),
            self.row_lower,
            self.row_upper,
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            sums(self._source, original.cost * self._factor, len(place))[columns],
            original.objective(self._shift),
            original.maximize,
            self.semicontinuous[columns],
        )
        dropped = {reason: np.sort(np.concatenate(rows)) for reason, rows in self._dropped.items()}
        room = error, self.row_tolerance, self.bound_tolerance[columns]
        way_back = place[self._source], self._factor, self._shift
        return Presolved(model, columns, self.rows, *room, dropped, *way_back, self.merges)
